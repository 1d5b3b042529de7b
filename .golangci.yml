version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - forbidigo
    - gocognit
    - gocritic
    - gosec
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        - crypto/rand.Read # Never fails.
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^etree\.(Element|Document)\.(Select|Find|Read|Write|Text$)
          msg: etree ignores namespaces and reads XML loosely; use internal/xml/ns and internal/xml/xmltree
    gocognit:
      min-complexity: 25
    gosec:
      excludes:
        # The standards need SHA-1 (OAEP, P_SHA1, thumbprints) and, for legacy peers, 3DES.
        - G401
        - G502
        - G505
        # Opening the files that the user names is the command line's job.
        - G304
        # These take token type URIs for credentials, and GCM's random nonces for fixed ones.
        - G101
        - G407
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          disabled: true # Tests import their assertions that way.
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Tests forge messages and run programs on purpose.
      - path: _test\.go$
        linters: [forbidigo, gosec]

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

package interop

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"

	"encoding/base64"
	byteorder "encoding/binary"
)

// savedAs returns a document as people save, copy and paste it.
func savedAs(t *testing.T, document string) map[string][]byte {
	t.Helper()
	body := regexp.MustCompile(`^<\?xml.*?\?>\s*`).ReplaceAllString(document, "")
	declared := func(encoding string) string {
		return fmt.Sprintf("<?xml version='1.0' encoding=%q?>\r\n%s\r\n", encoding, body)
	}
	legacy := command{args: []string{"iconv", "-f", "UTF-8", "-t", "WINDOWS-1252"}, stdin: declared("windows-1252")}.run(t)
	encoded := base64.StdEncoding.EncodeToString([]byte(document))
	return map[string][]byte{
		"BOM and CRLF":         []byte("\ufeff" + strings.ReplaceAll(document+"\n", "\n", "\r\n")),
		"UTF-16":               UTF16(declared("utf-16"), byteorder.LittleEndian),
		"UTF-16, big-endian":   UTF16(document, byteorder.BigEndian),
		"Windows-1252":         []byte(legacy),
		"base64":               []byte(encoded[:64] + "\r\n" + encoded[64:] + "\r\n"),
		"URL-encoded":          []byte(url.QueryEscape(document)),
		"URL-encoded base64":   []byte(url.QueryEscape(encoded)),
		"from a browser's tab": []byte("This XML file does not appear to have any style information associated with it. The document tree is shown below.\n" + body),
	}
}

func TestFilesAsPeopleSaveThemGiveTheSameResult(t *testing.T) {
	s := startService(t)
	cardFile := filepath.Join(t.TempDir(), "alice.crd")
	s.sts("card", "issue", "--user", "alice", "--name", "Büro €", "--out", cardFile)
	for kind, c := range map[string]struct {
		document string
		read     func(file string) (string, error)
	}{
		"token": {
			s.sts("token", "request", "--url", s.url, "--ca", s.tlsCertificate, "--user", "alice", "--password-stdin", "--applies-to", plainRP),
			func(file string) (string, error) {
				return s.command("token", "validate", file, "--trust", s.signingCertificate, "--audience", plainRP).try(t)
			},
		},
		"card": {
			string(Read(t, cardFile)),
			func(file string) (string, error) {
				return s.command("selector", "import", file, "--yes", "--store", filepath.Join(t.TempDir(), "store"), "--passphrase-file", "-").try(t)
			},
		},
		"metadata": {
			s.agent().Get(s.url + "/metadata").Text,
			func(file string) (string, error) {
				return newService(t).command("issuer", "add", "--metadata", file, "--metadata-cert", s.signingCertificate).try(t)
			},
		},
	} {
		want, err := c.read(Write(t, "clean", []byte(c.document)))
		OK(t, err)
		for form, data := range savedAs(t, c.document) {
			if got, err := c.read(Write(t, "saved", data)); err != nil || got != want {
				t.Errorf("%s as %s: %v\n%s", kind, form, err, got)
			}
		}
		output, err := c.read(Write(t, "indented", []byte(run(t, "xmllint", "--format", Write(t, "clean", []byte(c.document))))))
		Contains(t, fmt.Sprint(output, err), "exit status 1", "re-indenting")
	}
}

package main

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/charset"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/xmltree"
)

// readInput reads a file, or standard input for "-". It stops one byte past
// limit, which is enough for the reader after it to refuse the input as too large.
func readInput(c *cli.Context, path string, limit int) ([]byte, error) {
	source := c.App.Reader
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		source = file
	}
	return io.ReadAll(io.LimitReader(source, int64(limit)+1))
}

// readParsed reads a small file and names it in parse's error.
func readParsed[T any](c *cli.Context, path string, parse func([]byte) (T, error)) (value T, err error) {
	data, err := readInput(c, path, xmltree.DefaultMaxBytes)
	if err != nil {
		return value, err
	}
	if err = (xmltree.Options{}).CheckSize(len(data)); err == nil {
		value, err = parse(data)
	}
	if err != nil {
		return value, fmt.Errorf("%s: %w", sourceName(path), err)
	}
	return value, nil
}

// readCertificate takes the first of a chain, which by custom is the holder's own.
func readCertificate(c *cli.Context, path string) (*x509.Certificate, error) {
	chain, err := readParsed(c, path, keyfile.Certificates)
	if err != nil {
		return nil, err
	}
	return chain[0], nil
}

func certificatesFlag(c *cli.Context, name string) ([]model.Certificate, error) {
	var certificates []model.Certificate
	for _, path := range c.StringSlice(name) {
		certificate, err := readCertificate(c, path)
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, model.Certificate{Certificate: certificate})
	}
	return certificates, nil
}

func decryptionKeysFlag(c *cli.Context) ([]crypto.Decrypter, error) {
	var keys []crypto.Decrypter
	for _, path := range c.StringSlice("decrypt-key") {
		key, err := readParsed(c, path, keyfile.PrivateKey)
		if err != nil {
			return nil, err
		}
		decrypter, ok := key.(crypto.Decrypter)
		if !ok {
			return nil, fmt.Errorf("%s: decryption needs an RSA key", path)
		}
		keys = append(keys, decrypter)
	}
	return keys, nil
}

func claimTypesFlag(c *cli.Context, name string) ([]string, error) {
	var types []string
	for _, value := range c.StringSlice(name) {
		claimType, err := claims.ParseType(value)
		if err != nil {
			return nil, usagef(c, "--%s: %v", name, err)
		}
		types = append(types, claimType)
	}
	return types, nil
}

func passwordStdinFlag() cli.Flag {
	return switchFlag("password-stdin", "read the password from standard input instead of a prompt")
}

// readPassword takes the password from standard input, or else from a prompt,
// where a new one must be typed twice.
func readPassword(c *cli.Context, isNew bool) (string, error) {
	if c.Bool("password-stdin") {
		return readParsed(c, "-", parseSecret)
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", usagef(c, "there is no terminal to ask for the password on; pipe it in with --password-stdin")
	}
	return promptSecret(c, "Password", isNew)
}

// parseSecret drops what a shell or an editor adds, and keeps every space.
func parseSecret(data []byte) (string, error) {
	text, _, err := charset.Decode(data)
	secret := strings.TrimRight(string(text), "\r\n")
	switch {
	case err != nil:
		return "", err
	case secret == "":
		return "", errors.New("the password is empty")
	case strings.ContainsAny(secret, "\r\n"):
		return "", errors.New("the password must be a single line")
	}
	return secret, nil
}

func promptSecret(c *cli.Context, label string, isNew bool) (string, error) {
	ask := func(prompt string) (string, error) {
		fmt.Fprint(c.App.ErrWriter, prompt)
		defer fmt.Fprintln(c.App.ErrWriter)
		typed, err := term.ReadPassword(int(os.Stdin.Fd()))
		return string(typed), err
	}
	secret, err := ask(label + ": ")
	if err != nil || !isNew {
		return secret, err
	}
	again, err := ask("Again: ")
	if err == nil && again != secret {
		err = errors.New("the two entries differ")
	}
	return secret, err
}

func sourceName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

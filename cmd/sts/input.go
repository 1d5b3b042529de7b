package main

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/xml/xmltree"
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

func claimValuesFlag(c *cli.Context) (values claims.Set, err error) {
	for _, assignment := range c.StringSlice("claim") {
		name, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return values, usagef(c, "--claim %q is not of the form CLAIM=VALUE", assignment)
		}
		claimType, err := claims.ParseType(name)
		if err != nil {
			return values, usagef(c, "--claim: %v", err)
		}
		values.Add(claimType, value)
	}
	return values, nil
}

func sourceName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

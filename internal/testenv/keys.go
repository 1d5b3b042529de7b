package testenv

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"strings"
	"sync"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
)

var pairs sync.Map

// Pair returns the key with this name, made once for each test binary and
// valid from 2020 to 2100. A name that starts with "ec" gets ECDSA, one that
// starts with "weak" 1024-bit RSA, and any other 2048-bit RSA.
func Pair(t testing.TB, name string) keyfile.Pair {
	t.Helper()
	generate, _ := pairs.LoadOrStore(name, sync.OnceValues(func() (keyfile.Pair, error) { return newPair(name) }))
	pair, err := generate.(func() (keyfile.Pair, error))()
	OK(t, err)
	return pair
}

func newPair(name string) (pair keyfile.Pair, err error) {
	switch {
	case strings.HasPrefix(name, "ec"):
		pair.Key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case strings.HasPrefix(name, "weak"):
		pair.Key, err = rsa.GenerateKey(rand.Reader, 1024) //nolint:gosec // To see it refused.
	default:
		pair.Key, err = rsa.GenerateKey(rand.Reader, 2048)
	}
	if err != nil {
		return pair, err
	}
	start := time.Date(2020, 1, 1, 1, 0, 0, 0, time.UTC)
	return keyfile.Template{Name: name, Now: start, Validity: start.AddDate(80, 0, 0).Sub(start)}.Sign(pair.Key)
}

// Decrypters returns the named RSA keys.
func Decrypters(t testing.TB, names ...string) []crypto.Decrypter {
	t.Helper()
	var keys []crypto.Decrypter
	for _, name := range names {
		keys = append(keys, Pair(t, name).Key.(crypto.Decrypter))
	}
	return keys
}

// PairFiles writes the named pair as PEM, and returns the two paths.
func PairFiles(t testing.TB, name string) (certificate, key string) {
	t.Helper()
	pair := Pair(t, name)
	keyPEM, err := keyfile.PrivateKeyPEM(pair.Key)
	OK(t, err)
	return Write(t, name+".pem", keyfile.CertificatePEM(pair.Certificate)), Write(t, name+".key", keyPEM)
}

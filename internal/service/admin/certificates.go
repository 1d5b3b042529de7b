package admin

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/proofkeys"
)

// A Certificate is enough to recognise one.
type Certificate struct {
	Subject  string    `json:"subject"`
	SHA256   string    `json:"sha256"`
	NotAfter time.Time `json:"not_after"`
}

// ViewCertificate describes a certificate.
func ViewCertificate(certificate model.Certificate) Certificate {
	return Certificate{certname.Readable(certificate.Subject), certificate.Fingerprint(), certificate.NotAfter}
}

// viewOptionalCertificate returns nil for no certificate.
func viewOptionalCertificate(certificate model.Certificate) *Certificate {
	if certificate.Certificate == nil {
		return nil
	}
	return new(ViewCertificate(certificate))
}

func (v Certificate) String() string {
	return fmt.Sprintf("%s, until %s, SHA-256 %.16s", v.Subject, v.NotAfter.Format(time.DateOnly), v.SHA256)
}

func describeKey(key model.PublicKey) string {
	if certificate := key.Certificate(); certificate != nil {
		return ViewCertificate(model.Certificate{Certificate: certificate}).String()
	}
	der, _ := x509.MarshalPKIXPublicKey(key.Public()) // The key was stored in this form, so it has one.
	return fmt.Sprintf("a public key, SHA-256 %.8x", sha256.Sum256(der))
}

// parseCertificate takes the first of a chain, which by custom is the holder's own.
func parseCertificate(file string) (model.Certificate, error) {
	chain, err := keyfile.Certificates([]byte(file))
	if err != nil {
		return model.Certificate{}, err
	}
	return model.Certificate{Certificate: chain[0]}, nil
}

// parseOptionalCertificate takes "" for none.
func parseOptionalCertificate(file string) (model.Certificate, error) {
	if strings.TrimSpace(file) == "" {
		return model.Certificate{}, nil
	}
	return parseCertificate(file)
}

// parseAuthorities takes every certificate of each file, because authorities come in bundles.
func parseAuthorities(files []string) ([]model.Certificate, error) {
	var all []model.Certificate
	for _, file := range files {
		bundle, err := keyfile.Certificates([]byte(file))
		if err != nil {
			return nil, err
		}
		for _, certificate := range bundle {
			all = append(all, model.Certificate{Certificate: certificate})
		}
	}
	return all, nil
}

// parsePublicKeys takes every certificate and public key of each file.
func parsePublicKeys(files []string) ([]model.PublicKey, error) {
	var all []model.PublicKey
	for _, file := range files {
		keys, err := keyfile.PublicKeys([]byte(file))
		if err != nil {
			return nil, err
		}
		all = append(all, storedKeys(keys)...)
	}
	return all, nil
}

func storedKeys(keys []proofkeys.Key) []model.PublicKey {
	return lists.Map(keys, func(key proofkeys.Key) model.PublicKey { return model.PublicKey{Key: key} })
}

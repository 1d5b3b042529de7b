package admin

import (
	"fmt"
	"strings"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/keyfile"
)

// A Certificate is enough to recognise one.
type Certificate struct {
	Subject  string    `json:"subject"`
	SHA256   string    `json:"sha256"`
	NotAfter time.Time `json:"not_after"`
}

// ViewCertificate describes a certificate.
func ViewCertificate(certificate model.Certificate) Certificate {
	return Certificate{certificate.Subject.String(), certificate.Fingerprint(), certificate.NotAfter}
}

func (v Certificate) String() string {
	return fmt.Sprintf("%s, until %s, SHA-256 %.16s", v.Subject, v.NotAfter.Format(time.DateOnly), v.SHA256)
}

// parseCertificate takes "" for none.
func parseCertificate(text string) (model.Certificate, error) {
	if strings.TrimSpace(text) == "" {
		return model.Certificate{}, nil
	}
	chain, err := keyfile.Certificates([]byte(text))
	if err != nil {
		return model.Certificate{}, err
	}
	return model.Certificate{Certificate: chain[0]}, nil
}

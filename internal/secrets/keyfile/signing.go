package keyfile

import "time"

// SigningTemplate describes the certificate of a token-signing key.
func SigningTemplate(now time.Time) Template {
	return Template{
		Name:     "Cardbridge token signing " + now.UTC().Format(time.DateOnly),
		Now:      now,
		Validity: 5 * 365 * 24 * time.Hour,
	}
}

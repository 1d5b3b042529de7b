package mint

import (
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml11"
	"example.com/cardbridge/tokens/saml20"
)

// Restated signs an assertion that convert.To has fitted to its version. No
// relying party's settings apply, so the public token packages can write it.
func Restated(a tokens.Assertion, signing keyfile.Pair) ([]byte, error) {
	if a.Version == tokens.JWT {
		compact, err := jwt.Write(a, signing, nil)
		return []byte(compact), err
	}
	if a.Subject.Name.Value == "" {
		a.Subject.Name = tokens.NameID{} // The format of an empty name says nothing.
	}
	if a.Version == tokens.SAML20 {
		return saml20.Sign(a, saml20.SignOptions{Key: signing.Key, Certificate: signing.Certificate})
	}
	return saml11.Sign(a, saml11.SignOptions{Key: signing.Key, Certificate: signing.Certificate})
}

package relyingparty

import (
	"errors"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/tokens"
)

// openJWT returns the content of a JWT whose signature holds.
func (v *Verifier) openJWT(compact string) (*Token, error) {
	parsed, err := jwt.Parse(compact, v.decrypter)
	if err != nil {
		return nil, classify(err, Malformed)
	}
	keys, profile, err := v.pinnedKeys(parsed.Issuer)
	if err != nil {
		return nil, err
	}
	key, err := parsed.Verify(keys, profile)
	switch {
	case errors.Is(err, xmldsig.ErrWrongKey):
		return nil, refuse(Signature, "the JWT was changed, or signed with a key that is not pinned for %s",
			quote(parsed.Issuer))
	case err != nil:
		return nil, classify(algorithm.NameSigner(err, parsed.Issuer), Signature)
	case parsed.Issuer == "" || parsed.Issuer == tokens.SelfIssuer:
		return nil, refuse(Malformed, "the JWT does not name a managed issuer")
	}
	if err := saml.LiftActors(&parsed.Assertion); err != nil {
		return nil, classify(err, Malformed)
	}
	return &Token{Assertion: parsed.Assertion, SigningKey: key}, nil
}

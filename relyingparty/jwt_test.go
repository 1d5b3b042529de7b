package relyingparty_test

import (
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/jwt"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// signJWT returns a bearer JWT for urn:rp, signed with the named key after edit.
func signJWT(t *testing.T, key string, edit func(*tokens.Assertion)) string {
	t.Helper()
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	a := tokens.Assertion{
		Version: tokens.JWT, ID: "_1", Issuer: "urn:issuer", IssueInstant: noon,
		Subject:    tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
		Conditions: tokens.Conditions{NotOnOrAfter: noon.Add(time.Hour), AudienceRestrictions: [][]string{{"urn:rp"}}},
	}
	edit(&a)
	compact, err := jwt.Write(a, Pair(t, key), nil)
	OK(t, err)
	return compact
}

func TestAJWTNeedsItsIssuersKey(t *testing.T) {
	newParty(t).accepts(signJWT(t, "issuer", unchanged))
	newParty(t).refuses(signJWT(t, "other", unchanged), Signature, `not pinned for "urn:issuer"`)
}

func TestAKeyForAnyIssuerCannotMakeAPersonalCardsJWT(t *testing.T) {
	for name, issuer := range map[string]string{"no issuer": "", "the self issuer": tokens.SelfIssuer} {
		t.Run(name, func(t *testing.T) {
			p := newParty(t)
			p.Issuers.AddCertificate(AnyIssuer, Pair(t, "issuer").Certificate)
			token := signJWT(t, "issuer", func(a *tokens.Assertion) { a.Issuer = issuer })
			p.refuses(token, Malformed, "does not name a managed issuer")
		})
	}
}

package mint_test

import (
	"testing"
	"time"

	"example.com/cardbridge/internal/service/issuing/internal/mint"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestWhateverConvertFitsCanBeRestated(t *testing.T) {
	now := time.Now()
	signing := Pair(t, "ec")
	var issuers relyingparty.IssuerPool
	issuers.AddCertificate("urn:issuer", signing.Certificate)
	for _, name := range []tokens.NameID{
		{Value: "alice", SPNameQualifier: "urn:rp", SPProvidedID: "alias"},
		{Format: tokens.FormatTransient},
	} {
		source := tokens.Assertion{
			ID: "_1", Issuer: "urn:issuer", IssueInstant: now,
			Subject: tokens.Subject{
				Name: name,
				Confirmations: []tokens.Confirmation{{
					Method: tokens.Bearer, Recipient: "urn:acs", NotOnOrAfter: now.Add(time.Hour),
				}},
			},
			Conditions:      tokens.Conditions{AudienceRestrictions: [][]string{{"urn:rp"}}},
			Authentications: []tokens.Authentication{{Authorities: []string{"urn:idp"}, SessionIndex: "1"}},
		}
		for _, version := range []tokens.Version{tokens.SAML11, tokens.SAML20, tokens.JWT} {
			t.Run(name.Value+" as "+string(version), func(t *testing.T) {
				fitted, _, err := convert.To(source, version)
				OK(t, err)
				text, err := mint.Restated(fitted, signing)
				OK(t, err)
				verifier, err := relyingparty.NewVerifier(relyingparty.Options{
					Issuers: &issuers, Audiences: []string{"urn:rp"},
				})
				OK(t, err)
				token, err := verifier.Verify(t.Context(), text, relyingparty.Presentation{})
				OK(t, err)
				Equal(t, token.Version, version)
				Equal(t, token.Subject.Name.Value, name.Value)
			})
		}
	}
}

package ststest

import (
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// Forge returns a SAML 1.1 bearer token from another issuer, addressed to the
// service and signed with testenv's key of that name, after edit has had its say.
func (s *Service) Forge(issuer, key string, edit func(*tokens.Assertion)) string {
	s.t.Helper()
	now := s.Clock.Now()
	pair := testenv.Pair(s.t, key)
	a := tokens.Assertion{
		Version: tokens.SAML11, ID: xmltree.NewID(), Issuer: issuer, IssueInstant: now,
		Subject: tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
		Conditions: tokens.Conditions{
			NotBefore: now, NotOnOrAfter: now.Add(10 * time.Minute), AudienceRestrictions: [][]string{{EntityID}},
		},
	}
	edit(&a)
	if a.Version == tokens.JWT {
		compact, err := jwt.Write(a, pair, nil)
		testenv.OK(s.t, err)
		return compact
	}
	e, err := saml.Write(a, saml.WriteOptions{
		Signer:    xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)},
		Recipient: &xmlenc.Recipient{Certificate: testenv.Pair(s.t, "encryption").Certificate},
	})
	testenv.OK(s.t, err)
	xml, err := xmltree.Marshal(e)
	testenv.OK(s.t, err)
	return string(xml)
}

// Partner is a trusted issuer once Trust has run. Its key is testenv's "partner".
const Partner = "https://partner.example.test/"

// Trust trusts Partner to assert given names, after edit, if not nil, has had its say.
func (s *Service) Trust(edit func(*model.TrustedIssuer)) {
	s.t.Helper()
	trusted := model.TrustedIssuer{EntityID: Partner, Accept: []string{claims.GivenName}}
	trusted.Keys = []model.PublicKey{{Key: proofkeys.FromCertificate(testenv.Pair(s.t, "partner").Certificate)}}
	if edit != nil {
		edit(&trusted)
	}
	_ = s.Store.Issuers().Remove(s.t.Context(), Partner) // It may be there from an earlier call.
	testenv.OK(s.t, s.Store.Issuers().Add(s.t.Context(), trusted))
}

// PartnerToken returns Partner's token for its own alice, after edit, if not nil, has had its say.
func (s *Service) PartnerToken(version tokens.Version, edit func(*tokens.Assertion)) string {
	s.t.Helper()
	return s.Forge(Partner, "partner", func(a *tokens.Assertion) {
		a.Version = version
		a.Subject.Name.Value = "alice"
		a.Claims.Add(claims.GivenName, "Alicia")
		a.Claims.Add(claims.Surname, "Forbidden")
		if edit != nil {
			edit(a)
		}
	})
}

// Rules parses claim rules.
func Rules(t testing.TB, texts ...string) (list []claimrules.Rule) {
	t.Helper()
	for _, text := range texts {
		rule, err := claimrules.Parse(text)
		testenv.OK(t, err)
		list = append(list, rule)
	}
	return list
}

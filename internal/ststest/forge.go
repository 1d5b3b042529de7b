package ststest

import (
	"time"

	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/saml"
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

// Forge returns a SAML 1.1 bearer token from another issuer, addressed to the
// service and signed with testenv's key of that name, after edit has had its say.
func (s *Service) Forge(issuer, key string, edit func(*tokens.Assertion)) string {
	s.t.Helper()
	now, pair := s.Clock.Now(), testenv.Pair(s.t, key)
	a := tokens.Assertion{
		Version: tokens.SAML11, ID: xmltree.NewID(), Issuer: issuer, IssueInstant: now,
		Subject:    tokens.Subject{Confirmations: []tokens.Confirmation{{Method: tokens.Bearer}}},
		Conditions: tokens.Conditions{NotBefore: now, NotOnOrAfter: now.Add(10 * time.Minute), AudienceRestrictions: [][]string{{EntityID}}},
	}
	edit(&a)
	e, err := saml.Write(a, saml.WriteOptions{Signer: xmldsig.Signer{Key: pair.Key, KeyInfo: keyinfo.ForCertificate(pair.Certificate)}})
	testenv.OK(s.t, err)
	xml, err := xmltree.Marshal(e)
	testenv.OK(s.t, err)
	return string(xml)
}

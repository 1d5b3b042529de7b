package sso_test

import (
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

func TestOnlyWSFederationGetsWSSecuritysForms(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.Version = tokens.SAML20
		p.EncryptionCertificate.Certificate = Pair(t, "rp").Certificate
		p.KeyReference = model.ByThumbprint
		p.Quirks = []model.Quirk{model.BareEncryptedData}
	})
	page := s.signIn(s.wsfed())
	Contains(t, page.Fields.Get("wresult"), "#ThumbprintSHA1")
	Lacks(t, page.Fields.Get("wresult"), "EncryptedAssertion", "X509Certificate")
	Equal(t, s.token(page).Subject.Name.Value, "alice")

	response := s.response(s.ask(samlp.AuthnRequest{}))
	Contains(t, response, "EncryptedAssertion")
	Lacks(t, response, "SecurityTokenReference")

	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Quirks = []model.Quirk{model.IssuerSerial} })
	page = s.ask(samlp.AuthnRequest{})
	Contains(t, s.response(page), "X509IssuerSerial")
	Lacks(t, s.response(page), "SecurityTokenReference")
	Equal(t, s.token(page).Subject.Name.Value, "alice")
}

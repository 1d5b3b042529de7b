package browser_test

import (
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/metadata"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/saml"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/soap"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xmlenc"
	"example.com/cardbridge/tokens"
)

func TestARequestedSubjectMustMatchExactly(t *testing.T) {
	s := newScene(t)
	transient := s.token(s.signIn(s.ask(samlp.AuthnRequest{NameFormat: tokens.FormatTransient}))).Subject.Name
	ask := func(key string, q samlp.AuthnRequest, fill func(subject *etree.Element)) Page {
		q.Passive = true
		request, subject := s.sender(key).AuthnRequest(s.URL+"/saml2/sso", q), ns.SAML20.New("Subject")
		fill(subject)
		request.InsertChildAt(1, subject)
		return s.carry(s.sender(key), metadata.Redirect, request)
	}
	askFor := func(name tokens.NameID, format string) Page {
		return ask("", samlp.AuthnRequest{NameFormat: format}, func(subject *etree.Element) { saml.AddName(subject, name) })
	}
	alice := tokens.NameID{Value: "alice"}
	Equal(t, s.token(askFor(transient, "")).Subject.Name, transient)
	Equal(t, s.token(askFor(alice, tokens.FormatTransient)).Subject.Name, transient)
	for _, other := range []tokens.NameID{{Value: "ALICE"}, {Value: "alice", NameQualifier: "urn:other"}, {Value: "alice", SPNameQualifier: "urn:other"}, {Value: "_1", Format: tokens.FormatTransient}} {
		Contains(t, s.response(askFor(other, "")), "NoPassive")
	}

	encrypted := func(subject *etree.Element) {
		name, err := saml.EncryptedName(alice, xmlenc.Recipient{Certificate: Pair(t, "encryption").Certificate})
		OK(t, err)
		subject.AddChild(name)
	}
	Equal(t, s.token(ask("rp", samlp.AuthnRequest{}, encrypted)).Subject.Name.Value, "alice")
	s.refused(ask("", samlp.AuthnRequest{}, encrypted), "no decryption key")

	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.NameFormat = tokens.FormatPersistent })
	Contains(t, s.response(askFor(alice, "")), "NoPassive")
}

func TestWSFederationNamesNoRecipient(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Version = tokens.SAML20 })
	Equal(t, s.token(s.signIn(s.wsfed())).Confirmation.Recipient, "")
	Equal(t, s.token(s.ask(samlp.AuthnRequest{})).Confirmation.Recipient, acs)
}

func TestSAMLErrorsAreStatusesAndSOAPErrorsAreFaults(t *testing.T) {
	s := newScene(t)
	logout := func(attribute, value string) *soap.Envelope {
		request := s.sender("rp").LogoutRequest(s.URL+"/saml2/soap", tokens.NameID{Value: "alice"}, "")
		request.CreateAttr(attribute, value)
		return samlp.Envelope(request)
	}
	Contains(t, s.bySOAP(logout("NotOnOrAfter", "2001-01-01T00:00:00Z")).Text, "LogoutResponse", "status:Requester", "has expired")
	Contains(t, s.bySOAP(logout("Version", "2.1")).Text, "status:VersionMismatch")
	envelope := logout("Version", "2.0")
	samlp.AddBlock(envelope, ns.MEX, "Unknown")
	s.bySOAP(envelope).Refused("MustUnderstand", "Unknown")
}

func TestAMessageIsLimitedAfterInflating(t *testing.T) {
	s := newScene(t)
	request := s.sender("").AuthnRequest(s.URL+"/saml2/sso", samlp.AuthnRequest{})
	request.CreateText(strings.Repeat(" ", samlp.MaxBytes))
	s.refused(s.carry(s.sender(""), metadata.Redirect, request), "larger than")
}

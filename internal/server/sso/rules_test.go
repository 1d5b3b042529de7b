package sso_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestARequestedSubjectMustMatchExactly(t *testing.T) {
	s := newScene(t)
	transient := s.token(s.signIn(s.ask(samlp.AuthnRequest{NameFormat: tokens.FormatTransient}))).Subject.Name
	ask := func(key string, q samlp.AuthnRequest, fill func(subject *etree.Element)) Page {
		q.Passive = true
		request := s.sender(key).AuthnRequest(s.URL+"/saml2/sso", q)
		subject := ns.SAML20.New("Subject")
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

func (s scene) expire(p *model.RelyingParty) {
	p.Origin = model.Origin{Feed: "https://feed.example.test/", ValidUntil: s.Clock.Now().Add(-time.Second)}
}

func TestASiteWhoseMetadataExpiredIsNotEvenSentARefusal(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, s.expire)
	s.refused(s.ask(samlp.AuthnRequest{Passive: true}), "its metadata has expired")
}

func TestRequestsThatReachBeyondTheirSender(t *testing.T) {
	s := newScene(t)
	s.signIn(s.wsfed())
	edited := func(edit func(*etree.Element)) Page {
		request := s.sender("").AuthnRequest(s.URL+"/saml2/sso", samlp.AuthnRequest{NameFormat: tokens.FormatPersistent})
		edit(request)
		return s.carry(s.sender(""), metadata.Redirect, request)
	}
	Contains(t, s.response(edited(func(e *etree.Element) {
		e.SelectElement("NameIDPolicy").CreateAttr("SPNameQualifier", ststest.EncryptedRP)
	})), "InvalidNameIDPolicy")
	s.refused(edited(func(e *etree.Element) { e.CreateAttr("AssertionConsumerServiceIndex", "7") }), "no reply address with the index 7")
	for path, words := range map[string]string{"/saml2/slo": "expected a LogoutRequest", "/saml2/names": "expected a ManageNameIDRequest"} {
		s.refused(s.carry(s.sender("rp"), metadata.Redirect, s.sender("rp").AuthnRequest(s.URL+path, samlp.AuthnRequest{})), words)
	}
}

func TestASiteTakesLogoutOnlyInItsProvidersName(t *testing.T) {
	s := newScene(t)
	site := s.StartSite(relyingparty.SignOn{})
	s.signIn(s.Get(site.URL))
	other := samlp.Sender{EntityID: "urn:same-key", Pair: Pair(t, "signing"), Now: s.Clock.Now()}
	s.carry(other, metadata.Redirect, other.LogoutRequest(site.URL+"signon/slo", alice.Name, ""))
	Contains(t, site.Refusals.String(), "from another issuer")
}

func TestEnforceRefusesBeforeItAsks(t *testing.T) {
	s := newScene(t)
	q := s.allow(ststest.PlainRP, "rp")
	for _, origin := range []string{"", "://", "https://shop.example/path"} {
		Fails(t, failure(q.Enforce(relyingparty.Enforcement{Origin: origin}, nil)), "needs an Origin")
	}
	s.policy("all", "permit (principal, action, resource);")
	status := func(query string, known bool) int {
		guard, err := q.Enforce(relyingparty.Enforcement{Origin: "https://shop.example", Subject: func(*http.Request) (tokens.Subject, bool) { return alice, known }}, http.NotFoundHandler())
		OK(t, err)
		w := httptest.NewRecorder()
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		r.URL.RawQuery = query
		guard.ServeHTTP(w, r)
		return w.Code
	}
	Equal(t, fmt.Sprint(status("a", true), status("a", false), status("a#b", true)), "404 403 400")
}

func TestTheLibraryStopsTrustingMetadataThatExpired(t *testing.T) {
	s := newScene(t)
	s.allow(ststest.PlainRP, "rp")
	document := s.Get(s.URL + "/metadata").Text
	ask := func(document string) error {
		feed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, document) }))
		defer feed.Close()
		q, err := relyingparty.NewRequester(relyingparty.Authority{MetadataURL: feed.URL, EntityID: ststest.PlainRP, Certificate: new(Pair(t, "rp").TLS()), HTTPClient: s.HTTPClient(), Now: s.Clock.Now})
		OK(t, err)
		return failure(q.Attributes(t.Context(), alice, claims.Set{}))
	}
	OK(t, ask(document))
	Fails(t, ask(regexp.MustCompile(`validUntil="\d+`).ReplaceAllString(document, `validUntil="2001`)), "it has expired")
	Fails(t, ask(strings.ReplaceAll(document, `use="signing"`, `use="encryption"`)), "no signing key")
	Fails(t, ask(`<EntityDescriptor xmlns="`+string(ns.MD)+`" entityID="urn:a"><SPSSODescriptor/></EntityDescriptor>`), "no identity provider")
}

func TestMappingCreatesANameOnlyIfAskedTo(t *testing.T) {
	s := newScene(t)
	s.allow(ststest.PlainRP, "rp")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.MapsTo = []string{ststest.EncryptedRP} })
	ask := func(attribute, value string) string {
		request := s.sender("rp").NameMapping(s.URL+"/saml2/soap", alice.Name, ststest.EncryptedRP)
		request.SelectElement("NameIDPolicy").CreateAttr(attribute, value)
		return s.bySOAP(samlp.Envelope(request)).Text
	}
	Contains(t, ask("AllowCreate", "false"), "InvalidNameIDPolicy")
	Contains(t, ask("Format", tokens.FormatEmail), "InvalidNameIDPolicy")
	Contains(t, ask("AllowCreate", "true"), "EncryptedID")
	Contains(t, ask("AllowCreate", "false"), "EncryptedID")
}

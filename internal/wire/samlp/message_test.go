package samlp_test

import (
	"cmp"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/tokens"
)

const here = "https://sts.test/slo"

var now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func TestMessagesThatAreRefusedOnArrival(t *testing.T) {
	sender := samlp.Sender{EntityID: "urn:rp", Pair: Pair(t, "ec"), Now: now}
	arrive := func(edit func(*etree.Element)) error {
		e := sender.LogoutRequest(here, tokens.NameID{Value: "alice"}, "")
		edit(e)
		OK(t, sender.Sign(e))
		m, err := samlp.Read(e, metadata.POST)
		if err != nil {
			return err
		}
		return m.CheckArrival(now, time.Minute, here)
	}
	set := func(name, value string) func(*etree.Element) {
		return func(e *etree.Element) { e.CreateAttr(name, value) }
	}
	OK(t, arrive(set("IssueInstant", "2030-01-01T00:01:00Z")))
	OK(t, arrive(set("ID", strings.Repeat("ä", 256))))
	for words, edit := range map[string]func(*etree.Element){
		"too far from now": set("IssueInstant", "2030-01-01T00:01:01Z"),
		"no Destination":   set("Destination", ""),
		"not an XML name":  set("ID", "a b"),
		"at most 256":      set("ID", strings.Repeat("ä", 257)),
		"not a SAML 2.0":   func(e *etree.Element) { e.Space = ns.MD.Declare(e) },
		"not an entity":    func(e *etree.Element) { e.ChildElements()[0].CreateAttr("Format", tokens.FormatEmail) },
	} {
		Fails(t, arrive(edit), words)
	}
	_, _, err := samlp.FromSOAP(strings.NewReader(`<Envelope xmlns="` + string(ns.SOAP11) + `"><Body/></Envelope>`))
	Fails(t, err, "expected one")
}

func TestWhatSignOnAsksOfAnAssertion(t *testing.T) {
	check := func(edit func(*tokens.Assertion, *tokens.Confirmation)) error {
		a := tokens.Assertion{Version: tokens.SAML20, Authentications: []tokens.Authentication{{}}}
		met := tokens.Confirmation{Method: tokens.Bearer, Recipient: here, NotOnOrAfter: now}
		edit(&a, &met)
		return samlp.CheckSignOn(a, met, "")
	}
	OK(t, check(func(*tokens.Assertion, *tokens.Confirmation) {}))
	Fails(t, check(func(a *tokens.Assertion, _ *tokens.Confirmation) { a.Version = tokens.SAML11 }), "SAML 2.0")
	Fails(t, check(func(a *tokens.Assertion, _ *tokens.Confirmation) { a.Authentications = nil }), "AuthnStatement")
	Fails(t, check(func(_ *tokens.Assertion, c *tokens.Confirmation) { c.Method = tokens.HolderOfKey }), "bearer")
	Fails(t, check(func(_ *tokens.Assertion, c *tokens.Confirmation) { c.NotOnOrAfter = time.Time{} }), "an end")
}

func TestAnArtifactIsResolvedOnlyByItsSource(t *testing.T) {
	as := func(entityID string) samlp.Sender { return samlp.Sender{EntityID: entityID, Now: now} }
	resolve := func(artifact samlp.Artifact, outer, inner, answering string) (*samlp.Message, error) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if m, _, err := samlp.FromSOAP(r.Body); err == nil {
				success := samlp.Status{Code: samlp.Success}
				message := as(inner).Response("Response", "", "", success, nil)
				response := as(outer).Response("ArtifactResponse", "", cmp.Or(answering, m.ID), success, message)
				_ = as(outer).Reply(w, response)
			}
		}))
		defer server.Close()
		endpoint := metadata.Endpoint{Service: metadata.ArtifactResolution, Binding: metadata.SOAP, URL: server.URL}
		peer := samlp.Peer{EntityID: "urn:idp", Endpoints: metadata.Endpoints{endpoint}}
		return as("urn:rp").Resolve(t.Context(), server.Client(), peer, artifact)
	}
	good := samlp.NewArtifact("urn:idp")
	m, err := resolve(good, "urn:idp", "urn:idp", "")
	OK(t, errors.Join(err, m.CheckSuccess("Response")))
	Fails(t, m.CheckSuccess("LogoutResponse"), "expected a LogoutResponse")
	for _, c := range []struct {
		artifact                       samlp.Artifact
		outer, inner, answering, words string
	}{
		{good, "urn:other", "urn:idp", "", "or from another issuer"},
		{good, "urn:idp", "urn:other", "", "message is from another issuer"},
		{good, "urn:idp", "urn:idp", "_other", "another request"},
		{samlp.NewArtifact("urn:other"), "urn:idp", "urn:idp", "", "can resolve"},
		{good[:8], "urn:idp", "urn:idp", "", "type 4"},
		{"AAE" + good[3:], "urn:idp", "urn:idp", "", "type 4"},
	} {
		_, err := resolve(c.artifact, c.outer, c.inner, c.answering)
		Fails(t, err, c.words)
	}
	_, err = samlp.Post(t.Context(), "http://rp.example.test/", soap.New(ns.SOAP11))
	Fails(t, err, "must be https")
}

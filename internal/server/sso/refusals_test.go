package sso_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

func TestABrowserIsToldWhatIsWrongWithItsLink(t *testing.T) {
	s := newScene(t)
	party := url.QueryEscape(ststest.PlainRP)
	artifact := url.QueryEscape(string(samlp.NewArtifact(ststest.PlainRP)))
	for name, c := range map[string]struct{ path, words string }{
		"a sign-out that is over":          {"/sign-out?continue=unknown", "sign-out has expired"},
		"a logout without a message":       {"/saml2/slo", "no SAMLRequest"},
		"a new name without a message":     {"/saml2/names", "no SAMLRequest"},
		"a new name without a sign-in":     {"/saml2/names?rp=" + party, "Sign in to"},
		"a damaged artifact":               {"/saml2/sso?SAMLart=AAAA", "not from a registered service"},
		"an artifact that nobody resolves": {"/saml2/sso?SAMLart=" + artifact, "can resolve"},
		"a freshness that is no number":    {"/wsfed?wa=wsignin1.0&wfresh=soon&wtrealm=" + party, "number of minutes"},
	} {
		t.Run(name, func(t *testing.T) {
			page := s.Get(s.URL + c.path)
			Contains(t, page.Text, c.words)
			Equal(t, page.Status, http.StatusBadRequest)
		})
	}
}

func TestChangesOfNameThatABrowserCannotMake(t *testing.T) {
	s := newScene(t)
	s.signIn(s.wsfed())
	site := s.sender("rp")
	address := s.URL + "/saml2/names"
	request := site.NameChange(address, samlp.NameChange{Name: tokens.NameID{Value: "name"}})
	answer := site.Response("ManageNameIDResponse", address, "_unknown", samlp.Status{Code: samlp.Success}, nil)
	for words, page := range map[string]Page{
		"takes no changes of name":   s.Get(address + "?rp=" + url.QueryEscape(ststest.PlainRP)),
		"has no ManageNameIDService": s.carry(site, metadata.Redirect, request),
		"change has expired":         s.carry(site, metadata.Redirect, answer),
	} {
		t.Run(words, func(t *testing.T) {
			Contains(t, page.Text, words)
			Equal(t, page.Status, http.StatusBadRequest)
		})
	}
}

func TestASignedRequestWithoutItsContentIsRefusedForThat(t *testing.T) {
	s := newScene(t)
	// empty returns a request of this kind that has only its issuer.
	empty := func(kind string) *etree.Element {
		request := s.sender("rp").AuthnRequest(s.URL+"/saml2/soap", samlp.AuthnRequest{})
		request.Tag = kind
		for _, child := range request.ChildElements()[1:] {
			request.RemoveChild(child)
		}
		return request
	}
	for kind, words := range map[string]string{
		"ArtifactResolve":      "Artifact",
		"ManageNameIDRequest":  "either Terminate or a NewID",
		"NameIDMappingRequest": "NameIDPolicy",
		// It names no action, but one who may not query learns only that they may not.
		"AuthzDecisionQuery": "may not ask this",
	} {
		t.Run(kind, func(t *testing.T) {
			reply := s.bySOAP(samlp.Envelope(empty(kind)))
			Contains(t, reply.Text, words)
			Lacks(t, reply.Text, "status:Success")
		})
	}
	t.Run("no SOAP at all", func(t *testing.T) {
		Contains(t, s.PostTo(t, "/saml2/soap", "<other/>").Refused("Client").Reason, "nvelope")
	})
}

func TestOnlyASAMLParticipantThatTakesSOAPIsToldBySOAP(t *testing.T) {
	t.Run("one that does not take it", func(t *testing.T) {
		s := newScene(t)
		s.signIn(s.ask(samlp.AuthnRequest{}))
		Contains(t, s.Submit(s.Get(s.URL+"/sign-out")).Text, "signed out")
		Lacks(t, s.Log.String(), "logout not confirmed")
	})
	t.Run("one that came by WS-Federation", func(t *testing.T) {
		calls := new(Buffer)
		site := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			fmt.Fprintln(calls, r.Method)
		}))
		defer site.Close()
		s := newScene(t)
		s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
			p.Endpoints = metadata.Endpoints{{Service: metadata.Logout, Binding: metadata.SOAP, URL: site.URL}}
		})
		s.signIn(s.wsfed())
		Contains(t, s.Submit(s.Get(s.URL+"/sign-out")).Text, "signed out")
		Equal(t, calls.String(), "")
	})
}

package sso_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const upstreamID = "urn:upstream"

// withUpstream starts a second service, at which the first lets people sign in. They are told apart by host name, for their cookies.
func withUpstream(t *testing.T) (s, up scene) {
	t.Helper()
	s = newScene(t)
	up = newScene(t)
	up.URL = Replace(t, up.URL, "127.0.0.1", "localhost")
	up.Set("url", up.URL)
	up.Set("entity-id", upstreamID)
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	t.Cleanup(transport.CloseIdleConnections)
	s.Agent.Client.Transport = transport
	ours := s.Get(s.URL + "/metadata").Text
	theirs := s.Get(up.URL + "/metadata").Text
	_, err := admin.New(up.Store).AddParty(t.Context(), "", admin.PartyChange{Metadata: &ours, Release: &[]string{"givenname", "surname"}})
	OK(t, err)
	_, err = admin.New(s.Store).AddIssuer(t.Context(), "", admin.IssuerChange{Keys: &theirs, Accept: &[]string{"givenname"}})
	OK(t, err)
	OK(t, s.Store.Issuers().Update(t.Context(), upstreamID, func(i *model.TrustedIssuer) error { i.Label = "Partner"; return nil }))
	return s, up
}

func TestSignInIsHandedUpstream(t *testing.T) {
	s, up := withUpstream(t)
	Contains(t, s.wsfed().Text, ">Partner</button>")
	for _, page := range []Page{s.wsfed("whr", upstreamID), s.Submit(s.wsfed(), "provider", upstreamID), s.ask(samlp.AuthnRequest{Providers: []string{"urn:unknown", upstreamID}, ProxyCount: new(1)})} {
		Contains(t, page.URL, up.URL)
	}
	Contains(t, s.response(s.ask(samlp.AuthnRequest{Providers: []string{upstreamID}, ProxyCount: new(0)})), "status:ProxyCountExceeded")
	Contains(t, s.response(s.ask(samlp.AuthnRequest{Providers: []string{"urn:unknown"}, ProxyCount: new(1)})), "status:NoSupportedIDP")
	Contains(t, s.response(s.ask(samlp.AuthnRequest{Providers: []string{upstreamID}, ProxyCount: new(1), Passive: true})), "status:NoPassive")

	s.signIn(s.wsfed())
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Home = upstreamID })
	s.Hold = "/saml2/acs"
	answer := s.signIn(s.ask(samlp.AuthnRequest{}))
	s.refused(s.inAnotherBrowser().Submit(answer), "this browser")
	s.Hold = ".example.test"
	got := s.token(s.Submit(answer))
	Equal(t, fmt.Sprint(got.Subject.Name.Value, got.Claims.Types(), got.Authentications[0].Authorities), upstreamID+"!alice["+claims.GivenName+"] ["+upstreamID+"]")
	s.refused(s.Submit(answer), "has been used")
	Contains(t, s.Get(s.URL+"/account/").Text, `name="password"`)

	s.Submit(s.Get(s.URL + "/sign-out"))
	Contains(t, up.Log.String(), "signed out")
	s.token(s.signIn(s.wsfed()))
	s.Submit(s.Get(up.URL + "/sign-out"))
	Contains(t, s.wsfed().Text, `name="password"`)
}

// forgeAnswer starts a sign-in upstream, and brings back an answer in the provider's name and with its key, unless edit changes those.
func (s scene) forgeAnswer(start Page, key string, edit func(*tokens.Assertion)) Page {
	s.t.Helper()
	answer := start
	if !start.Fields.Has("SAMLResponse") {
		answer = s.signIn(start)
	}
	root, err := xmltree.Parse([]byte(s.response(answer)), xmltree.Options{})
	OK(s.t, err)
	id := xmltree.Attr(root, "InResponseTo")
	token, err := xmltree.Parse([]byte(s.Forge(upstreamID, key, func(a *tokens.Assertion) {
		a.Version = tokens.SAML20
		a.Subject.Name.Value = "alice"
		a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: "urn:m"}}
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.Bearer, Recipient: answer.Action, InResponseTo: id, NotOnOrAfter: a.Conditions.NotOnOrAfter}
		edit(a)
	})), xmltree.Options{})
	OK(s.t, err)
	xml, err := xmltree.Marshal(samlp.Sender{EntityID: upstreamID, Now: s.Clock.Now()}.Response("Response", "", id, samlp.Status{Code: samlp.Success}, token))
	OK(s.t, err)
	s.Hold = ".example.test"
	return s.Submit(answer, "SAMLResponse", xmltree.EncodeBase64(xml))
}

func TestAnUpstreamAnswerMustFitItsRequest(t *testing.T) {
	s, _ := withUpstream(t)
	s.Trust(nil)
	start := func() Page {
		s.Hold = "/saml2/acs"
		return s.wsfed("whr", upstreamID, "wfresh", "5")
	}
	s.refused(s.forgeAnswer(start(), "partner", func(a *tokens.Assertion) { a.Issuer = ststest.Partner }), "not from the provider that was asked")
	s.refused(s.forgeAnswer(start(), "signing", func(a *tokens.Assertion) { a.Subject.Confirmations[0].Recipient = s.URL + "/trust" }), "delivered elsewhere")
	s.refused(s.forgeAnswer(start(), "signing", func(a *tokens.Assertion) { a.Authentications[0].Instant = a.IssueInstant.Add(-time.Hour) }), "not fresh")
	s.token(s.forgeAnswer(start(), "signing", func(*tokens.Assertion) {}))
}

func TestALoginFromUpstreamHoldsOnlyWhereProxyingDoes(t *testing.T) {
	s, _ := withUpstream(t)
	s.token(s.signIn(s.wsfed("whr", upstreamID)))
	s.token(s.ask(samlp.AuthnRequest{ProxyCount: new(1)}))
	Contains(t, s.ask(samlp.AuthnRequest{ProxyCount: new(0)}).Text, `name="password"`)
	OK(t, s.Store.Issuers().Update(t.Context(), upstreamID, func(i *model.TrustedIssuer) error { i.Label = ""; return nil }))
	Contains(t, s.wsfed().Text, `name="password"`)
}

func TestASAMLProviderCannotAnswerByOpenID(t *testing.T) {
	s, _ := withUpstream(t)
	s.Hold = "/saml2/acs"
	root, err := xmltree.Parse([]byte(s.response(s.signIn(s.wsfed("whr", upstreamID)))), xmltree.Options{})
	OK(t, err)
	s.refused(s.Get(s.URL+"/oidc/callback?code=c&state="+xmltree.Attr(root, "InResponseTo")), "not from the provider that was asked")
}

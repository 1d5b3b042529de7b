package browser_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/admin"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/samlp"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

const upstreamID = "urn:upstream"

// withUpstream starts a second service, at which the first lets people sign in. They are told apart by host name, for their cookies.
func withUpstream(t *testing.T) (s, up scene) {
	t.Helper()
	s, up = newScene(t), newScene(t)
	up.URL = Replace(t, up.URL, "127.0.0.1", "localhost")
	up.Set("url", up.URL)
	up.Set("entity-id", upstreamID)
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	t.Cleanup(transport.CloseIdleConnections)
	s.Agent.Client.Transport = transport
	ours, theirs := s.Get(s.URL+"/metadata").Text, s.Get(up.URL+"/metadata").Text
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

func TestAnUpstreamAnswerMustBeFromTheProviderThatWasAsked(t *testing.T) {
	s, _ := withUpstream(t)
	s.Trust(nil)
	s.Hold = "/saml2/acs"
	answer := s.signIn(s.wsfed("whr", upstreamID))
	root, err := xmltree.Parse([]byte(s.response(answer)), xmltree.Options{})
	OK(t, err)
	id := xmltree.Attr(root, "InResponseTo")
	token, err := xmltree.Parse([]byte(s.PartnerToken(tokens.SAML20, func(a *tokens.Assertion) {
		a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: "urn:m"}}
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.Bearer, Recipient: answer.Action, InResponseTo: id, NotOnOrAfter: a.Conditions.NotOnOrAfter}
	})), xmltree.Options{})
	OK(t, err)
	xml, err := xmltree.Marshal(samlp.Sender{EntityID: ststest.Partner, Now: s.Clock.Now()}.Response("Response", "", id, samlp.Status{Code: samlp.Success}, token))
	OK(t, err)
	s.refused(s.Submit(answer, "SAMLResponse", xmltree.EncodeBase64(xml)), "not from the provider that was asked")
}

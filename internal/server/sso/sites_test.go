package sso_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/selector"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestOneLoginServesEverySite(t *testing.T) {
	s := newScene(t)
	first := s.StartSite(relyingparty.SignOn{})
	Equal(t, s.signIn(s.Get(first.URL+"deep?a=b")).Text, "Hello alice, Alice, by 2.0 at /deep")
	Contains(t, s.Get(s.StartSite(relyingparty.SignOn{Artifact: true}).URL).Text, "by 2.0")
	Contains(t, s.Get(s.StartSite(relyingparty.SignOn{Protocol: relyingparty.WSFederation}).URL).Text, "by 1.1")
	Contains(t, s.Get(s.URL+"/account/").Text, "Your cards")
}

func TestASiteTakesOnlyFreshAnswersToItsOwnBrowser(t *testing.T) {
	for _, protocol := range []relyingparty.Protocol{relyingparty.SAML2, relyingparty.WSFederation} {
		s := newScene(t)
		site := s.StartSite(relyingparty.SignOn{Protocol: protocol})
		s.Hold = "signon/acs"
		answer := s.signIn(s.Get(site.URL))
		Equal(t, s.inAnotherBrowser().Submit(answer).Status, http.StatusForbidden)
		Contains(t, site.Refusals.String(), "does not answer a request of this browser")

		address, _ := url.Parse(site.URL)
		cookies := s.Agent.Client.Jar.Cookies(address)
		Contains(t, s.Submit(answer).Text, "Hello alice")
		s.Agent.Client.Jar.SetCookies(address, cookies)
		Equal(t, s.Submit(answer).Status, http.StatusForbidden)
		Contains(t, site.Refusals.String(), "used before")
	}
}

func TestASiteChecksDestinationRecipientAndInResponseTo(t *testing.T) {
	s := newScene(t)
	strict := s.StartSite(relyingparty.SignOn{})
	open := s.StartSite(relyingparty.SignOn{AllowUnsolicited: true})
	Contains(t, s.signIn(s.Get(s.URL+"/saml2/sso?providerId="+open.URL)).Text, "Hello alice")
	s.refused(s.Get(s.URL+"/saml2/sso?providerId="+strict.URL), "signs its requests")
	s.EditParty(strict.URL, func(p *model.RelyingParty) { p.SignsRequests = false })
	Equal(t, s.Get(s.URL+"/saml2/sso?providerId="+strict.URL).Status, http.StatusForbidden)

	post := func(destination string, edit func(*tokens.Confirmation)) int {
		token, err := xmltree.Parse([]byte(s.Forge(ststest.EntityID, "signing", func(a *tokens.Assertion) {
			a.Version, a.Conditions.AudienceRestrictions[0][0], a.Authentications = tokens.SAML20, open.URL, []tokens.Authentication{{Instant: a.IssueInstant, Method: "urn:m"}}
			a.Subject.Confirmations[0].Recipient, a.Subject.Confirmations[0].NotOnOrAfter = open.URL+"signon/acs", a.Conditions.NotOnOrAfter
			edit(&a.Subject.Confirmations[0])
		})), xmltree.Options{})
		OK(t, err)
		xml, err := xmltree.Marshal(samlp.Sender{EntityID: ststest.EntityID, Now: s.Clock.Now()}.Response("Response", destination, "", samlp.Status{Code: samlp.Success}, token))
		OK(t, err)
		return s.Submit(Page{Action: open.URL + "signon/acs"}, "SAMLResponse", xmltree.EncodeBase64(xml)).Status
	}
	Equal(t, post("", func(*tokens.Confirmation) {}), http.StatusOK)
	Equal(t, post(acs, func(*tokens.Confirmation) {}), http.StatusForbidden)
	Equal(t, post("", func(c *tokens.Confirmation) { c.Recipient = acs }), http.StatusForbidden)
	Equal(t, post("", func(c *tokens.Confirmation) { c.Recipient = "" }), http.StatusForbidden)
	Equal(t, post("", func(c *tokens.Confirmation) { c.InResponseTo = "_other" }), http.StatusForbidden)
}

func TestASiteFollowsAKeyRollover(t *testing.T) {
	s := newScene(t)
	site := s.StartSite(relyingparty.SignOn{})
	Contains(t, s.signIn(s.Get(site.URL)).Text, "Hello")
	s.Clock.Advance(2 * time.Minute)
	OK(t, s.Store.AddKey(t.Context(), store.Signing, Pair(t, "ec-next"), s.Clock.Now()))
	s = s.inAnotherBrowser()
	Contains(t, s.signIn(s.Get(site.URL)).Text, "Hello")
}

func TestEnhancedClient(t *testing.T) {
	s := newScene(t)
	site := s.StartSite(relyingparty.SignOn{})
	client := selector.Selector{Roots: s.Roots}
	login := selector.ECPLogin{Provider: s.URL + "/saml2/soap", Username: "alice", Password: ststest.Password}
	reply, err := client.FetchByECP(t.Context(), site.URL+"data", login)
	OK(t, err)
	Equal(t, string(reply.Body), "Hello alice, Alice, by 2.0 at /data")

	target, _ := url.Parse(site.URL)
	relay := httptest.NewServer(httputil.NewSingleHostReverseProxy(target))
	defer relay.Close()
	_, err = client.FetchByECP(t.Context(), relay.URL, login)
	Fails(t, err, "it was not sent")
	login.Password = "wrong"
	_, err = client.FetchByECP(t.Context(), site.URL, login)
	Fails(t, err, "HTTP 401")
}

// only leaves a site one binding for logout.
func (s scene) only(site ststest.Site, binding metadata.Binding) ststest.Site {
	s.EditParty(site.URL, func(p *model.RelyingParty) {
		p.Endpoints = slices.DeleteFunc(p.Endpoints, func(e metadata.Endpoint) bool { return e.Service == metadata.Logout && e.Binding != binding })
	})
	return site
}

func TestSingleLogout(t *testing.T) {
	s := newScene(t)
	var sites []ststest.Site
	for _, binding := range []metadata.Binding{metadata.Redirect, metadata.POST, metadata.SOAP} {
		sites = append(sites, s.only(s.StartSite(relyingparty.SignOn{}), binding))
	}
	for _, start := range []string{sites[0].URL + "signon/logout", sites[1].URL + "signon/logout", s.URL + "/sign-out"} {
		s.signIn(s.Get(sites[0].URL))
		Contains(t, s.Get(sites[1].URL).Text+s.Get(sites[2].URL).Text, "Hello")
		question := s.Get(start)
		Contains(t, s.Get(sites[0].URL).Text, "Hello")
		end := s.Submit(question).Text
		Contains(t, end, "You are signed out")
		Lacks(t, end, "close your browser")
		for _, site := range sites {
			Contains(t, s.Get(site.URL).Text, `name="password"`)
		}
	}
	s.signIn(s.ask(samlp.AuthnRequest{})) // That one has no logout address.
	s.Get(sites[0].URL)
	Contains(t, s.Submit(s.Get(sites[0].URL+"signon/logout")).Text, "close your browser")
}

func TestLogoutBySOAP(t *testing.T) {
	s := newScene(t)
	direct := s.only(s.StartSite(relyingparty.SignOn{}), metadata.SOAP)
	viaBrowser := s.only(s.StartSite(relyingparty.SignOn{}), metadata.Redirect)
	token := s.token(s.signIn(s.ask(samlp.AuthnRequest{})))
	s.Get(direct.URL)
	s.Get(viaBrowser.URL)
	logOut := func(key, address, name string) string {
		sender := s.sender(key)
		answer, err := sender.Call(t.Context(), s.HTTPClient(), s.peer(), sender.LogoutRequest(address, tokens.NameID{Value: name}, token.Authentications[0].SessionIndex))
		if err != nil {
			return err.Error()
		}
		status, _ := answer.Status()
		return string(status.Code + " " + status.Detail)
	}
	ours := s.URL + "/saml2/soap"
	Contains(t, logOut("", ours, "alice"), "signature")
	Contains(t, logOut("stranger", ours, "alice"), "signature")
	Contains(t, logOut("rp", direct.URL+"signon/slo", "alice"), "HTTP 403")
	Equal(t, logOut("rp", ours, "bob"), "Requester UnknownPrincipal")
	Contains(t, s.Get(direct.URL).Text, "Hello")
	Contains(t, s.bySOAP(samlp.Envelope(s.sender("").LogoutRequest(ours, tokens.NameID{Value: "alice"}, ""))).Text,
		"UnknownPrincipal", "Without a SessionIndex")
	Equal(t, logOut("rp", ours, "alice"), "Success PartialLogout")
	Contains(t, s.Get(direct.URL).Text, `name="password"`)
	Equal(t, logOut("rp", ours, "alice"), "Success ")
	Contains(t, logOut("stranger", ours, "alice"), "signature")
}

package relyingparty_test

import (
	"context"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

const (
	acsURL = siteURL + "signon/acs"
	sloURL = siteURL + "signon/slo"
)

// A site is a protected handler with one browser. Requests reach it without a network.
type site struct {
	*provider
	handler http.Handler
	cookies http.CookieJar
	// refusal is what the site reported for the last request, or nil.
	refusal error
}

func newSite(t *testing.T, config SignOn) *site {
	t.Helper()
	s := &site{provider: newProvider(t)}
	config.URL = siteURL
	config.MetadataURL = s.server.URL
	config.HTTPClient = s.server.Client()
	config.Now = s.clock.Now
	config.Refused = func(_ *http.Request, err error) { s.refusal = err }
	var err error
	s.handler, err = Protect(config, protected)
	OK(t, err)
	s.cookies, err = cookiejar.New(nil)
	OK(t, err)
	return s
}

func (s *site) send(r *http.Request) *httptest.ResponseRecorder {
	s.refusal = nil
	for _, cookie := range s.cookies.Cookies(r.URL) {
		r.AddCookie(cookie)
	}
	w := httptest.NewRecorder()
	s.handler.ServeHTTP(w, r)
	s.cookies.SetCookies(r.URL, w.Result().Cookies())
	return w
}

func post(address string, form url.Values) *http.Request {
	r := httptest.NewRequest(http.MethodPost, address, strings.NewReader(form.Encode()))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r
}

// posted returns the request in which a browser posts a SAML message.
func posted(t *testing.T, address string, message *etree.Element) *http.Request {
	t.Helper()
	field := "SAMLRequest"
	if strings.HasSuffix(message.Tag, "Response") {
		field = "SAMLResponse"
	}
	return post(address, url.Values{field: {xmltree.EncodeBase64([]byte(marshal(t, message)))}})
}

func (s *site) signedIn() bool { return s.send(get(siteURL)).Code == served }

// start visits the site, and returns the ID of the request that it makes.
func (s *site) start() string {
	s.t.Helper()
	redirect := get(s.send(get(siteURL)).Header().Get("Location"))
	query := redirect.URL.Query()
	if query.Has("wctx") {
		return query.Get("wctx")
	}
	request, err := samlp.FromBrowser(redirect, query)
	OK(s.t, err)
	return request.ID
}

// token returns alice's bearer assertion in answer to a request, after edit.
func (s *site) token(requestID string, edit func(*tokens.Assertion)) string {
	return s.assertion("ec-idp", func(a *tokens.Assertion) {
		a.Subject.Confirmations = []tokens.Confirmation{{
			Method: tokens.Bearer, Recipient: acsURL, InResponseTo: requestID, NotOnOrAfter: a.Conditions.NotOnOrAfter,
		}}
		edit(a)
	})
}

func (s *site) response(requestID string, edit func(*tokens.Assertion)) *etree.Element {
	return s.sender().Response("Response", acsURL, requestID, success, parse(s.t, s.token(requestID, edit)))
}

func (s *site) signIn() {
	s.t.Helper()
	s.send(posted(s.t, acsURL, s.response(s.start(), unchanged)))
	OK(s.t, s.refusal)
	Equal(s.t, s.signedIn(), true)
}

// refuses stops the test unless the site refuses r, and shows the visitor nothing of the cause.
func (s *site) refuses(r *http.Request, reason Reason, cause string) {
	s.t.Helper()
	answer := s.send(r)
	isRefusal(s.t, s.refusal, reason, cause)
	Equal(s.t, answer.Code, http.StatusForbidden)
	Lacks(s.t, answer.Body.String(), cause)
}

func TestProtectRefusesAnIncompleteConfiguration(t *testing.T) {
	certificate := new(Pair(t, "ec").TLS())
	accept := func(context.Context, tokens.NameID, string) error { return nil }
	for name, c := range map[string]struct {
		edit func(*SignOn)
		want string
	}{
		"no metadata":       {func(c *SignOn) { c.MetadataURL = "" }, "needs a MetadataURL"},
		"a malformed URL":   {func(c *SignOn) { c.URL = "https://site.test:port/" }, "a URL that is https"},
		"plain HTTP":        {func(c *SignOn) { c.URL = "http://site.test/" }, "a URL that is https"},
		"artifacts":         {func(c *SignOn) { c.Artifact = true }, "needs a Certificate"},
		"changes of names":  {func(c *SignOn) { c.NameChanged = accept }, "needs a Certificate"},
		"tickets":           {func(c *SignOn) { c.Protocol = Tickets }, "needs a Certificate"},
		"keys, not tickets": {func(c *SignOn) { c.TicketKeys = []string{"key"} }, "TicketKeys"},
		"tickets, but no key": {func(c *SignOn) {
			c.Protocol = Tickets
			c.Certificate = certificate
		}, "TicketKeys"},
	} {
		t.Run(name, func(t *testing.T) {
			config := SignOn{URL: siteURL, MetadataURL: "https://localhost/metadata"}
			c.edit(&config)
			_, err := Protect(config, protected)
			Fails(t, err, c.want)
		})
	}
}

func TestSignOnTakesOurConfirmationInAnyPosition(t *testing.T) {
	for name, spoil := range map[string]func(*tokens.Confirmation){
		"for another recipient": func(c *tokens.Confirmation) { c.Recipient = "https://other.test/" },
		"for no recipient":      func(c *tokens.Confirmation) { c.Recipient = "" },
		"for another request":   func(c *tokens.Confirmation) { c.InResponseTo = "_other" },
		"without an end":        func(c *tokens.Confirmation) { c.NotOnOrAfter = time.Time{} },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, SignOn{})
			alone := s.response(s.start(), func(a *tokens.Assertion) { spoil(&a.Subject.Confirmations[0]) })
			s.refuses(posted(t, acsURL, alone), Confirmation, "confirmation: ")
			Equal(t, s.signedIn(), false)

			s.send(posted(t, acsURL, s.response(s.start(), func(a *tokens.Assertion) {
				a.Subject.Confirmations = append(a.Subject.Confirmations, a.Subject.Confirmations[0])
				spoil(&a.Subject.Confirmations[0])
			})))
			OK(t, s.refusal)
			Equal(t, s.signedIn(), true)
		})
	}
}

func TestSignOnRefusesAResponse(t *testing.T) {
	for want, c := range map[string]struct {
		reason  Reason
		request func(s *site) *http.Request
	}{
		"a request of this browser": {Confirmation, func(s *site) *http.Request {
			return posted(s.t, acsURL, s.response("_other", unchanged))
		}},
		"not answer a request": {Confirmation, func(s *site) *http.Request {
			return posted(s.t, acsURL, s.response("", unchanged))
		}},
		"with an AuthnStatement": {Confirmation, func(s *site) *http.Request {
			return posted(s.t, acsURL, s.response(s.start(), func(a *tokens.Assertion) { a.Authentications = nil }))
		}},
		"has the Destination": {Malformed, func(s *site) *http.Request {
			response := s.response(s.start(), unchanged)
			response.CreateAttr("Destination", "https://other.test/")
			return posted(s.t, acsURL, response)
		}},
		"expected a Response": {Malformed, func(s *site) *http.Request {
			return posted(s.t, acsURL, s.sender().Response("LogoutResponse", acsURL, s.start(), success, nil))
		}},
		"must be posted": {Malformed, func(s *site) *http.Request {
			return s.redirected(s.response(s.start(), unchanged))
		}},
	} {
		t.Run(want, func(t *testing.T) {
			s := newSite(t, SignOn{})
			s.refuses(c.request(s), c.reason, want)
			Equal(t, s.signedIn(), false)
		})
	}
}

// redirected returns the request in which a browser brings a message by the redirect binding.
func (s *site) redirected(message *etree.Element) *http.Request {
	s.t.Helper()
	w := httptest.NewRecorder()
	OK(s.t, s.sender().Send(w, get("/"), metadata.Redirect, message, ""))
	return get(w.Header().Get("Location"))
}

func TestWSFederationTakesOnlyAPostedSignIn(t *testing.T) {
	s := newSite(t, SignOn{Protocol: WSFederation})
	id := s.start()
	form := func(action, result string) url.Values {
		return url.Values{"wa": {action}, "wctx": {id}, "wresult": {result}}
	}
	token := s.token("", unchanged)
	for _, request := range []*http.Request{
		get(acsURL + "?" + form("wsignin1.0", token).Encode()),
		post(acsURL, form("wattr1.0", token)),
		post(acsURL, form("wsignin1.0", "")),
	} {
		s.refuses(request, Malformed, "not a WS-Federation sign-in response")
	}
	s.send(post(acsURL, form("wsignin1.0", token)))
	Equal(t, s.signedIn(), true)
	s.clock.Advance(time.Hour)
	Equal(t, s.signedIn(), false)
}

func TestSignOnNeedsAnAddressForItsProtocol(t *testing.T) {
	s := newSite(t, SignOn{Protocol: WSFederation})
	s.publish("ec-idp", without("RoleDescriptor"))
	Equal(t, s.send(get(siteURL)).Code, http.StatusServiceUnavailable)
	Fails(t, s.refusal, "no https sign-on address")
}

func TestAPostWithoutASessionIsNotRedirected(t *testing.T) {
	Equal(t, newSite(t, SignOn{}).send(post(siteURL, nil)).Code, http.StatusUnauthorized)
}

func TestASessionEndsWhenTheProviderSays(t *testing.T) {
	s := newSite(t, SignOn{})
	s.send(posted(t, acsURL, s.response(s.start(), func(a *tokens.Assertion) {
		a.Authentications[0].SessionNotOnOrAfter = a.IssueInstant.Add(time.Minute)
	})))
	Equal(t, s.signedIn(), true)
	s.clock.Advance(time.Minute)
	Equal(t, s.signedIn(), false)
}

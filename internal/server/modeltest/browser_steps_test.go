package modeltest_test

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

const sessionCookie = "__Host-session"

type browser struct {
	*Agent
	label string
	// sessions has its sign-ins, oldest first. Only the last can still sign it in.
	sessions []*session
	// lastToken is the newest that the last session got by SAML 2.0, or nil.
	lastToken *heldToken
}

// current returns nil for a browser that has never signed in.
func (b *browser) current() *session {
	if len(b.sessions) == 0 {
		return nil
	}
	return b.sessions[len(b.sessions)-1]
}

func (m *machine) isSignedIn(b *browser) bool {
	return b.current() != nil && !m.isLive(b.current()).isForbidden()
}

func (m *machine) cookieOf(b *browser) string {
	address, err := url.Parse(m.service.URL)
	OK(m.t, err)
	for _, cookie := range b.Client.Jar.Cookies(address) {
		if cookie.Name == sessionCookie {
			return cookie.Value
		}
	}
	return ""
}

// stoppedAt describes a page that is not the one that was hoped for.
func stoppedAt(page Page) error {
	if xml, _ := xmltree.DecodeBase64(page.Fields.Get("SAMLResponse")); len(xml) > 0 {
		_, status, _ := strings.Cut(string(xml), "StatusCode")
		return fmt.Errorf("%.300s", status)
	}
	_, text, _ := strings.Cut(page.Text, "<main")
	return fmt.Errorf("HTTP %d: %.300s", page.Status, strings.Join(strings.Fields(text), " "))
}

// signIn has a browser try a credential, and reports whether it got a session.
func (m *machine) signIn(kind string, c credential, self *source, try func(*browser) Page) bool {
	b := prefer(m, m.browsers, func(b *browser) bool { return !m.isSignedIn(b) })
	m.t.Logf("%s of %s with %s, for %s", kind, b.label, c.label, self.what)
	before := m.cookieOf(b)
	page := try(b)
	var refusal error
	if after := m.cookieOf(b); after == before || after == "" {
		refusal = stoppedAt(page)
	}
	m.judge(kind, all(c.accepted, m.stands(c.subject), m.mayBeCalled(c.subject)), refusal)
	if refusal != nil {
		return false
	}
	if old := b.current(); old != nil {
		old.self.inDoubt = true
		if !m.now().Before(old.expires) {
			b.sessions = nil
		}
	}
	b.sessions = append(b.sessions, m.newSession(c.subject, self))
	b.lastToken = nil
	return true
}

func (m *machine) newSessionSource() *source { return newSource("session-%d", m.next()) }

func (m *machine) signInAtThePage() {
	c := m.ownCredential(m.drawUser())
	m.signIn("sign-in", c, m.newSessionSource(), func(b *browser) Page {
		b.Client.Transport = m.httpClient(c.key).Transport
		defer func() { b.Client.Transport = m.httpClient("").Transport }()
		page := m.signInPage(b, "")
		if c.key != "" {
			return b.Submit(page, "method", "certificate")
		}
		return b.Submit(page, "username", c.subject.name, "password", c.password)
	})
}

// signInPage asks for a new sign-in, at the provider if that is not "".
func (m *machine) signInPage(b *browser, provider string) Page {
	query := url.Values{"wa": {"wsignin1.0"}, "wtrealm": {lobby}, "wfresh": {"0"}, "whr": {provider}}
	return b.Get(m.service.URL + "/wsfed?" + query.Encode())
}

func (m *machine) signInByToken() {
	m.issueFor(m.siteLabelled("our sign-in page"))
	if len(m.tokens) == 0 {
		return
	}
	held := m.drawToken(func(t *heldToken) bool { return t.site.kind == signInPage && !t.used })
	c := showing(held, m.mayPresent(&held.token, signInPage))
	c.accepted = all(c.accepted, openIf(held.subject.via.partner != nil || held.subject.delegated))
	// This token only carries a sign-in to the page. The session lasts as long as what is behind it.
	c.subject.until = held.subject.until
	signedIn := m.signIn("sign-in by token", c, m.newSessionSource(), func(b *browser) Page {
		return b.Submit(m.signInPage(b, ""), "xmlToken", held.wire.JWT+string(held.wire.XML))
	})
	held.used = held.used || signedIn
}

func (m *machine) signInUpstream() {
	f := m.drawForeigner()
	self := m.newSessionSource()
	consumer := m.service.URL + "/saml2/acs"
	var assertion tokens.Assertion
	c := m.partnerToken(f, func(a *tokens.Assertion) { assertion = *a })
	m.signIn("sign-in upstream", c, self, func(b *browser) Page {
		page := m.signInPage(b, f.partner.id)
		if !page.Fields.Has("SAMLRequest") {
			return page
		}
		asked, err := samlp.FromBrowser(httptest.NewRequest(http.MethodGet, page.Action, nil), page.Fields)
		OK(m.t, err)
		signed := m.service.Forge(f.partner.id, keyOf(f.partner.id), func(a *tokens.Assertion) {
			*a = assertion
			a.Version = tokens.SAML20
			a.Authentications[0].SessionIndex = self.what
			a.Subject.Confirmations = []tokens.Confirmation{{
				Method: tokens.Bearer, Recipient: consumer, InResponseTo: asked.ID,
				NotOnOrAfter: a.Conditions.NotOnOrAfter,
			}}
		})
		content, err := xmltree.Parse([]byte(signed), xmltree.Options{})
		OK(m.t, err)
		success := samlp.Status{Code: samlp.Success}
		answer := m.sender(f.partner.id, "").Response("Response", "", asked.ID, success, content)
		response, err := xmltree.Marshal(answer)
		OK(m.t, err)
		return b.Submit(Page{Action: consumer}, "SAMLResponse", xmltree.EncodeBase64(response))
	})
}

// drawSite returns a site that has an address to send tokens to.
func (m *machine) drawSite() *site {
	if m.oneIn(10) {
		return pick(m, slices.DeleteFunc(slices.Clone(m.sites), func(s *site) bool { return !s.hostile })...)
	}
	sites := []*site{m.siteLabelled("wiki"), m.siteLabelled("shop"), m.siteLabelled("member")}
	return prefer(m, sites, func(s *site) bool { return s.registered })
}

func (m *machine) visitSite() {
	b := prefer(m, m.browsers, m.isSignedIn)
	login := b.current()
	if login == nil {
		m.signInAtThePage()
		return
	}
	s := m.drawSite()
	door := pick(m, wsFederation, unsignedSAML, signedSAML, unsolicited, pullTicket)
	m.t.Logf("%s, with %s, goes to %s by %s", b.label, login.self.what, s.label, door)
	wire, refusal := m.tokenOn(b.Get(m.addressOf(door, s)), s)
	held := m.settle(order{
		kind: string(door), subject: login.subject, site: s, format: s.format, heldByAnother: true,
		door: all(m.isLive(login), s.mayAskBy(door)),
	}, wire, refusal)
	if held == nil {
		return
	}
	held.delivered = true
	login.visited = append(login.visited, s)
	if door != wsFederation {
		b.lastToken = held
	}
}

// addressOf returns where a site sends the browser for a token.
func (m *machine) addressOf(door browserDoor, s *site) string {
	endpoint := m.service.URL + "/saml2/sso"
	sender := m.sender(s.id, "")
	switch door {
	case wsFederation:
		return m.service.URL + "/wsfed?" + url.Values{"wa": {"wsignin1.0"}, "wtrealm": {s.id}}.Encode()
	case unsolicited:
		return endpoint + "?providerId=" + url.QueryEscape(s.id)
	case pullTicket:
		return endpoint + "?state=_state&ticketFor=" + url.QueryEscape(s.id)
	case signedSAML:
		sender = m.sender(s.id, siteKey)
	}
	recorded := httptest.NewRecorder()
	message := sender.AuthnRequest(endpoint, samlp.AuthnRequest{})
	OK(m.t, sender.Send(recorded, httptest.NewRequest(http.MethodGet, "/", nil), metadata.Redirect, message, ""))
	return recorded.Header().Get("Location")
}

// tokenOn returns the token that a page sends to a site, or else why there is none.
func (m *machine) tokenOn(page Page, s *site) (*wstrust.Token, error) {
	response, err := xmltree.DecodeBase64(page.Fields.Get("SAMLResponse"))
	OK(m.t, err)
	text := cmp.Or(page.Fields.Get("wresult"), string(response))
	if page.Fields.Has("ticket") {
		ticket, err := pullticket.Open(page.Fields.Get("ticket"), []pullticket.Key{m.accounts[s].ticketKey}, m.now())
		OK(m.t, err)
		text, err = m.fetch(s, ticket.AssertionID())
		OK(m.t, err)
	}
	if !strings.Contains(text, ":Assertion ") {
		return nil, stoppedAt(page)
	}
	if address, _, _ := strings.Cut(page.Action, "?"); address != s.reply {
		m.t.Fatalf("a token for %s went to %s", s.label, address)
	}
	return m.parse(text), nil
}

func (m *machine) signInByECP() {
	s := m.drawSite()
	c := m.ownCredential(m.drawUser())
	if strings.Contains(c.subject.name, ":") && c.password != "" {
		return // HTTP Basic cannot carry the name.
	}
	m.t.Logf("ECP with %s", c.label)
	sender := m.sender(s.id, siteKey)
	asked := samlp.AuthnRequest{ReplyURL: s.reply, ReplyBinding: metadata.PAOS}
	request := m.soapRequest(sender, sender.AuthnRequest(m.service.URL+"/saml2/soap", asked))
	if c.password != "" {
		request.SetBasicAuth(c.subject.name, c.password)
	}
	body, refusal := m.send(m.httpClient(c.key), request)
	var wire *wstrust.Token
	if strings.Contains(body, ":Assertion ") {
		wire = m.parse(body)
	} else if refusal == nil {
		refusal = errors.New(body)
	}
	o := order{kind: "ECP", subject: c.subject, site: s, format: s.format, heldByAnother: true, door: c.accepted}
	if held := m.settle(o, wire, refusal); held != nil {
		held.delivered = true
	}
}

// queryAuthentication has a site ask whether a user is signed in.
func (m *machine) queryAuthentication() {
	login := prefer(m, m.browsers, func(b *browser) bool {
		return b.current() != nil && b.current().subject.user != nil && len(b.current().visited) > 0
	}).current()
	if login == nil || login.subject.user == nil {
		return
	}
	name := login.subject.name
	s := prefer(m, m.ordinarySites(), func(s *site) bool { return slices.Contains(login.visited, s) })
	v := forbidIf(true, "the user has no session")
	for _, b := range m.browsers {
		if !m.isSignedIn(b) || b.current().subject.user == nil || b.current().subject.name != name || v.isAllowed() {
			continue
		}
		v = all(m.isLive(b.current()), openIf(!slices.Contains(b.current().visited, s) || s.home != nil))
	}
	m.t.Logf("%s asks about the sessions of %s", s.label, name)
	sender := m.sender(s.id, siteKey)
	about := saml.QueryParts{Subject: tokens.Subject{Name: tokens.NameID{Value: name}}}
	query, err := sender.Query("", samlp.Query{Kind: samlp.AuthnQuery, QueryParts: about})
	OK(m.t, err)
	body, refusal := m.send(m.httpClient(""), m.soapRequest(sender, query))
	if !strings.Contains(body, ":AuthnStatement") {
		_, status, _ := strings.Cut(body, "StatusCode")
		refusal = fmt.Errorf("%.300s", status)
	}
	m.judge("AuthnQuery", v, refusal)
}

// signOut ends a session from the browser, from a site or from the provider that vouched for it.
func (m *machine) signOut() {
	b := prefer(m, m.browsers, m.isSignedIn)
	login := b.current()
	if login == nil || !m.now().Before(login.expires) {
		return
	}
	via := login.subject.via
	switch last := b.lastToken; {
	case via.partner != nil && !via.partner.trust.ended && m.oneIn(2):
		m.t.Logf("%s logs %s out", via.partner.id, login.self.what)
		m.logOut(m.sender(via.partner.id, keyOf(via.partner.id)), via.nameID(), login.self.what)
	case last != nil && last.site.registered && m.oneIn(2):
		m.t.Logf("%s logs %s out", last.site.label, login.self.what)
		m.logOut(m.sender(last.site.id, siteKey), last.read.Subject.Name, last.read.Authentications[0].SessionIndex)
	default:
		m.t.Logf("%s signs out", b.label)
		b.Get(m.service.URL + "/wsfed?wa=wsignout1.0")
		for _, earlier := range b.sessions {
			earlier.self.ended = true
		}
	}
	login.self.ended = true
}

func (m *machine) logOut(sender samlp.Sender, name tokens.NameID, index string) {
	message := sender.LogoutRequest(m.service.URL+"/saml2/soap", name, index)
	OK(m.t, failure(m.send(m.httpClient(""), m.soapRequest(sender, message))))
}

package modeltest_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

// A credential is something that a caller shows, with what the model makes of it.
type credential struct {
	label   string
	subject principal
	// accepted is the verdict on showing it, beside whether its subject stands.
	accepted verdict

	// It is one of a password, the name of a TLS key, and a token.
	password, key string
	wire          *wstrust.Token
	// ours has the token, if the service issued it.
	ours []*heldToken
}

func (m *machine) drawUser() *user {
	return prefer(m, m.users, func(u *user) bool { return !u.account.ended && !u.certificate.ended })
}

func (m *machine) passwordOf(u *user) credential {
	c := credential{label: "the password of " + u.name, subject: signedInWith(u, u.password), password: u.secret}
	if m.oneIn(8) {
		c.password = otherPassword(u.secret)
		c.accepted = forbidIf(true, "the password is not the current one")
	}
	return c
}

func (m *machine) ownCredential(u *user) credential {
	if m.oneIn(3) {
		return m.passwordOf(u)
	}
	return credential{label: u.certificate.what, subject: signedInWith(u, u.certificate), key: keyOf(u.name)}
}

// drawForeigner picks a subject for a partner to assert. It can be a persistent name that a site has let out.
func (m *machine) drawForeigner() foreigner {
	names := slices.Clone(foreignNames)
	for _, given := range m.names.held {
		if given.format == persistent && len(names) < len(foreignNames)+3 {
			names = append(names, given.value)
		}
	}
	return foreigner{prefer(m, m.partners, func(p *partner) bool { return !p.trust.ended }), pick(m, names...)}
}

func (m *machine) drawVersion() tokens.Version {
	return pick(m, tokens.SAML20, tokens.SAML20, tokens.SAML11, tokens.JWT)
}

// partnerToken has a partner vouch for a subject, with any address. edit has the last word.
func (m *machine) partnerToken(f foreigner, edit func(*tokens.Assertion)) credential {
	address := pick(m, addresses...)
	lifetime := pick(m, time.Minute, 20*time.Minute, time.Hour, time.Hour)
	until := m.now().Add(lifetime)
	version := m.drawVersion()
	text := m.service.Forge(f.partner.id, keyOf(f.partner.id), func(a *tokens.Assertion) {
		a.Version = version
		a.Subject.Name = f.nameID()
		a.Conditions.NotOnOrAfter = until
		a.Claims = *emailClaim(address)
		a.Authentications = []tokens.Authentication{{Instant: a.IssueInstant, Method: "urn:any"}}
		if edit != nil {
			edit(a)
		}
	})
	return credential{
		label:   fmt.Sprintf("the word of %s for %q <%s>, for %s", f.partner.id, f.name, address, lifetime),
		subject: m.vouchedFor(f, address, until),
		wire:    m.parse(text),
	}
}

func (f foreigner) nameID() tokens.NameID {
	if strings.Contains(f.name, "@") {
		return tokens.NameID{Value: f.name, Format: tokens.FormatEmail}
	}
	return tokens.NameID{Value: f.name}
}

func (m *machine) parse(text string) *wstrust.Token {
	wire, err := wstrust.ParseToken([]byte(text))
	OK(m.t, err)
	return wire
}

// drawToken prefers one of our tokens that fits. Among those, it prefers one that is valid.
func (m *machine) drawToken(fits func(*heldToken) bool) *heldToken {
	fitting := slices.DeleteFunc(slices.Clone(m.tokens), func(t *heldToken) bool { return !fits(t) })
	if len(fitting) == 0 || m.oneIn(8) {
		fitting = m.tokens
	}
	return prefer(m, fitting, func(t *heldToken) bool { return m.isValid(&t.token).isAllowed() })
}

func (m *machine) hasTokenFrom(s *source) bool {
	return slices.ContainsFunc(m.tokens, func(t *heldToken) bool { return slices.Contains(t.subject.sources, s) })
}

func showing(held *heldToken, accepted verdict) credential {
	return credential{
		label: held.self.what, subject: held.bearer(), accepted: accepted, wire: held.wire, ours: []*heldToken{held},
	}
}

func isUnusedCredential(t *heldToken) bool { return t.site.kind == tokenEndpoint && !t.used }

// tokenCredential is a token with which a caller signs in. It is mostly about u, unless that is nil.
func (m *machine) tokenCredential(u *user) credential {
	fits := func(t *heldToken) bool { return isUnusedCredential(t) && (u == nil || t.subject.user == u) }
	if slices.ContainsFunc(m.tokens, fits) && !m.oneIn(3) || len(m.tokens) > 0 && m.oneIn(8) {
		held := m.drawToken(fits)
		return showing(held, m.mayPresent(&held.token, tokenEndpoint))
	}
	for _, p := range m.partners {
		for _, name := range foreignNames {
			if f := (foreigner{p, name}); u != nil && m.links[f].user == u {
				return m.partnerToken(f, nil)
			}
		}
	}
	return m.partnerToken(m.drawForeigner(), nil)
}

// subjectToken is a token that a caller hands in about someone else.
func (m *machine) subjectToken() credential {
	if len(m.tokens) == 0 || m.oneIn(5) {
		return m.partnerToken(m.drawForeigner(), nil)
	}
	held := m.drawToken(func(*heldToken) bool { return true })
	return showing(held, m.mayHandIn(&held.token))
}

func (m *machine) clientWith(c credential) *wstrust.Client {
	client := m.trustClient(c.key)
	client.Token = c.wire
	if c.password != "" {
		client.Username = c.subject.name
		client.Password = c.password
	}
	return client
}

// drawAudience leaves out the impostor, whose name over WS-Trust is just another for the site that it mimics.
func (m *machine) drawAudience() *site {
	sites := slices.DeleteFunc(slices.Clone(m.sites), func(s *site) bool { return s.kind == impostor })
	return prefer(m, sites, func(s *site) bool { return s.kind == ordinary && s.registered })
}

func (m *machine) requestFor(s *site) wstrust.Request {
	version := m.drawVersion()
	if s.kind == signInPage {
		version = tokens.SAML20
	}
	return wstrust.Request{
		AppliesTo: s.id, TokenType: version.Type(), KeyType: proofkeys.Bearer,
		Lifetime: pick(m, 0, 0, time.Minute, 10*time.Hour),
	}
}

func (m *machine) issue() {
	s := m.drawAudience()
	if m.oneIn(3) {
		s = m.siteLabelled("our entity ID")
	}
	m.issueFor(s)
}

func (m *machine) issueFor(s *site) {
	request := m.requestFor(s)
	u := m.drawUser()
	var c credential
	kind := pick(m, "Issue", "Issue", "Issue", "Issue by token", "Issue by token", "Issue by token", "Issue by card")
	switch kind {
	case "Issue":
		c = m.ownCredential(u)
	case "Issue by token":
		c = m.tokenCredential(nil)
	case "Issue by card":
		c = m.passwordOf(u)
		c.subject = c.subject.endingWith(u.card)
		c.subject.byCard = true
		request.CardID = u.cardID
		request.TokenType = tokens.TypeSAML11
	}
	m.t.Logf("%s with %s", kind, c.label)
	wire, refusal := m.clientWith(c).Issue(m.t.Context(), request)
	o := order{kind: kind, subject: c.subject, site: s, door: c.accepted, spends: c.ours}
	if held := m.settle(o, wire, refusal); held != nil {
		held.renewable = kind == "Issue"
	}
}

func (m *machine) drawDelegate(mode delegation, s *site) *user {
	return prefer(m, m.users, func(u *user) bool { return slices.Contains(s.delegates[mode], u) })
}

// delegationOrder is for a caller who asks for the token of another credential's subject.
func (m *machine) delegationOrder(kind string, mode delegation, caller, about credential, s *site) order {
	m.t.Logf("%s with %s, about %s", kind, caller.label, about.label)
	return order{
		kind: kind, subject: about.subject.delegatedTo(caller.subject),
		site: s, heldByAnother: true,
		door: all(
			caller.accepted, about.accepted, m.mayDelegate(caller.subject, mode, s),
			openIf(caller.wire == about.wire),
		),
		spends: slices.Concat(caller.ours, about.ours),
	}
}

func (m *machine) delegate() {
	s := m.drawAudience()
	mode := pick(m, actAs, onBehalfOf)
	u := m.drawDelegate(mode, s)
	caller := m.ownCredential(u)
	if m.oneIn(4) {
		caller = m.tokenCredential(u)
	}
	about := m.subjectToken()
	request := m.requestFor(s)
	if mode == actAs {
		request.ActAs = about.wire
	} else {
		request.OnBehalfOf = about.wire
	}
	o := m.delegationOrder(string(mode), mode, caller, about, s)
	wire, refusal := m.clientWith(caller).Issue(m.t.Context(), request)
	m.settle(o, wire, refusal)
}

// drawOwner mostly picks the user whom a principal stands for.
func (m *machine) drawOwner(p principal) *user {
	return prefer(m, m.users, func(u *user) bool { return u == p.user })
}

func (m *machine) convert() {
	s := m.drawAudience()
	about := m.subjectToken()
	caller := m.ownCredential(m.drawOwner(about.subject))
	isForUs := len(about.ours) == 0 || about.ours[0].site.kind == tokenEndpoint
	o := m.delegationOrder("conversion", onBehalfOf, caller, about, s)
	if isForUs || caller.subject.user == about.subject.user {
		// Whoever has a token for us could as well sign in with it, so converting it is no delegation.
		o.subject = about.subject.perhapsEndingWith(caller.subject.sources...)
		o.heldByAnother = false
		o.door = all(caller.accepted, about.accepted, m.stands(caller.subject))
	}
	wire, refusal := m.clientWith(caller).Convert(m.t.Context(), about.wire, m.requestFor(s))
	m.settle(o, wire, refusal)
}

func setOAuthToken(form url.Values, parameter string, wire *wstrust.Token) {
	const types = "urn:ietf:params:oauth:token-type:"
	form.Set(parameter, wire.JWT+string(wire.XML))
	switch {
	case wire.JWT != "":
		form.Set(parameter+"_type", types+"jwt")
	case strings.Contains(string(wire.XML), "MajorVersion="):
		form.Set(parameter+"_type", types+"saml1")
	default:
		form.Set(parameter+"_type", types+"saml2")
	}
}

func (m *machine) exchangeByOAuth() {
	s := m.drawAudience()
	form := url.Values{
		"grant_type":           {"urn:ietf:params:oauth:grant-type:token-exchange"},
		"requested_token_type": {"urn:ietf:params:oauth:token-type:" + pick(m, "saml2", "saml1", "jwt")},
		"audience":             {s.id},
	}
	var o order
	if m.oneIn(4) {
		actor := m.tokenCredential(m.drawDelegate(actAs, s))
		about := m.subjectToken()
		setOAuthToken(form, "actor_token", actor.wire)
		setOAuthToken(form, "subject_token", about.wire)
		o = m.delegationOrder("OAuth", actAs, actor, about, s)
	} else {
		c := m.tokenCredential(nil)
		m.t.Logf("OAuth with %s", c.label)
		setOAuthToken(form, "subject_token", c.wire)
		o = order{kind: "OAuth", subject: c.subject, site: s, heldByAnother: true, door: c.accepted, spends: c.ours}
	}
	o.door = all(o.door, forbidIf(!reaches(m.clientSites, s), "the client's list lacks the site"))

	request := m.newRequest(http.MethodPost, "/oauth/token", "application/x-www-form-urlencoded", form.Encode())
	request.SetBasicAuth(clientID, m.clientSecret)
	body, refusal := m.send(m.httpClient(""), request)
	var wire *wstrust.Token
	if refusal == nil {
		var answer struct {
			Token string `json:"access_token"`
		}
		OK(m.t, json.Unmarshal([]byte(body), &answer))
		wire = m.parse(answer.Token)
	}
	m.settle(o, wire, refusal)
}

// renew goes on for a while if it can, because a long line of renewals is a case of its own.
func (m *machine) renew() {
	if len(m.tokens) == 0 {
		return
	}
	held := m.drawToken(func(t *heldToken) bool { return t.renewable })
	for range pick(m, 1, 1, 1, 1, 5) {
		if held = m.renewOnce(held); held == nil {
			return
		}
	}
}

func (m *machine) renewOnce(old *heldToken) *heldToken {
	caller := m.ownCredential(m.drawOwner(old.subject))
	m.t.Logf("Renew %s with %s", old.self.what, caller.label)
	subject, before := old.renewal()
	door := all(
		caller.accepted, m.stands(caller.subject), m.stands(old.bearer()),
		forbidIf(m.hasExpired(&old.token), "the token has expired"),
		forbidIf(!old.renewable, "the token is not renewable"),
		forbidIf(caller.subject.user != old.subject.user, "the token is not the caller's"),
		openIf(old.used),
	)
	wire, refusal := m.clientWith(caller).Renew(m.t.Context(), old.wire, 0)
	subject = subject.perhapsEndingWith(caller.subject.sources...)
	held := m.settle(order{kind: "Renew", subject: subject, site: old.site, door: door}, wire, refusal)
	if held != nil {
		held.renewable = true
		held.renews = before
		held.original = old.original
	}
	return held
}

func (m *machine) cancel() {
	if len(m.tokens) == 0 {
		return
	}
	held := m.drawToken(func(t *heldToken) bool {
		return t.subject.user != nil && m.hasTokenFrom(t.self)
	})
	caller := m.ownCredential(m.drawOwner(held.subject))
	m.t.Logf("Cancel %s with %s", held.self.what, caller.label)
	isOwner := caller.subject.user == held.subject.user
	v := all(
		caller.accepted, m.stands(caller.subject),
		// The last delegate may cancel too. The model does not follow who that is.
		forbidIf(!isOwner && !held.subject.delegated, "the token is not the caller's"),
		openIf(!isOwner || !m.isValid(&held.token).isAllowed()),
	)
	refusal := m.clientWith(caller).Cancel(m.t.Context(), held.wire)
	m.judge("Cancel", v, refusal)
	if refusal == nil {
		held.cancel()
	}
}

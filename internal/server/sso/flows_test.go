package sso_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func (s scene) storeTicketKey(entityID string, key pullticket.Key, after time.Duration) {
	s.EditParty(entityID, func(p *model.RelyingParty) {
		p.TicketKeys = append(p.TicketKeys, s.Store.SealTicketKey(key, s.Clock.Now().Add(after)))
	})
}

func (s scene) addTicketKey(entityID, id string, after time.Duration) {
	s.storeTicketKey(entityID, pullticket.NewKey(id, pullticket.GCM), after)
}

// The sketch's §2.1.
func TestTicketAndPull(t *testing.T) {
	s := newScene(t)
	old := pullticket.NewKey("1", pullticket.CTRWithHMAC)
	next := pullticket.NewKey("2", pullticket.GCM)
	site := s.StartSite(relyingparty.SignOn{Protocol: relyingparty.Tickets, TicketKeys: []string{old.Text(), next.Text()}})
	s.refused(s.Get(site.URL), "no ticket key")
	s.storeTicketKey(site.URL, old, 0)
	s.storeTicketKey(site.URL, next, time.Hour)
	s.refused(s.Get(s.URL+"/saml2/sso?state=a+b&ticketFor="+site.URL), "not an XML name")
	s.refused(s.Get(s.URL+"/saml2/sso?reply=https://other.test/&ticketFor="+site.URL), "not registered")

	for _, key := range []pullticket.Key{old, next} {
		b := s.inAnotherBrowser()
		thief := s.inAnotherBrowser()
		b.Hold = "signon/acs"
		thief.Hold = "/saml2/sso"
		answer := b.signIn(b.Get(site.URL + "finance"))
		opened, err := pullticket.Open(answer.Fields.Get("ticket"), []pullticket.Key{key}, s.Clock.Now())
		OK(t, err)
		Equal(t, opened.Account, "alice")
		Equal(t, thief.Get(answer.Action).Status, http.StatusForbidden)
		Equal(t, thief.Get(Replace(t, answer.Action, answer.Fields.Get("state"), thief.Get(site.URL).Fields.Get("state"))).Status, http.StatusForbidden)

		address, _ := url.Parse(site.URL)
		cookies := b.Agent.Client.Jar.Cookies(address)
		b.Hold = ""
		Equal(t, b.Get(Replace(t, answer.Action, "ticket=", "ticket=A")).Status, http.StatusForbidden)
		Equal(t, b.Get(answer.Action).Text, "Hello alice, Alice, by 2.0 at /finance")
		b.Agent.Client.Jar.SetCookies(address, cookies)
		Equal(t, b.Get(answer.Action).Status, http.StatusForbidden)
		s.Clock.Advance(time.Hour)
	}
}

func (s scene) enforce(entityID, origin string, next http.Handler) http.Handler {
	handler, err := s.requester(entityID, "rp", "").Enforce(relyingparty.Enforcement{Origin: origin}, next)
	OK(s.t, err)
	return handler
}

const financePolicy = `permit(principal, action == Action::"GET", resource) when { resource.path like "/finance*" && principal has role && principal.role.contains("editor") };`

// The sketch's §2.4.
func TestDelegatedDecision(t *testing.T) {
	s := newScene(t)
	key := pullticket.NewKey("1", pullticket.GCM)
	site := s.StartSite(relyingparty.SignOn{Protocol: relyingparty.Tickets, TicketKeys: []string{key.Text()}}, func(site ststest.Site, page http.Handler) http.Handler {
		return s.enforce(site.URL, site.URL, page)
	})
	s.storeTicketKey(site.URL, key, 0)
	Equal(t, s.signIn(s.Get(site.URL+"finance")).Status, http.StatusServiceUnavailable)
	s.allow(site.URL, "rp")
	s.policy("finance", financePolicy)
	Contains(t, s.Get(site.URL+"finance").Text, "Hello alice")
	Equal(t, s.Get(site.URL+"ops").Status, http.StatusForbidden)
	Equal(t, s.Get(site.URL+"ops/%2e%2e/finance").Status, http.StatusBadRequest)
	Equal(t, s.Submit(Page{URL: site.URL, Action: site.URL + "finance", Fields: url.Values{}}).Status, http.StatusForbidden)

	s.AddUser("bob", func(*model.User) {})
	b := s.inAnotherBrowser()
	Equal(t, b.Submit(b.Get(site.URL+"finance"), "username", "bob", "password", ststest.Password).Status, http.StatusForbidden)

	OK(t, s.Stop())
	Equal(t, s.Get(site.URL+"finance").Status, http.StatusOK)
	s.Clock.Advance(5 * time.Minute)
	Equal(t, s.Get(site.URL+"finance").Status, http.StatusServiceUnavailable)
}

// The sketch's §2.3.
func TestClientCertificateAndPull(t *testing.T) {
	s := newScene(t)
	s.allow(ststest.PlainRP, "rp")
	s.policy("finance", financePolicy)
	s.EditUser("alice", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: Pair(t, "user").Certificate}} })
	store := httptest.NewUnstartedServer(s.enforce(ststest.PlainRP, "https://store.test", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "the figures") })))
	store.TLS = &tls.Config{ClientAuth: tls.RequestClientCert, MinVersion: tls.VersionTLS12}
	store.StartTLS()
	defer store.Close()
	s.Roots.AddCert(store.Certificate())
	Equal(t, s.inAnotherBrowser(Pair(t, "user").TLS()).Get(store.URL+"/finance").Text, "the figures")
	Equal(t, s.inAnotherBrowser(Pair(t, "stranger").TLS()).Get(store.URL+"/finance").Status, http.StatusForbidden)
	Equal(t, s.Get(store.URL+"/finance").Status, http.StatusForbidden)
}

// The sketch's §2.5: the site never calls the issuer.
func TestSAMLAwareClient(t *testing.T) {
	s := newScene(t)
	token, err := s.Service.Client().Issue(t.Context(), wstrust.Request{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML20, KeyType: proofkeys.Bearer})
	OK(t, errors.Join(err, s.Stop()))
	verifier, err := relyingparty.NewVerifier(s.Options())
	OK(t, err)
	store := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if token, err := verifier.Verify(r.Context(), []byte(r.PostFormValue("assertion")), relyingparty.Presentation{}); err == nil {
			fmt.Fprint(w, token.Claims.Values(claims.Role))
		}
	}))
	defer store.Close()
	form := Page{URL: store.URL, Action: store.URL, Fields: url.Values{"assertion": {string(token.XML)}}}
	Equal(t, s.Submit(form).Text, "[reader editor]")
	Equal(t, s.Submit(form).Text, "")
}

func (s scene) persistentName() tokens.NameID {
	return s.token(s.ask(samlp.AuthnRequest{NameFormat: tokens.FormatPersistent})).Subject.Name
}

func TestARelyingPartyManagesOnlyItsOwnNames(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	own := s.allow(ststest.PlainRP, "rp")
	other := s.allow(ststest.EncryptedRP, "partner")
	s.signIn(s.ask(samlp.AuthnRequest{}))
	name := s.persistentName()
	bare := named(name.Value, tokens.FormatPersistent)
	OK(t, failure(own.Attributes(ctx, bare, claims.Set{})))
	Equal(t, failure(other.Attributes(ctx, bare, claims.Set{})), relyingparty.ErrUnknownSubject)
	Equal(t, other.Terminate(ctx, bare.Name), relyingparty.ErrUnknownSubject)
	Fails(t, s.requester(ststest.PlainRP, "stranger", "").Terminate(ctx, name), denied)

	OK(t, own.SetAlias(ctx, name, markup))
	name.SPProvidedID = markup
	user, err := s.Store.User(ctx, "alice")
	OK(t, err)
	sessions, err := s.Store.SessionsOf(ctx, user.ID, s.Clock.Now())
	OK(t, err)
	Equal(t, sessions[0].Participants[1].Name, name)
	Equal(t, s.persistentName(), name)
	OK(t, own.Terminate(ctx, name))
	Equal(t, failure(own.Attributes(ctx, bare, claims.Set{})), relyingparty.ErrUnknownSubject)
	fresh := s.persistentName()
	Equal(t, fresh.Value != name.Value, true)
	Equal(t, fresh.SPProvidedID, "")
}

func TestNameMapping(t *testing.T) {
	s := newScene(t)
	ctx := t.Context()
	q := s.allow(ststest.PlainRP, "partner")
	target := s.allow(ststest.EncryptedRP, "rp")
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.EncryptedRP)), denied)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.MapsTo = []string{ststest.EncryptedRP} })
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.PlainRP)), denied)
	encrypted, err := q.MapName(ctx, alice.Name, ststest.EncryptedRP)
	OK(t, err)
	holder, err := xmltree.Parse(fmt.Appendf(nil, "<a>%s</a>", encrypted), xmltree.Options{})
	OK(t, err)
	name, err := saml.ReadName(holder, xmlenc.Decrypter{Keys: Decrypters(t, "rp")})
	OK(t, err)
	Lacks(t, string(encrypted), name.Value)
	a, err := target.Attributes(ctx, tokens.Subject{Name: name}, claims.Set{})
	OK(t, err)
	Equal(t, a.Claims.First(claims.GivenName), "Alice")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.MapsTo = append(p.MapsTo, ststest.PlainRP) })
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.PlainRP)), "no key to encrypt")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.MapsTo = p.MapsTo[:1] })
	s.EditParty(ststest.EncryptedRP, s.expire)
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.EncryptedRP)), denied)
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) {
		p.Origin = model.Origin{}
		p.Rules = ststest.Rules(t, "require role admin")
	})
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.EncryptedRP)), "no persistent name")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Queries = false })
	Fails(t, failure(q.MapName(ctx, alice.Name, ststest.EncryptedRP)), denied)
}

func TestNamesChangeByRedirectFromEitherSide(t *testing.T) {
	s := newScene(t)
	changes := new(Buffer)
	site := s.StartSite(relyingparty.SignOn{NameChanged: func(_ context.Context, old tokens.NameID, newValue string) error {
		fmt.Fprintf(changes, "%s>%s;", old.Value, newValue)
		if strings.Count(changes.String(), ";") == 1 {
			return io.ErrClosedPipe
		}
		return nil
	}})
	s.EditParty(site.URL, func(p *model.RelyingParty) { p.NameFormat = tokens.FormatPersistent })
	current := func() string { return strings.TrimSuffix(strings.Fields(s.Get(site.URL).Text)[1], ",") }
	s.signIn(s.Get(site.URL))
	first := current()
	page := s.Get(s.URL + "/saml2/names?rp=" + site.URL)
	s.Header.Set("Sec-Fetch-Site", "cross-site")
	Contains(t, s.Submit(page).Text, "Use a new name")
	s.Header.Del("Sec-Fetch-Site")
	s.refused(s.Submit(page), "RequestDenied")
	Equal(t, current(), first)

	Contains(t, s.Submit(page).Text, "by a new name")
	second := current()
	Contains(t, s.Submit(page, "terminate", "yes").Text, "someone new")
	third := current()
	Contains(t, s.Submit(s.Get(site.URL+"signon/unlink")).Text, "is unlinked")
	Contains(t, changes.String(), first+">"+second+";"+second+">;"+third+">;")
	Equal(t, len(map[string]bool{first: true, second: true, third: true, current(): true}), 4)
}

package modeltest_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/pullticket"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/wstrust"
)

// tokensRemembered is how many of the newest tokens later steps can use.
const tokensRemembered = 24

// A machine takes each step twice: at a real service, and in the model.
type machine struct {
	world
	t       run
	counts  tally
	service *ststest.Service
	admin   *admin.Service
	// verifier reads any token of the service, whoever it is for.
	verifier *relyingparty.Verifier

	// clients has an HTTP client for each name of a TLS key, and for "".
	clients      map[string]*http.Client
	accounts     map[*site]siteAccount
	clientSecret string
	feed         *feed
	browsers     []*browser
	tokens       []*heldToken

	// serial numbers the users, sessions and tokens. changes counts what admins have done.
	serial, changes int
}

// A siteAccount has the secrets of a site that may fetch assertions.
type siteAccount struct {
	secret    string
	ticketKey pullticket.Key
}

// A heldToken is a token of the model, with the real one.
type heldToken struct {
	token
	wire *wstrust.Token
	read *relyingparty.Token
	// changes is the machine's count when it was issued.
	changes int
	// checked describes the circumstances in which the service was last asked about it.
	checked string
}

func (m *machine) next() int {
	m.serial++
	return m.serial
}

// httpClient returns a client that shows the named key's certificate, or none for "".
func (m *machine) httpClient(key string) *http.Client {
	switch {
	case m.clients[key] != nil:
	case key == "":
		m.clients[key] = m.service.HTTPClient()
	default:
		m.clients[key] = m.service.HTTPClient(Pair(m.t, key).TLS())
	}
	return m.clients[key]
}

func (m *machine) trustClient(key string) *wstrust.Client {
	return &wstrust.Client{URL: m.service.URL + "/trust", HTTPClient: m.httpClient(key), Now: m.now}
}

func (m *machine) newRequest(method, path, contentType, body string) *http.Request {
	request, err := http.NewRequestWithContext(m.t.Context(), method, m.service.URL+path, strings.NewReader(body))
	OK(m.t, err)
	request.Header.Set("Content-Type", contentType)
	return request
}

// send returns the answer's body, and an error too unless its status is 200.
func (m *machine) send(client *http.Client, request *http.Request) (string, error) {
	response, err := client.Do(request)
	OK(m.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	OK(m.t, err)
	if response.StatusCode != http.StatusOK {
		return string(body), fmt.Errorf("%s %.300s", response.Status, body)
	}
	return string(body), nil
}

// sender writes an entity's SAML messages, signed with the named key unless that is "".
func (m *machine) sender(entityID, key string) samlp.Sender {
	sender := samlp.Sender{EntityID: entityID, Now: m.now()}
	if key != "" {
		sender.Pair = Pair(m.t, key)
	}
	return sender
}

func (m *machine) soapRequest(sender samlp.Sender, message *etree.Element) *http.Request {
	envelope := samlp.Envelope(message)
	OK(m.t, sender.Sign(message))
	text, err := xmltree.Marshal(envelope.Root)
	OK(m.t, err)
	return m.newRequest(http.MethodPost, "/saml2/soap", "text/xml", string(text))
}

// fetch has a site ask for an assertion that was kept for it.
func (m *machine) fetch(s *site, id string) (string, error) {
	request := m.newRequest(http.MethodGet, "/saml2/assertion?ID="+url.QueryEscape(id), "", "")
	request.SetBasicAuth(url.QueryEscape(s.id), m.accounts[s].secret)
	return m.send(m.httpClient(""), request)
}

// An order is a request for a token, as the model sees it.
type order struct {
	kind    string
	subject principal
	site    *site
	// format is unspecified when empty.
	format        nameFormat
	heldByAnother bool
	// door is the verdict of the rules about this kind of request alone.
	door verdict
	// spends has the tokens that were presented.
	spends []*heldToken
}

// settle judges the answer to an order, and checks the token if there is one. It returns nil for a refusal.
func (m *machine) settle(o order, wire *wstrust.Token, refusal error) *heldToken {
	if o.format == "" {
		o.format = unspecified
	}
	name := nameAt(o.site, o.subject, o.format)
	m.t.Logf("    for %s at %s, named %q (%s)", o.subject.identity(), o.site.label, name.value, o.format)
	m.judge(o.kind, all(o.door, m.mayGet(o.subject, o.site, o.heldByAnother), m.mayName(name)), refusal)
	if refusal != nil {
		return nil
	}
	read, err := m.verifier.Verify(m.t.Context(), append([]byte(wire.JWT), wire.XML...), relyingparty.Presentation{})
	OK(m.t, err)
	// A card's token has a name identifier only for a site that needs one.
	if o.site.kind != signInPage || read.Subject.Name.Value != "" {
		m.checkName(name, read.Subject.Name.Value)
	}
	if audiences := read.Conditions.Audiences(); !slices.Equal(audiences, []string{o.site.id}) {
		m.t.Fatalf("%s gave a token for %q, and not for %s", o.kind, audiences, o.site.label)
	}
	expires := read.Conditions.NotOnOrAfter
	if until := o.subject.until; !until.IsZero() && expires.After(until) {
		m.t.Fatalf("%s gave a token that outlasts its source by %s", o.kind, expires.Sub(until))
	}
	for _, spent := range o.spends {
		spent.used = spent.used || spent.site.kind == tokenEndpoint
	}
	held := &heldToken{wire: wire, read: read, changes: m.changes}
	held.token = token{
		subject: o.subject, original: o.subject, site: o.site,
		self: newSource("token %d", m.next()), issued: m.now(), expires: expires,
	}
	m.t.Logf("    that is %s (%s), for %s", held.self.what, read.Version, expires.Sub(m.now()))
	m.tokens = append(m.tokens[max(len(m.tokens)+1-tokensRemembered, 0):], held)
	return held
}

// checkName holds that a token names its subject as the model does, and as no other subject is named there.
func (m *machine) checkName(want naming, got string) {
	if want.format == persistent {
		want.value = got
	}
	if got == "" || got != want.value {
		m.t.Fatalf("%s is named %q at %s, want %q", want.subject.identity(), got, want.site.label, want.value)
	}
	if i := slices.IndexFunc(m.names.held, want.isRival); i >= 0 {
		other := m.names.held[i].subject
		m.t.Fatalf("%s and %s share a name at %s", want.subject.identity(), other.identity(), want.site.label)
	}
	m.names.record(want)
}

// checkInvariants runs after every step. It asks the service about each token whose circumstances have changed.
func (m *machine) checkInvariants() {
	m.releaseNames()
	for _, b := range m.browsers {
		for _, s := range b.sessions {
			m.reconsider(s)
		}
	}
	for _, held := range m.tokens {
		valid := m.isValid(&held.token)
		circumstances := valid.String()
		if u := held.subject.user; u != nil {
			// What an admin puts back must revive nothing.
			circumstances += fmt.Sprint(u.account.ended, u.certificate.ended, m.userNamed(u.name) == nil)
			circumstances += fmt.Sprint(m.links[held.subject.via].user == u)
		}
		if circumstances != held.checked {
			held.checked = circumstances
			m.t.Logf("  the service is asked about %s", held.self.what)
			m.judge("Validate", valid, m.validate(held))
			m.checkKept(held)
		}
	}
}

func (m *machine) validate(held *heldToken) error {
	status, err := m.trustClient(keyOf(auditor)).Validate(m.t.Context(), held.wire, "")
	OK(m.t, err)
	if !status.Valid {
		return errors.New(status.Reason)
	}
	return nil
}

func (m *machine) checkKept(held *heldToken) {
	if held.site.kind != ordinary || !held.site.registered || held.wire.JWT != "" {
		return
	}
	_, refusal := m.fetch(held.site, held.read.ID)
	// An assertion is also withheld once a claim in it would no longer be given, which the model does not follow.
	mayBeStale := openIf(held.changes != m.changes)
	unexpired := forbidIf(m.hasExpired(&held.token), "the token has expired")
	m.judge("kept assertion", all(m.stands(held.bearer()), unexpired, mayBeStale), refusal)
}

func failure[T any](_ T, err error) error { return err }

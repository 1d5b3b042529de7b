package relyingparty_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	tokens20 "example.com/cardbridge/tokens/saml20"
)

const siteURL = "https://site.test/"

var (
	success = samlp.Status{Code: samlp.Success}
	alice   = tokens.Subject{Name: tokens.NameID{Value: "alice", Format: tokens.FormatPersistent}}
)

// A provider is an identity provider on loopback that says what a test tells it to.
type provider struct {
	t      *testing.T
	server *httptest.Server
	clock  *Clock

	mutex   sync.Mutex
	entity  *etree.Element
	status  samlp.Status
	content string
	queries int
}

// newProvider publishes urn:idp with the key "ec-idp", and every service.
func newProvider(t *testing.T) *provider {
	t.Helper()
	p := &provider{t: t, clock: NewClock(time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC))}
	p.server = httptest.NewTLSServer(p)
	t.Cleanup(p.server.Close)
	p.publish("ec-idp", func(*etree.Element) {})
	return p
}

// publish replaces the metadata with one that has the named key, after edit.
func (p *provider) publish(key string, edit func(entity *etree.Element)) {
	role := func(binding metadata.Binding, services ...metadata.Service) metadata.Role {
		role := metadata.Role{SigningKeys: []proofkeys.Key{proofkeys.FromCertificate(Pair(p.t, key).Certificate)}}
		for _, service := range services {
			endpoint := metadata.Endpoint{Service: service, Binding: binding, URL: p.server.URL}
			role.Endpoints = append(role.Endpoints, endpoint)
		}
		return role
	}
	browser := role(metadata.Redirect, metadata.Logout, metadata.ManageName, metadata.SignOn)
	direct := role(metadata.SOAP, metadata.ManageName, metadata.MapName)
	browser.Endpoints = append(browser.Endpoints, direct.Endpoints...)
	entity := metadata.NewEntity("urn:idp")
	metadata.AddSAMLRole(entity, "IDPSSODescriptor", browser)
	metadata.AddSAMLRole(entity, "AttributeAuthorityDescriptor",
		role(metadata.SOAP, metadata.AttributeQueries, metadata.AssertionRequests))
	metadata.AddSAMLRole(entity, "PDPDescriptor", role(metadata.SOAP, metadata.DecisionQueries))
	metadata.TokenService{SigningKeys: browser.SigningKeys, Address: p.server.URL, PassiveAddress: p.server.URL}.AddTo(entity)
	edit(entity)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.entity = entity
}

// without is an edit of the metadata that removes the elements with these names.
func without(names ...string) func(*etree.Element) {
	return func(entity *etree.Element) {
		for _, name := range names {
			for _, e := range entity.FindElements("//" + name) {
				e.Parent().RemoveChild(e)
			}
		}
	}
}

// answerWith sets the answer to every query. content is an assertion, or "".
func (p *provider) answerWith(status samlp.Status, content string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.status = status
	p.content = content
}

func (p *provider) queriesSoFar() int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.queries
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if err := p.serve(w, r); err != nil {
		p.t.Errorf("the provider: %v", err)
	}
}

func (p *provider) serve(w http.ResponseWriter, r *http.Request) error {
	if r.Method == http.MethodGet {
		xml, err := xmltree.Marshal(p.entity)
		_, _ = w.Write(xml)
		return err
	}
	p.queries++
	query, _, err := samlp.FromSOAP(r.Body)
	if err != nil {
		return err
	}
	var content *etree.Element
	if p.content != "" {
		content, err = xmltree.Parse([]byte(p.content), xmltree.Options{})
		if err != nil {
			return err
		}
	}
	kind := "Response"
	if query.Kind == "ManageNameIDRequest" {
		kind = "ManageNameIDResponse"
	}
	// The connection vouches for the answer.
	unsigned := samlp.Sender{EntityID: "urn:idp", Now: p.clock.Now()}
	return unsigned.Reply(w, unsigned.Response(kind, "", query.ID, p.status, content))
}

func (p *provider) sender() samlp.Sender {
	return samlp.Sender{EntityID: "urn:idp", Pair: Pair(p.t, "ec-idp"), Now: p.clock.Now()}
}

// assertion returns one about alice for the site, signed with the named key after edit.
func (p *provider) assertion(key string, edit func(*tokens.Assertion)) string {
	p.t.Helper()
	now := p.clock.Now()
	a := tokens.Assertion{
		Issuer: "urn:idp", IssueInstant: now, Subject: alice,
		Conditions: tokens.Conditions{
			NotOnOrAfter: now.Add(time.Hour), AudienceRestrictions: [][]string{{siteURL}},
		},
		Authentications: []tokens.Authentication{{Instant: now, Method: "urn:password", SessionIndex: "1"}},
	}
	edit(&a)
	xml, err := tokens20.Sign(a, tokens20.SignOptions{Key: Pair(p.t, key).Key})
	OK(p.t, err)
	return string(xml)
}

// isRefusal stops the test unless err is a refusal for reason, with these words in it.
func isRefusal(t *testing.T, err error, reason relyingparty.Reason, words ...string) {
	t.Helper()
	Fails(t, err, words...)
	refusal, ok := errors.AsType[*relyingparty.Error](err)
	if !ok || refusal.Reason != reason {
		t.Fatalf("got %v, want a refusal for %s", err, reason)
	}
}

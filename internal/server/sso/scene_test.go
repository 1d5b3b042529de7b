package sso_test

import (
	"cmp"
	"crypto/tls"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
)

const (
	acs     = "https://rp.example.test/acs"
	markup  = `"><script>alert(1)</script>&ä`
	classes = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
)

// A scene is a browser at a service whose plain relying party has a reply URL, where the browser stops.
type scene struct {
	*ststest.Service
	*Agent
	t *testing.T
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := ststest.Start(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.ReplyURLs = []string{acs}
		p.SigningCertificates = []model.Certificate{{Certificate: Pair(t, "rp").Certificate}}
	})
	return scene{Service: s, t: t}.inAnotherBrowser()
}

func (s scene) inAnotherBrowser(certificates ...tls.Certificate) scene {
	s.Agent = NewAgent(s.t, s.HTTPClient(certificates...))
	s.Hold = ".example.test"
	return s
}

func (s scene) signIn(p Page) Page {
	s.t.Helper()
	Contains(s.t, p.Text, `name="password"`)
	return s.Submit(p, "username", "alice", "password", ststest.Password)
}

// sender writes the relying party's messages, signed with testenv's key of that name unless it is empty.
func (s scene) sender(key string) samlp.Sender {
	sender := samlp.Sender{EntityID: ststest.PlainRP, Now: s.Clock.Now()}
	if key != "" {
		sender.Pair = Pair(s.t, key)
	}
	return sender
}

// carry has the browser take a message to its destination.
func (s scene) carry(sender samlp.Sender, binding metadata.Binding, e *etree.Element, edit ...func(string) string) Page {
	s.t.Helper()
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		recorded := httptest.NewRecorder()
		_ = sender.Send(recorded, r, binding, e, markup)
		address := recorded.Header().Get("Location")
		for _, change := range edit {
			address = change(address)
		}
		if address != "" {
			http.Redirect(w, r, address, http.StatusFound)
		}
		_, _ = recorded.Body.WriteTo(w)
	}))
	defer origin.Close()
	return s.Get(origin.URL)
}

func (s scene) ask(q samlp.AuthnRequest) Page {
	s.t.Helper()
	return s.carry(s.sender(""), metadata.Redirect, s.sender("").AuthnRequest(s.URL+"/saml2/sso", q))
}

func (s scene) response(p Page) string {
	s.t.Helper()
	xml, err := xmltree.DecodeBase64(p.Fields.Get("SAMLResponse"))
	OK(s.t, err)
	if len(xml) == 0 {
		s.t.Fatalf("no response at %s: %s", p.URL, p.Text[max(strings.Index(p.Text, "<main>"), 0):])
	}
	return string(xml)
}

func (s scene) token(p Page) *relyingparty.Token {
	s.t.Helper()
	return s.Check(s.t, []byte(cmp.Or(p.Fields.Get("wresult"), p.Fields.Get("SAMLResponse"))))
}

func (s scene) wsfed(pairs ...string) Page {
	s.t.Helper()
	query := url.Values{"wa": {"wsignin1.0"}, "wtrealm": {ststest.PlainRP}}
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	return s.Get(s.URL + "/wsfed?" + query.Encode())
}

func (s scene) refused(p Page, words string) {
	s.t.Helper()
	Contains(s.t, html.UnescapeString(p.Text), "That did not work", words)
	Equal(s.t, p.Status >= http.StatusBadRequest && len(p.Fields) == 0, true)
}

func (s scene) peer() samlp.Peer {
	return samlp.Peer{
		EntityID: ststest.EntityID, Keys: []proofkeys.Key{proofkeys.FromCertificate(Pair(s.t, "signing").Certificate)},
		Endpoints: metadata.Endpoints{{Service: metadata.ArtifactResolution, Binding: metadata.SOAP, URL: s.URL + "/saml2/soap"}},
	}
}

// bySOAP posts an envelope whose message the relying party signs.
func (s scene) bySOAP(envelope *soap.Envelope) ststest.Reply {
	s.t.Helper()
	OK(s.t, s.sender("rp").Sign(envelope.Body.ChildElements()[0]))
	message, err := xmltree.Marshal(envelope.Root)
	OK(s.t, err)
	return s.PostTo(s.t, "/saml2/soap", string(message))
}

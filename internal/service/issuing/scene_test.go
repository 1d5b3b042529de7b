package issuing_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/service/issuing"
	"example.com/cardbridge/internal/service/sessions"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const replyURL = "https://rp.example.test/acs"

// A scene gives orders without a door. It has the users alice and bob, and trusts the partner.
type scene struct {
	*ststest.Service
	t *testing.T
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := ststest.Start(t)
	s.Trust(nil)
	s.AddUser("bob", func(*model.User) {})
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.ReplyURLs = []string{replyURL}
		p.Queries = true
	})
	return scene{s, t}
}

// noCallers is a server that knows nothing of its callers.
type noCallers struct{}

func (noCallers) Address(*http.Request) netip.Addr { return netip.Addr{} }
func (noCallers) Served(*http.Request)             {}
func (noCallers) Refused(*http.Request)            {}

func (s scene) service() issuing.Service {
	log := audit.New(slog.New(slog.NewTextHandler(s.Log, nil)), s.Store, noCallers{}, s.Clock.Now)
	return issuing.New(s.Env(), nil, log.For(httptest.NewRequest(http.MethodPost, "/", nil)))
}

// caller returns a user who has just given their password.
func (s scene) caller(name string) issuing.Caller {
	s.t.Helper()
	user, err := s.Store.User(s.t.Context(), name)
	OK(s.t, err)
	return issuing.Caller{Principal: user.Principal(model.ByPassword, user.PasswordCredential(), s.Clock.Now())}
}

func bearerTerms() issuing.Terms {
	key := issuer.KeyRequest{Type: proofkeys.Bearer}
	return issuing.Terms{Terms: issuer.Terms{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML20, Key: key}}
}

func (s scene) proofKey() proofkeys.Key {
	return proofkeys.FromCertificate(Pair(s.t, "ec").Certificate)
}

func (s scene) keyTerms() issuing.Terms {
	terms := bearerTerms()
	terms.Key = issuer.KeyRequest{Type: proofkeys.Asymmetric, Public: s.proofKey()}
	return terms
}

// issue returns alice's token and its ID.
func (s scene) issue(terms issuing.Terms) (token []byte, id string) {
	s.t.Helper()
	result, err := s.service().Fulfil(s.t.Context(), issuing.Issue{Caller: s.caller("alice"), Terms: terms})
	OK(s.t, err)
	token, err = result.Text()
	OK(s.t, err)
	return token, result.Grant.Assertion.ID
}

func (s scene) signOn(user, nameFormat string) issuing.SignOn {
	order := issuing.SignOn{Login: sessions.Login{Principal: s.caller(user).Principal}}
	order.Party = ststest.PlainRP
	order.Reply = metadata.Endpoint{Binding: metadata.POST, URL: replyURL}
	order.TokenType = tokens.TypeSAML20
	order.Request.NameFormat = nameFormat
	return order
}

func (s scene) party() model.RelyingParty {
	party, _ := s.Env().Config.RelyingParty(ststest.PlainRP)
	return party
}

func wantRefusal(t *testing.T, err error, reason refusal.Reason, words string) {
	t.Helper()
	refused, ok := refusal.As(err)
	if !ok || refused.Reason != reason {
		t.Fatalf("got %#v, want the reason %d", err, reason)
	}
	Contains(t, refused.ForAdmin(), words)
}

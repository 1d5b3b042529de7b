package trust_test

import (
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

var formats = []tokens.Version{tokens.SAML11, tokens.SAML20, tokens.JWT}

// A scene is a service that trusts a partner, and has the users alice and portal.
type scene struct {
	*ststest.Service
	t *testing.T
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := scene{ststest.Start(t), t}
	s.Trust(nil)
	s.AddUser("portal", func(*model.User) {})
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.Release = []string{claims.GivenName, claims.Surname, claims.Role, claims.Name}
	})
	return s
}

// wish asks for a SAML 2.0 bearer token for the plain relying party, after edits.
func wish(edits ...func(*wstrust.Request)) wstrust.Request {
	request := wstrust.Request{AppliesTo: ststest.PlainRP, TokenType: tokens.TypeSAML20, KeyType: proofkeys.Bearer}
	for _, edit := range edits {
		edit(&request)
	}
	return request
}

func as(version tokens.Version) func(*wstrust.Request) {
	return func(r *wstrust.Request) { r.TokenType = version.Type() }
}

func to(party string) func(*wstrust.Request) { return func(r *wstrust.Request) { r.AppliesTo = party } }

func (s scene) withKey(name string) func(*wstrust.Request) {
	return func(r *wstrust.Request) {
		r.KeyType = proofkeys.Asymmetric
		r.ProofKey = Pair(s.t, name).Key
	}
}

// user returns a client that signs in by name, or not at all for "".
func (s scene) user(name string) *wstrust.Client {
	client := s.Client()
	client.Username = name
	return client
}

func (s scene) bearing(token *wstrust.Token) *wstrust.Client {
	client := s.user("")
	client.Token = token
	return client
}

func (s scene) parse(text string) *wstrust.Token {
	s.t.Helper()
	token, err := wstrust.ParseToken([]byte(text))
	OK(s.t, err)
	return token
}

func (s scene) partner(edit func(*tokens.Assertion)) *wstrust.Token {
	return s.parse(s.PartnerToken(tokens.SAML20, edit))
}

// partnerKeyToken returns a holder-of-key token with its key.
func (s scene) partnerKeyToken(version tokens.Version) *wstrust.Token {
	key := Pair(s.t, "proof").Key
	token := s.parse(s.PartnerToken(version, func(a *tokens.Assertion) {
		a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: proofkeys.FromPublicKey(key.Public())}
	}))
	token.KeyType = proofkeys.Asymmetric
	token.PrivateKey = key
	return token
}

// stolen returns a token without its key.
func stolen(token *wstrust.Token) *wstrust.Token {
	return &wstrust.Token{XML: token.XML, JWT: token.JWT, KeyType: proofkeys.Bearer}
}

// issue moves the clock on, as two requests that are signed alike count as one.
func (s scene) issue(client *wstrust.Client, edits ...func(*wstrust.Request)) (*wstrust.Token, error) {
	s.Clock.Advance(time.Millisecond)
	return client.Issue(s.t.Context(), wish(edits...))
}

func (s scene) get(token *wstrust.Token, err error) *wstrust.Token {
	s.t.Helper()
	OK(s.t, err)
	return token
}

func (s scene) read(token *wstrust.Token, err error) *relyingparty.Token {
	s.t.Helper()
	OK(s.t, err)
	return s.Check(s.t, append([]byte(token.JWT), token.XML...))
}

// refused returns a check that a call ended in this fault.
func (s scene) refused(code string, words ...string) func(*wstrust.Token, error) {
	return func(_ *wstrust.Token, err error) {
		s.t.Helper()
		Fails(s.t, err, append(words, "("+code+")")...)
	}
}

func (s scene) status(token *wstrust.Token, appliesTo string) string {
	s.t.Helper()
	status, err := s.user("portal").Validate(s.t.Context(), token, appliesTo)
	OK(s.t, err)
	return fmt.Sprint(status)
}

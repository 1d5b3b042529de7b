package issuer_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A scenario starts as a bearer request that is granted.
type scenario struct {
	issuer.Request
	settings settings.Settings
	party    model.RelyingParty
	now      time.Time
}

func newScenario() *scenario {
	s := &scenario{
		settings: settings.Settings{
			EntityID: "urn:sts", TokenLifetime: 30 * time.Minute, MaxTokenLifetime: 12 * time.Hour,
			ClockSkew: 5 * time.Minute,
		},
		party: model.RelyingParty{
			EntityID: "https://rp.test/", Release: []string{claims.Surname, claims.GivenName, claims.Country},
		},
		now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	s.AppliesTo = "https://RP.test"
	s.Key.Type = proofkeys.Bearer
	s.Principal.Name = "alice"
	s.Principal.Claims.Add(claims.GivenName, "Alice")
	s.Principal.Claims.Add(claims.Surname, "Example")
	s.Principal.Claims.Add(claims.DateOfBirth, "1990-01-01")
	return s
}

func (s *scenario) decide() (issuer.Grant, error) {
	lookUp := func(entityID string) (model.RelyingParty, bool) {
		if model.EntityKey(entityID) != model.EntityKey(s.party.EntityID) {
			return model.RelyingParty{}, false
		}
		return s.party, true
	}
	return issuer.Issuer{
		Settings: s.settings, RelyingParty: lookUp, NewID: func(issuer.Lineage) string { return "_id" },
	}.Decide(s.Request, s.now)
}

func (s *scenario) granted(t *testing.T) issuer.Grant {
	t.Helper()
	grant, err := s.decide()
	OK(t, err)
	return grant
}

func (s *scenario) refused(t *testing.T, code refusal.Reason) refusal.Error {
	t.Helper()
	_, err := s.decide()
	refused, ok := refusal.As(err)
	if !ok || refused.Reason != code {
		t.Fatalf("got %#v, want the reason %d", err, code)
	}
	return *refused
}

func (s *scenario) released(t *testing.T) string {
	t.Helper()
	var names []string
	for _, claimType := range s.granted(t).Assertion.Claims.Types() {
		names = append(names, claims.ShortName(claimType))
	}
	return fmt.Sprint(names)
}

func TestRelease(t *testing.T) {
	s := newScenario()
	Equal(t, s.released(t), "[surname givenname]")

	s.Claims = []claims.Request{
		{Type: claims.GivenName},
		{Type: claims.GivenName},
		{Type: claims.DateOfBirth, Optional: true},
		{Type: claims.Country, Optional: true},
	}
	Equal(t, s.released(t), "[givenname]")
	Equal(t, len(s.granted(t).Assertion.Claims.Values(claims.GivenName)), 1)

	s.Claims = []claims.Request{
		{Type: claims.GivenName}, {Type: claims.DateOfBirth}, {Type: claims.Country}, {Type: claims.Name},
	}
	missing := []string{claims.DateOfBirth, claims.Country, claims.Name}
	Equal(t, fmt.Sprint(s.refused(t, refusal.FailedRequiredClaims).Claims), fmt.Sprint(missing))

	s.Claims = nil
	s.party.Release = nil
	Equal(t, s.released(t), "[name]")
}

func TestASAML11TokenAlwaysHasAnAttribute(t *testing.T) {
	s := newScenario()
	s.Claims = []claims.Request{{Type: claims.Country, Optional: true}}
	Equal(t, s.released(t), "[name]")
	s.TokenType = tokens.TypeSAML20
	Equal(t, s.released(t), "[]")
	s.TokenType = tokens.TypeSAML11IMI
	s.refused(t, refusal.FailedRequiredClaims)
}

func TestScope(t *testing.T) {
	s := newScenario()
	audiences := func() string { return fmt.Sprint(s.granted(t).Assertion.Conditions.AudienceRestrictions) }
	Equal(t, audiences(), "[[https://RP.test]]")

	s.AppliesTo = "https://other.test/"
	s.refused(t, refusal.InvalidScope)
	s.settings.AllowUnregisteredRP = true
	Equal(t, audiences()+s.released(t), "[[https://other.test/]][name]")
	s.AppliesTo = "not a URI"
	s.refused(t, refusal.InvalidScope)

	s.AppliesTo = ""
	s.refused(t, refusal.MissingAppliesTo)
	s.settings.AllowUnconstrainedBearer = true
	Equal(t, audiences()+s.released(t), "[][name]")
	s.settings.DefaultRP = s.party.EntityID
	Equal(t, audiences()+s.released(t), "[[https://rp.test/]][surname givenname]")
}

func TestTokenTypeAndName(t *testing.T) {
	s := newScenario()
	Equal(t, s.granted(t).TokenType, tokens.TypeSAML11)
	s.party.Version = tokens.SAML20
	Equal(t, s.granted(t).TokenType, tokens.TypeSAML20)
	for _, s.TokenType = range tokens.SAMLTypes() {
		forCard := s.TokenType == tokens.TypeSAML11IMI || s.TokenType == tokens.TypeSAML20IMI
		for _, s.party.NeedsName = range []bool{false, true} {
			grant := s.granted(t)
			Equal(t, grant.TokenType, s.TokenType)
			Equal(t, grant.Assertion.Subject.Name.Value == "alice", !forCard || s.party.NeedsName)
			Equal(t, grant.Assertion.Subject.Confirmations[0].NotOnOrAfter.Sub(s.now) == 5*time.Minute,
				s.TokenType == tokens.TypeSAML20IMI)
		}
	}
	s.TokenType = "urn:ietf:params:oauth:token-type:unknown"
	s.refused(t, refusal.InvalidRequest)
}

func TestLifetime(t *testing.T) {
	s := newScenario()
	life := func() time.Duration { return s.granted(t).Assertion.Conditions.NotOnOrAfter.Sub(s.now) }
	Equal(t, life(), 30*time.Minute)
	s.party.Lifetime = 48 * time.Hour
	Equal(t, life(), 12*time.Hour)
	s.Expires = s.now.Add(time.Minute)
	Equal(t, life(), time.Minute)
	s.Expires = s.now.AddDate(1, 0, 0)
	Equal(t, life(), 12*time.Hour)

	s.Created = s.now.Add(time.Hour)
	s.refused(t, refusal.InvalidTimeRange)
	s.Created = s.now.Add(2 * time.Minute)
	s.Expires = s.now.Add(time.Minute)
	s.refused(t, refusal.InvalidTimeRange)
	s.Created = s.now.Add(-time.Hour)
	s.Expires = s.now
	s.refused(t, refusal.InvalidTimeRange)
}

func TestEncryptionKeyChoice(t *testing.T) {
	s := newScenario()
	registered := Pair(t, "registered").Certificate
	offered := Pair(t, "offered").Certificate
	Equal(t, s.granted(t).Encrypted(), false)
	s.party.EncryptionCertificate.Certificate = registered
	Equal(t, s.granted(t).Encrypted(), true)
	for _, unusable := range []string{"weak", "ec"} {
		s.AppliesToCertificate = Pair(t, unusable).Certificate
		s.refused(t, refusal.InvalidScope)
	}
	s.AppliesToCertificate = offered
	Equal(t, s.granted(t).Recipient, offered)
	s.party.PinEncryption = true
	Equal(t, s.granted(t).Recipient, registered)
	s.party.PlainTokens = true
	Equal(t, s.granted(t).Encrypted(), false)
}

func TestSymmetricIsTheDefaultAndNeedsAKeyToWrapFor(t *testing.T) {
	s := newScenario()
	s.Key.Type = ""
	s.refused(t, refusal.InvalidProofKey)
	s.party.EncryptionCertificate.Certificate = Pair(t, "registered").Certificate
	first := s.granted(t)
	Equal(t, len(first.Key.Secret()), 32)
	Equal(t, first.Entropy == nil, true)
	Equal(t, first.Key.Equal(s.granted(t).Key), false)

	s.Key.Entropy = []byte("the requester's half")
	s.Key.Bits = 192
	computed := s.granted(t)
	Equal(t, bytes.Equal(computed.Key.Secret(), proofkeys.PSHA1(s.Key.Entropy, computed.Entropy, 24)), true)
	for _, s.Key.Bits = range []int{32, 129, 1 << 30} {
		s.refused(t, refusal.InvalidProofKey)
	}
}

func TestAsymmetric(t *testing.T) {
	s := newScenario()
	s.Key.Type = proofkeys.Asymmetric
	s.refused(t, refusal.InvalidProofKey)
	s.Key.Public = proofkeys.FromCertificate(Pair(t, "weak").Certificate)
	s.refused(t, refusal.InvalidProofKey)

	s.Key.Public = proofkeys.FromCertificate(Pair(t, "offered").Certificate)
	Equal(t, s.granted(t).Key.Certificate() != nil, true)
	s.TokenType = tokens.TypeSAML11IMI
	Equal(t, s.granted(t).Key.Certificate() == nil, true)

	s.party.RequireProof = true
	s.refused(t, refusal.InvalidProofKey)
	s.Key.Proved = true
	Equal(t, s.granted(t).Assertion.Subject.Confirmations[0].Key.Equal(s.Key.Public), true)
}

package bridge_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A scene is a service that trusts the partner.
type scene struct {
	*ststest.Service
	t *testing.T
}

func newScene(t *testing.T) scene {
	t.Helper()
	s := ststest.Start(t)
	s.Trust(nil)
	return scene{s, t}
}

func (s scene) bridge() bridge.Bridge { return bridge.New(s.Env()) }

func (s scene) partners(edit func(*tokens.Assertion)) []byte {
	return []byte(s.PartnerToken(tokens.SAML20, edit))
}

// ours returns a token with the service's signature and this lineage.
func (s scene) ours(lineage issuer.Lineage, edit func(*tokens.Assertion)) []byte {
	return []byte(s.Forge(ststest.EntityID, "signing", func(a *tokens.Assertion) {
		a.Version = tokens.SAML20
		a.ID = s.Env().Config.Lineage.ID(lineage)
		a.Subject.Name.Value = "alice"
		a.Claims.Add(claims.GivenName, "Alice")
		edit(a)
	}))
}

func audience(names ...string) func(*tokens.Assertion) {
	return func(a *tokens.Assertion) {
		a.Conditions.AudienceRestrictions = nil
		for _, name := range names {
			a.Conditions.AudienceRestrictions = append(a.Conditions.AudienceRestrictions, []string{name})
		}
	}
}

func wantRefusal(t *testing.T, err error, reason refusal.Reason, words string) {
	t.Helper()
	refused, ok := refusal.As(err)
	if !ok || refused.Reason != reason {
		t.Fatalf("got %#v, want the reason %d", err, reason)
	}
	Contains(t, refused.ForAdmin(), words)
}

func TestWhatEachCheckRefusesAndSkips(t *testing.T) {
	s := newScene(t)
	b := s.bridge()
	const credential, upstream, optionalProof, noProof, issuerOnly = "VerifyCredential", "VerifyUpstreamAnswer",
		"VerifyWithOptionalProof", "VerifyWithoutProofOrAudience", "VerifyIssuerOnly"
	checks := map[string]func(context.Context, []byte) (bridge.Token, error){
		credential: func(ctx context.Context, data []byte) (bridge.Token, error) {
			return b.VerifyCredential(ctx, data, nil)
		},
		upstream: func(ctx context.Context, data []byte) (bridge.Token, error) {
			return b.VerifyUpstreamAnswer(ctx, data, bridge.Expected{Provider: ststest.Partner, Audience: ststest.EntityID})
		},
		optionalProof: func(ctx context.Context, data []byte) (bridge.Token, error) {
			return b.VerifyWithOptionalProof(ctx, data, nil)
		},
		noProof:    b.VerifyWithoutProofOrAudience,
		issuerOnly: b.VerifyIssuerOnly,
	}
	cancellation := bridge.Cancellation{Issuer: ststest.Partner, ID: "_cancelled", Until: s.Clock.Now().Add(time.Hour)}
	OK(t, b.Cancel(t.Context(), cancellation))
	key := proofkeys.FromCertificate(Pair(t, "ec").Certificate)
	holderOfKey := tokens.Confirmation{Method: tokens.HolderOfKey, Key: key}

	for name, c := range map[string]struct {
		token     []byte
		reason    refusal.Reason
		skippedBy []string
	}{
		"no flaw": {token: s.partners(nil), skippedBy: []string{credential, upstream, optionalProof, noProof, issuerOnly}},
		"an unknown issuer": {
			s.partners(func(a *tokens.Assertion) { a.Issuer = "urn:stranger" }), refusal.Untrusted, nil,
		},
		"our signature without a lineage": {
			s.ours(issuer.Lineage{}, func(a *tokens.Assertion) { a.ID = "_plain" }), refusal.Untrusted, nil,
		},
		"a lineage from a former issuer": {
			s.ours(issuer.Lineage{Provenance: model.Provenance{Via: "GONE"}}, audience(ststest.PlainRP)), refusal.Untrusted, nil,
		},
		"expired": {
			s.partners(func(a *tokens.Assertion) {
				a.Conditions.NotBefore = a.IssueInstant.Add(-2 * time.Hour)
				a.Conditions.NotOnOrAfter = a.IssueInstant.Add(-time.Hour)
			}), refusal.Expired, []string{issuerOnly},
		},
		"cancelled": {
			s.partners(func(a *tokens.Assertion) { a.ID = cancellation.ID }), refusal.Cancelled, []string{issuerOnly},
		},
		"another audience": {s.partners(audience(ststest.PlainRP)), refusal.WrongAudience, []string{noProof, issuerOnly}},
		"no audience":      {s.partners(audience()), refusal.WrongAudience, []string{noProof, issuerOnly}},
		"a second restriction that leaves us out": {
			s.partners(audience(ststest.EntityID, ststest.PlainRP)), refusal.WrongAudience, []string{noProof, issuerOnly},
		},
		"another recipient": {
			s.partners(func(a *tokens.Assertion) { a.Subject.Confirmations[0].Recipient = ststest.PlainRP }),
			refusal.WrongAudience, []string{noProof, issuerOnly},
		},
		"an unproved key": {
			s.partners(func(a *tokens.Assertion) { a.Subject.Confirmations[0] = holderOfKey }),
			refusal.Unproved, []string{optionalProof, noProof, issuerOnly},
		},
	} {
		for checkName, check := range checks {
			t.Run(name+"/"+checkName, func(t *testing.T) {
				_, err := check(t.Context(), c.token)
				if slices.Contains(c.skippedBy, checkName) {
					OK(t, err)
				} else {
					wantRefusal(t, err, c.reason, "")
				}
			})
		}
	}
}

func TestAnIssuersTokensEndWithItsMetadata(t *testing.T) {
	s := newScene(t)
	s.Trust(func(i *model.TrustedIssuer) { i.Origin.ValidUntil = s.Clock.Now().Add(-time.Second) })
	_, err := s.bridge().VerifyIssuerOnly(t.Context(), s.partners(nil))
	wantRefusal(t, err, refusal.Untrusted, "metadata")
}

func TestAnUpstreamAnswerIsFromTheProviderThatWasAsked(t *testing.T) {
	s := newScene(t)
	for name, c := range map[string]struct {
		token []byte
		asked string
	}{
		"another provider": {s.partners(nil), "urn:other"},
		"this service":     {s.ours(issuer.Lineage{ForUs: true}, audience(ststest.EntityID)), ststest.EntityID},
	} {
		t.Run(name, func(t *testing.T) {
			expected := bridge.Expected{Provider: c.asked, Audience: ststest.EntityID}
			_, err := s.bridge().VerifyUpstreamAnswer(t.Context(), c.token, expected)
			wantRefusal(t, err, refusal.Untrusted, "that was asked")
		})
	}
}

func TestASignInTokenIsAUsersOwnForThePage(t *testing.T) {
	s := newScene(t)
	forPage := audience(s.URL + "/sign-in")
	forUs := issuer.Lineage{ForUs: true}
	_, err := s.bridge().VerifySignInToken(t.Context(), s.ours(forUs, forPage))
	OK(t, err)

	viaPartner := forUs
	viaPartner.Via = model.TrustedIssuer{EntityID: ststest.Partner}.Tag()
	delegated := s.ours(forUs, func(a *tokens.Assertion) {
		forPage(a)
		a.Conditions.Delegates = []tokens.Delegate{{Name: tokens.NameID{Value: "gateway"}}}
	})
	personal := s.Forge(tokens.SelfIssuer, "partner", func(a *tokens.Assertion) {
		forPage(a)
		a.Claims.Add(claims.PPID, "AAAA")
	})
	for name, c := range map[string]struct {
		token  []byte
		reason refusal.Reason
		words  string
	}{
		"a partner's":                   {s.partners(forPage), refusal.Untrusted, "a user got here"},
		"a personal card's":             {[]byte(personal), refusal.Untrusted, "a user got here"},
		"made from a partner's":         {s.ours(viaPartner, forPage), refusal.Untrusted, "a user got here"},
		"a delegate's":                  {delegated, refusal.Untrusted, "a user got here"},
		"from before the name was ours": {s.ours(issuer.Lineage{}, forPage), refusal.WrongAudience, "not issued for this"},
		"for another of our names":      {s.ours(forUs, audience(ststest.EntityID)), refusal.WrongAudience, "expected"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := s.bridge().VerifySignInToken(t.Context(), c.token)
			wantRefusal(t, err, c.reason, c.words)
		})
	}
}

func TestTokensThatCannotBeExchanged(t *testing.T) {
	s := newScene(t)
	for name, c := range map[string]struct {
		words string
		edit  func(*tokens.Assertion)
	}{
		"sender-vouches": {"Only bearer", func(a *tokens.Assertion) {
			a.Subject.Confirmations[0].Method = tokens.SenderVouches
		}},
		"for one use, without an end": {"never expires", func(a *tokens.Assertion) {
			key := proofkeys.FromCertificate(Pair(t, "ec").Certificate)
			a.Subject.Confirmations[0] = tokens.Confirmation{Method: tokens.HolderOfKey, Key: key}
			a.Conditions.OneTimeUse = true
			a.Conditions.NotOnOrAfter = time.Time{}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := s.bridge().VerifyWithOptionalProof(t.Context(), s.partners(c.edit), nil)
			wantRefusal(t, err, refusal.Unusable, c.words)
		})
	}
}

func TestACheckNotesASingleUseAndRecordsNothing(t *testing.T) {
	s := newScene(t)
	token, err := s.bridge().VerifyCredential(t.Context(), s.partners(nil), nil)
	OK(t, err)
	Equal(t, len(token.Uses), 1)
	OK(t, s.Env().Spend(t.Context(), token.Uses...))
	wantRefusal(t, s.Env().Spend(t.Context(), token.Uses...), refusal.Replay, "used before")
}

package issuer_test

import (
	"testing"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

var noon = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)

// A draft is a request that is granted until a test edits it.
type draft struct {
	issuer.Request
	settings settings.Settings
	party    model.RelyingParty
}

func newDraft() *draft {
	d := &draft{party: model.RelyingParty{EntityID: "urn:rp", ActAs: []string{"gateway"}}}
	d.settings = settings.Settings{
		EntityID: "urn:sts", TokenLifetime: time.Hour, MaxTokenLifetime: time.Hour, MaxRenewalAge: 24 * time.Hour,
	}
	d.AppliesTo = "urn:rp"
	d.TokenType = tokens.TypeSAML20
	d.Key.Type = proofkeys.Bearer
	d.Principal = model.User{ID: "A", Name: "alice"}.Principal(model.ByPassword, "password", noon)
	return d
}

func (d *draft) rules() issuer.Issuer {
	return issuer.Issuer{
		Settings: d.settings,
		NewID:    func(issuer.Lineage) string { return "_id" },
		Pairwise: func(first model.Pairwise) (model.Pairwise, error) { return first, nil },
		RelyingParty: func(name string) (model.RelyingParty, bool) {
			if name != d.party.EntityID {
				return model.RelyingParty{}, false
			}
			return d.party, true
		},
	}
}

func (d *draft) withCard() *model.Card {
	card := &model.Card{UserID: "A", Version: 2, Claims: []string{claims.Name}}
	card.Credential.Kind = cards.Password
	d.Card = &issuer.CardRequest{Record: card}
	return card
}

func (d *draft) withDelegate() *model.Principal {
	caller := model.User{ID: "G", Name: "gateway"}.Principal(model.ByPassword, "password", noon)
	d.Delegation = &issuer.Delegation{Mode: issuer.ActAs, Caller: caller}
	return &d.Delegation.Caller
}

func (d *draft) withSource() *model.Source {
	d.Principal.Source = new(model.Source)
	return d.Principal.Source
}

func (d *draft) withDelivery() *issuer.Delivery {
	d.Delivery = &issuer.Delivery{Recipient: "https://rp.test/acs"}
	return d.Delivery
}

func wantRefusal(t *testing.T, err error, reason refusal.Reason, words string) {
	t.Helper()
	Fails(t, err, words)
	if !refusal.Is(err, reason) {
		t.Fatalf("got %#v, want the reason %d", err, reason)
	}
}

// A refusedDraft is an edit of a draft, with the refusal that it leads to.
type refusedDraft struct {
	name   string
	reason refusal.Reason
	words  string
	edit   func(*draft)
}

// checkDrafts first sees that the draft is granted with only prepare applied.
func checkDrafts(t *testing.T, prepare func(*draft), cases []refusedDraft) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := newDraft()
			prepare(d)
			_, err := d.rules().Decide(d.Request, noon)
			OK(t, err)
			c.edit(d)
			_, err = d.rules().Decide(d.Request, noon)
			wantRefusal(t, err, c.reason, c.words)
		})
	}
}

func TestRefusedRelyingParties(t *testing.T) {
	checkDrafts(t, func(*draft) {}, []refusedDraft{
		{"unregistered", refusal.InvalidScope, "not registered", func(d *draft) { d.AppliesTo = "urn:other" }},
		{"no URI", refusal.InvalidScope, "not registered", func(d *draft) {
			d.settings.AllowUnregisteredRP = true
			d.AppliesTo = "two words"
		}},
		{"expired", refusal.InvalidScope, "has expired", func(d *draft) { d.party.Origin.ValidUntil = noon.Add(-1) }},
		{"anonymous", refusal.InvalidScope, "anonymous", func(d *draft) { d.settings.AnonymousRP = "urn:rp" }},
		{"with another home", refusal.WrongProvider, "another provider", func(d *draft) { d.party.Home = "urn:idp" }},
		{"not the client's", refusal.InvalidScope, "This client", func(d *draft) {
			d.Client = &model.Client{Parties: []string{"urn:other"}}
		}},
		{"ourselves, for a client", refusal.InvalidScope, "service's own", func(d *draft) {
			d.settings.EntityID = "urn:rp"
			d.Client = new(model.Client)
		}},
		{"whose rules keep the user out", refusal.NotAllowed, "may not use", func(d *draft) {
			rule, err := claimrules.Parse("require role boss")
			OK(t, err)
			d.party.Rules = []claimrules.Rule{rule}
		}},
	})
}

func TestRefusedTerms(t *testing.T) {
	symmetric := func(bits int) func(*draft) {
		return func(d *draft) { d.Key = issuer.KeyRequest{Type: proofkeys.Symmetric, Bits: bits} }
	}
	checkDrafts(t, func(*draft) {}, []refusedDraft{
		{"a later start", refusal.InvalidTimeRange, "postdated", func(d *draft) { d.Created = noon.Add(time.Hour) }},
		{"an end in the past", refusal.InvalidTimeRange, "already over", func(d *draft) { d.Expires = noon }},
		{"an end before the start", refusal.InvalidTimeRange, "before it starts", func(d *draft) {
			d.settings.ClockSkew = time.Hour
			d.Created = noon.Add(2 * time.Minute)
			d.Expires = noon.Add(time.Minute)
		}},
		{"a short key", refusal.InvalidProofKey, "128 to 512", symmetric(120)},
		{"a long key", refusal.InvalidProofKey, "128 to 512", symmetric(520)},
		{"a part of a byte", refusal.InvalidProofKey, "whole bytes", symmetric(129)},
		{"nobody to wrap a key for", refusal.InvalidProofKey, "no encryption certificate", symmetric(256)},
		{"a symmetric key in a JWT", refusal.InvalidProofKey, "A JWT", func(d *draft) {
			d.TokenType = tokens.TypeJWT
			d.Key.Type = proofkeys.Symmetric
		}},
		{"no public key", refusal.InvalidProofKey, "needs the key", func(d *draft) { d.Key.Type = proofkeys.Asymmetric }},
		{"a weak public key", refusal.InvalidProofKey, "cannot be used", func(d *draft) {
			d.Key.Type = proofkeys.Asymmetric
			d.Key.Public = proofkeys.FromCertificate(Pair(t, "weak").Certificate)
		}},
		{"an EC key to encrypt to", refusal.InvalidScope, "needs RSA", func(d *draft) {
			d.AppliesToCertificate = Pair(t, "ec").Certificate
		}},
		{"a weak key to encrypt to", refusal.InvalidScope, "cannot be used", func(d *draft) {
			d.AppliesToCertificate = Pair(t, "weak").Certificate
		}},
	})
}

func TestRefusedCards(t *testing.T) {
	const unusable = "cannot be used"
	checkDrafts(t, func(d *draft) { d.withCard() }, []refusedDraft{
		{"unknown", refusal.UnknownCard, unusable, func(d *draft) { d.Card.Record = nil }},
		{"another's", refusal.UnknownCard, unusable, func(d *draft) { d.Card.Record.UserID = "B" }},
		{"revoked", refusal.UnknownCard, unusable, func(d *draft) { d.Card.Record.Revoke(noon) }},
		{"expired", refusal.UnknownCard, unusable, func(d *draft) { d.Card.Record.Expires = noon }},
		{"a version never issued", refusal.UnknownCard, unusable, func(d *draft) { d.Card.Version = 3 }},
		{"an old version", refusal.StaleCard, "newer version", func(d *draft) { d.Card.Version = 1 }},
		{"no site", refusal.MissingAppliesTo, "This card", func(d *draft) {
			d.Card.Record.AppliesTo = cards.AppliesToRequired
			d.AppliesTo = ""
		}},
		{"nothing to say", refusal.FailedRequiredClaims, "cannot be empty", func(d *draft) {
			d.Card.Record.Claims = nil
			d.TokenType = tokens.TypeSAML11
		}},
		{"a personal card alone", refusal.InvalidRequest, "names no card", func(d *draft) {
			d.Card = nil
			d.Principal.SignIn = model.BySelfIssued
		}},
	})
}

func TestRefusedDelegates(t *testing.T) {
	const notAllowed = "is not allowed to use"
	from := func(source model.Source) func(*draft) { return func(d *draft) { d.withDelegate().Source = &source } }
	checkDrafts(t, func(d *draft) { d.withDelegate() }, []refusedDraft{
		{"not listed", refusal.NotAllowed, notAllowed, func(d *draft) { d.withDelegate().Name = "bob" }},
		{"in the other mode", refusal.NotAllowed, notAllowed, func(d *draft) { d.Delegation.Mode = issuer.OnBehalfOf }},
		{"a partner's namesake", refusal.NotAllowed, notAllowed, func(d *draft) { d.withDelegate().UserID = "@G" }},
		{"by personal card", refusal.NotAllowed, notAllowed, func(d *draft) { d.withDelegate().SignIn = model.BySelfIssued }},
		{"by a limited token", refusal.NotAllowed, notAllowed, from(model.Source{Limited: true})},
		{"by a delegated token", refusal.NotAllowed, notAllowed, from(model.Source{Delegates: []tokens.Delegate{{}}})},
		{
			"by an issuer for other services", refusal.InvalidScope, "may not act",
			from(model.Source{Via: model.TrustedIssuer{Parties: []string{"urn:other"}}}),
		},
	})
}

func TestATokenIsRefusedBeyondTheLimitsOfItsSource(t *testing.T) {
	checkDrafts(t, func(d *draft) { d.withSource() }, []refusedDraft{
		{"its end", refusal.Expired, "cannot last longer", func(d *draft) { d.Principal.Until = noon }},
		{"its unproved key", refusal.InvalidProofKey, "only with proof", func(d *draft) { d.withSource().Unproved = true }},
		{"its issuer's services", refusal.InvalidScope, "may not get tokens", func(d *draft) {
			d.withSource().Via.Parties = []string{"urn:other"}
		}},
		{"its proxy audiences", refusal.InvalidScope, "ProxyRestriction", func(d *draft) {
			d.withSource().Proxy = &tokens.ProxyRestriction{Audiences: []string{"urn:other"}}
		}},
		{"its proxy count", refusal.NotAllowed, "no further token", func(d *draft) {
			d.withSource().Proxy = &tokens.ProxyRestriction{Count: new(0)}
		}},
		{"a format without ProxyRestriction", refusal.NotAllowed, "only SAML 2.0", func(d *draft) {
			d.withSource().Proxy = &tokens.ProxyRestriction{Count: new(1)}
			d.TokenType = tokens.TypeSAML11
		}},
		{"too many exchanges", refusal.NotAllowed, "too often", func(d *draft) {
			d.Principal.Ancestors = make([]model.Mark, 40)
		}},
	})
}

func TestRefusedNames(t *testing.T) {
	format := func(format string) func(*draft) { return func(d *draft) { d.Delivery.NameFormat = format } }
	checkDrafts(t, func(d *draft) { d.withDelivery() }, []refusedDraft{
		{"encrypted to nobody", refusal.InvalidName, "needs an encryption certificate", format(tokens.FormatEncrypted)},
		{"a claim that is not released", refusal.InvalidName, "may not get the claim", format(tokens.FormatEmail)},
		{"a certificate that was not used", refusal.InvalidName, "no name", format(tokens.FormatX509)},
		{"another service's", refusal.InvalidName, "itself", func(d *draft) { d.Delivery.NameQualifier = "urn:other" }},
		{"someone else", refusal.OtherSubject, "someone else", func(d *draft) { d.Delivery.Subject.Value = "bob" }},
		{"a subject by a withheld claim", refusal.OtherSubject, "someone else", func(d *draft) {
			d.Delivery.Subject = tokens.NameID{Value: "alice@corp.test", Format: tokens.FormatEmail}
		}},
	})
}

func TestRefusedRenewals(t *testing.T) {
	type renewal struct {
		issuer.Renewal
		terms issuer.Terms
	}
	for name, c := range map[string]struct {
		words string
		edit  func(*renewal)
	}{
		"no audience":      {"without an audience", func(r *renewal) { r.Token.Conditions.AudienceRestrictions = nil }},
		"not renewable":    {"not issued as renewable.", func(r *renewal) { r.Lineage.Renewable = false }},
		"expired":          {"has expired", func(r *renewal) { r.Token.Conditions.NotOnOrAfter = noon }},
		"renewed too long": {"at most", func(r *renewal) { r.Lineage.First = noon.Add(-24 * time.Hour) }},
		"another type":     {"keeps the token's type", func(r *renewal) { r.terms.TokenType = tokens.TypeJWT }},
		"another audience": {"keeps the token's audience", func(r *renewal) { r.terms.AppliesTo = "urn:other" }},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDraft()
			grant, err := d.rules().Decide(d.Request, noon)
			OK(t, err)
			r := renewal{Renewal: issuer.Renewal{Token: grant.Assertion, Lineage: grant.Lineage}}
			_, err = d.rules().Renew(r.Renewal, d.Principal, r.terms, noon)
			OK(t, err)
			c.edit(&r)
			_, err = d.rules().Renew(r.Renewal, d.Principal, r.terms, noon)
			wantRefusal(t, err, refusal.UnableToRenew, c.words)
		})
	}
}

func TestAnAnswerThatItsVersionCannotHoldIsRefused(t *testing.T) {
	d := newDraft()
	aboutNobody := tokens.Assertion{Version: tokens.SAML11}
	aboutNobody.Claims.Add(claims.Role, "reader")
	_, err := d.rules().Answer(aboutNobody, d.party, noon)
	wantRefusal(t, err, refusal.InvalidRequest, "cannot be written")
}

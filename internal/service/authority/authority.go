// Package authority answers what relying parties ask about users who are not
// there: attributes, sign-ins, access decisions and names. It knows no HTTP.
package authority

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// An Authority serves one request. The errors that a requester may be told are *samlp.Status.
type Authority struct {
	Store    *store.Store
	Accounts *accounts.Accounts
	Config   *registry.Snapshot
	Now      func() time.Time
}

// ErrDenied is all that a requester learns who is unknown, unproved or without the right.
var ErrDenied = &samlp.Status{Code: samlp.Requester, Detail: samlp.RequestDenied, Message: "The requester is not authenticated, or may not ask this."}

// An Answer may have no assertion (X.1141 §8.2.3.4).
type Answer struct {
	Assertions []*etree.Element
	// User and Verdict are for the log.
	User    string
	Verdict access.Verdict
}

// Answer answers the query of an authenticated relying party.
func (a Authority) Answer(ctx context.Context, party model.RelyingParty, q samlp.Query) (answer Answer, err error) {
	if q.Kind == samlp.AssertionQuery {
		answer.Assertions, err = a.keptAssertions(ctx, party, q)
		return answer, err
	} else if !party.Queries {
		return answer, ErrDenied
	}
	principal, released, err := a.subject(ctx, party, q.Subject)
	if answer.User = principal.Name; err != nil {
		return answer, err
	}
	assertion := tokens.Assertion{Version: q.Version, Subject: q.Subject}
	switch q.Kind {
	case samlp.AttributeQuery:
		assertion.Claims = filter(released, q.Attributes, party)
	case samlp.AuthnQuery:
		assertion.Authentications, err = a.authentications(ctx, principal, party, q)
	default:
		answer.Verdict, err = a.decide(ctx, principal, party, q)
		assertion.Decisions = []tokens.Decision{{Resource: q.Resource, Effect: answer.Verdict.Effect, Actions: q.Actions}}
	}
	if err != nil || assertion.Claims.Len()+len(assertion.Authentications)+len(assertion.Decisions) == 0 {
		return answer, err
	}
	grant, err := a.Issuer(ctx).Answer(assertion, party, a.Now())
	if refusal, ok := errors.AsType[*issuer.Refusal](err); ok {
		return answer, &samlp.Status{Code: samlp.Responder, Message: refusal.Message}
	} else if err != nil {
		return answer, err
	}
	grant.Lineage.Holder = principal.UserID
	token, err := a.Mint(ctx, grant, mint.Wishes{})
	answer.Assertions = []*etree.Element{token}
	return answer, err
}

// filter keeps the attributes and values that were asked for, by claim type or by the name in the party's profile.
func filter(released, wanted claims.Set, party model.RelyingParty) (kept claims.Set) {
	if wanted.Len() == 0 {
		return released
	}
	for name, only := range wanted.All() {
		for claimType, values := range released.All() {
			if name != claimType && name != party.AttributeProfile.Name(claimType) {
				continue
			}
			for _, value := range values {
				asked := len(only) == 0 || slices.Contains(only, value) || slices.Contains(only, party.AttributeProfile.Value(value))
				if asked && !slices.Contains(kept.Values(claimType), value) {
					kept.Add(claimType, value)
				}
			}
		}
	}
	return kept
}

// authentications returns only the sessions in which the user went to this relying party.
func (a Authority) authentications(ctx context.Context, principal model.Principal, party model.RelyingParty, q samlp.Query) (all []tokens.Authentication, err error) {
	sessions, err := a.Store.SessionsOf(ctx, principal.UserID, a.Now())
	if q.SessionIndex != "" && err == nil {
		var named model.Session
		if named, err = a.Store.SessionByIndex(ctx, party.EntityID, q.SessionIndex); errors.Is(err, store.ErrNotFound) {
			return nil, nil
		}
		sessions = slices.DeleteFunc(sessions, func(s model.Session) bool { return s.Handle != named.Handle })
	}
	var unmet bool
	for _, s := range sessions {
		principal.SignIn, principal.Source = s.SignIn, nil
		if s.Upstream != nil {
			principal.Source = &s.Upstream.Source
		}
		class, met := q.Context.ClassFor(issuer.Class(principal))
		i := slices.IndexFunc(s.Participants, func(p model.Participant) bool { return p.EntityID == party.EntityID && !p.IsUpstream && !p.Former })
		if unmet = unmet || i >= 0 && !met; met && i >= 0 {
			all = append(all, tokens.Authentication{Instant: s.Instant, Method: class, SessionIndex: cmp.Or(q.SessionIndex, s.Participants[i].Index), SessionNotOnOrAfter: s.Expires})
		}
	}
	if unmet && len(all) == 0 {
		return nil, &samlp.Status{Code: samlp.Responder, Detail: samlp.NoAuthnContext}
	}
	return all, err
}

// Bridge returns a bridge for the same request.
func (a Authority) Bridge() *bridge.Bridge {
	return &bridge.Bridge{Store: a.Store, Accounts: a.Accounts, Config: a.Config, Now: a.Now}
}

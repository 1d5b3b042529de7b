package bridge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// qualifier stands between an issuer's name and its subject's.
const qualifier = "!"

// namingClaims are those by which relying parties commonly tell who someone is.
var namingClaims = []string{claims.NameIdentifier, claims.Name}

// Principal returns whom a token stands for today, within the token's limits.
func (b *Bridge) Principal(ctx context.Context, token Token) (principal model.Principal, err error) {
	source := &model.Source{
		Via:        token.Via,
		Expires:    endOf(token),
		OneTimeUse: token.Conditions.OneTimeUse,
		Proxy:      token.Conditions.Proxy,
		Delegates:  slices.Clone(token.Conditions.Delegates),
		Unproved:   token.Unproved || token.Lineage.Unproved,
		Limited:    token.Lineage.Limited,
	}
	for _, a := range token.Authentications {
		source.Authentications = append(source.Authentications, tokens.Authentication{Instant: a.Instant, Method: a.Method, Authorities: a.Authorities})
	}
	switch {
	case token.Ours && model.IsForeignID(token.Lineage.Holder):
		principal, source.NameFormat = b.returningSubject(token), token.Subject.Name.Format
	case token.Ours:
		account, lookupErr := b.Accounts.ByID(ctx, token.Lineage.Holder)
		principal, err = b.user(account.User, lookupErr)
	case token.Via.EntityID != "":
		principal, err = b.foreignSubject(ctx, token, source)
	default:
		err = issuer.Refuse(issuer.Untrusted, "A personal card signs in only for the managed card that it backs.")
	}
	principal.SignIn, principal.Source = model.ByToken, source
	return principal, err
}

func (b *Bridge) user(user model.User, err error) (model.Principal, error) {
	if errors.Is(err, store.ErrNotFound) || err == nil && user.Disabled {
		return model.Principal{}, issuer.Refuse(issuer.Untrusted, "The token's account has been disabled or removed.")
	}
	return user.Principal(model.ByToken, b.Now()), err
}

// returningSubject reads another issuer's subject from a token that we made for
// them. What one relying party's rules wrote must not reach the next.
func (b *Bridge) returningSubject(token Token) model.Principal {
	principal := model.Principal{UserID: token.Lineage.Holder, Name: cmp.Or(token.Subject.Name.Value, token.Lineage.Holder), Instant: b.Now()}
	party, registered := b.partyOf(token)
	chain := claimrules.Outgoing(party.Rules)
	for claimType, values := range party.ClaimsIn(token.Assertion).All() {
		if registered && !chain.Writes(claimType) {
			principal.Claims.Add(claimType, values...)
		}
	}
	return principal
}

func (b *Bridge) foreignSubject(ctx context.Context, token Token, source *model.Source) (model.Principal, error) {
	via, name := token.Via, token.Subject.Name
	for _, claimType := range []string{claims.NameIdentifier, claims.PPID, claims.UPN, claims.Name} {
		name.Value = cmp.Or(name.Value, token.Claims.First(claimType))
	}
	if xmltree.Trim(name.Value) == "" || xmltree.CheckText(name.Value) != nil {
		return model.Principal{}, issuer.Refuse(issuer.Unusable, "The token does not name its subject, in a name identifier or a claim.")
	}
	if !fitsXML(source) {
		return model.Principal{}, issuer.Refuse(issuer.Unusable, "The token has a control character in an actor's name or in its authentication method.")
	}
	if name.NameQualifier != "" && name.NameQualifier != via.EntityID {
		name.Value = name.NameQualifier + qualifier + name.Value
	}
	asserted, err := accept(token, source)
	if err != nil {
		return model.Principal{}, err
	}
	for i := range source.Delegates {
		source.Delegates[i].Name = tokens.NameID{Value: via.EntityID + qualifier + source.Delegates[i].Name.Value}
	}
	user, err := b.Store.UserByLink(ctx, model.Link{Authority: via.EntityID, Subject: name.Value})
	if !errors.Is(err, store.ErrNotFound) {
		principal, err := b.user(user, err)
		principal.Claims = merge(principal.Claims, asserted)
		return principal, err
	}
	principal := model.Principal{UserID: via.PrincipalID(name), Name: name.Value, Claims: asserted, Instant: b.Now(), Algorithms: via.Algorithms}
	if via.KeepSubject {
		source.NameFormat = name.Format
		return principal, b.checkNotAUser(ctx, principal)
	}
	principal.Name = via.EntityID + qualifier + name.Value
	for _, claimType := range namingClaims {
		values := asserted.Values(claimType)
		principal.Claims.Delete(claimType)
		for _, value := range values {
			principal.Claims.Add(claimType, via.EntityID+qualifier+value)
		}
	}
	return principal, nil
}

func fitsXML(source *model.Source) bool {
	return !slices.ContainsFunc(source.Delegates, func(d tokens.Delegate) bool { return xmltree.CheckText(d.Name.Value) != nil }) &&
		!slices.ContainsFunc(source.Authentications, func(a tokens.Authentication) bool { return xmltree.CheckText(a.Method) != nil })
}

// accept returns what the issuer may assert, after its rules, and notes the rest in source.
func accept(token Token, source *model.Source) (claims.Set, error) {
	chain := claimrules.Incoming(token.Via.Rules)
	accepted := chain.NamesBefore(token.Via.Accept)
	var asserted claims.Set
	for claimType, values := range token.Claims.All() {
		if slices.Contains(accepted, claimType) {
			asserted.Add(claimType, values...)
		} else {
			source.Dropped = append(source.Dropped, claimType)
		}
	}
	if token.Via.AcceptDecisions {
		source.Decisions = token.Decisions
	} else if len(token.Decisions) > 0 {
		source.Dropped = append(source.Dropped, "authorization decisions")
	}
	asserted, _, err := chain.Apply(asserted)
	if err != nil {
		refusal := issuer.Refuse(issuer.NotAllowed, "This subject of %q may not get tokens here.", token.Issuer)
		refusal.Cause = err.Error()
		return claims.Set{}, refusal
	}
	return asserted, nil
}

// merge adds asserted claims to a linked user's. The account keeps its own names.
func merge(own, asserted claims.Set) claims.Set {
	merged := own.Clone()
	for claimType, values := range asserted.All() {
		for _, value := range values {
			if !slices.Contains(namingClaims, claimType) && !slices.Contains(merged.Values(claimType), value) {
				merged.Add(claimType, value)
			}
		}
	}
	return merged
}

// checkNotAUser keeps a subject whose name is passed on as it is from passing for one of our users.
func (b *Bridge) checkNotAUser(ctx context.Context, principal model.Principal) error {
	names := []string{principal.Name}
	for _, claimType := range namingClaims {
		names = append(names, principal.Claims.Values(claimType)...)
	}
	for _, name := range names {
		if _, err := b.Accounts.ByName(ctx, strings.TrimSpace(name)); err == nil {
			return issuer.Refuse(issuer.NotAllowed, "The subject %.200q has the name of a user here, and is not linked to that user.", name)
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}

// endOf returns when the token or its session ends, or the zero time for never.
func endOf(token Token) time.Time {
	end := cmp.Or(token.Conditions.NotOnOrAfter, token.Confirmation.NotOnOrAfter)
	for _, a := range token.Authentications {
		if session := a.SessionNotOnOrAfter; !session.IsZero() && (end.IsZero() || session.Before(end)) {
			end = session
		}
	}
	return end
}

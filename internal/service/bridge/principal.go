package bridge

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/tokens"
)

// Principal returns whom a token stands for today, within the token's limits.
func (b Bridge) Principal(ctx context.Context, token Token) (principal model.Principal, err error) {
	source := sourceOf(token)
	switch {
	case token.Ours:
		principal, err = b.ownTokenSubject(ctx, token, &source)
	case token.Via.EntityID != "":
		principal, err = b.foreignSubject(ctx, token, &source)
	default:
		err = refusal.New(refusal.Untrusted, "A personal card signs in only for the managed card that it backs.")
	}
	if err != nil {
		return model.Principal{}, err
	}
	principal.Provenance = principal.After(model.TokenMark(token.Issuer, token.ID))
	principal.Until = endOf(token)
	principal.SignIn = model.ByToken
	principal.Instant = b.env.Now()
	principal.Source = &source
	principal.Uses = token.Uses
	return principal, nil
}

// SignInPrincipal is Principal for a token from VerifySignInToken. That token only
// carries a sign-in to the page, so the session ends with what stands behind it.
func (b Bridge) SignInPrincipal(ctx context.Context, token Token) (model.Principal, error) {
	principal, err := b.Principal(ctx, token)
	if err != nil {
		return model.Principal{}, err
	}
	principal.Source = nil
	principal.Until = token.Lineage.Until
	if len(token.Authentications) > 0 {
		principal.Instant = token.Authentications[0].Instant
	}
	return principal, nil
}

func sourceOf(token Token) model.Source {
	source := model.Source{
		Via:        token.Via,
		OneTimeUse: token.Conditions.OneTimeUse,
		Proxy:      token.Conditions.Proxy,
		Delegates:  slices.Clone(token.Conditions.Delegates),
		Unproved:   token.Unproved || token.Lineage.Unproved,
		Limited:    token.Lineage.Limited,
	}
	for _, a := range token.Authentications {
		repeated := tokens.Authentication{Instant: a.Instant, Method: a.Method, Authorities: a.Authorities}
		source.Authentications = append(source.Authentications, repeated)
	}
	return source
}

// ownTokenSubject finds the subject of one of our own tokens.
func (b Bridge) ownTokenSubject(ctx context.Context, token Token, source *model.Source) (model.Principal, error) {
	provenance := token.Lineage.Provenance
	standing, err := authn.Check(ctx, b.env, provenance)
	if err != nil {
		return model.Principal{}, err
	}
	if !provenance.IsForeign() {
		return standing.User.Returning(provenance), nil
	}
	name, err := b.originalName(ctx, token)
	if err != nil {
		return model.Principal{}, err
	}
	source.NameFormat = name.Format
	principal := model.Principal{Provenance: provenance, Name: name.Value}
	party, registered := b.partyOf(token)
	for claimType, values := range party.ClaimsIn(token.Assertion).All() {
		// What one relying party's rules wrote must not reach the next.
		if registered && !claimrules.Outgoing(party.Rules).Writes(claimType) {
			addIfStillAccepted(&principal.Claims, token.Via, claimType, values)
		}
	}
	principal.Asserted = principal.Claims
	return principal, b.checkNames(ctx, principal, token.Via)
}

// originalName returns the name that a trusted issuer's subject arrived with. A
// name that was written for one relying party, such as an e-mail address, is no identity.
func (b Bridge) originalName(ctx context.Context, token Token) (tokens.NameID, error) {
	if token.Lineage.HasOwnName {
		return token.Subject.Name, nil
	}
	note, err := b.noteOn(ctx, token.ID)
	switch {
	case err != nil || note.Name.Value != "":
		return note.Name, err
	case strings.HasPrefix(token.Subject.Name.Value, token.Via.Qualify("")):
		return token.Subject.Name, nil // Format 6 kept no notes.
	}
	return tokens.NameID{Value: token.Lineage.UserID}, nil
}

// addIfStillAccepted takes a claim back from our own token, as far as via could assert it today.
func addIfStillAccepted(set *claims.Set, via model.TrustedIssuer, claimType string, values []string) {
	incoming := claimrules.Incoming(via.Rules)
	for _, value := range values {
		asserted := value
		if slices.Contains(namingClaims, claimType) && !via.KeepSubject {
			// A SAML 1.1 token without claims repeats its name identifier as the name claim,
			// and that name may have been written for one relying party.
			if !strings.HasPrefix(value, via.Qualify("")) {
				continue
			}
			asserted = strings.TrimPrefix(value, via.Qualify(""))
		}
		if incoming.CouldGive(via.Accept, claimType, asserted) {
			set.Add(claimType, value)
		}
	}
}

// Recall returns the subject of a kept assertion as they are now. It refuses one whose provenance has ended.
func (b Bridge) Recall(ctx context.Context, kept model.KeptAssertion) (model.Principal, error) {
	provenance := kept.Provenance
	provenance.UserID = kept.UserID // That is all that format 6 kept.
	standing, err := authn.Check(ctx, b.env, provenance)
	if err != nil {
		return model.Principal{}, err
	}
	var asserted claims.Set
	for claimType, values := range kept.Asserted.All() {
		addIfStillAccepted(&asserted, standing.Via, claimType, values)
	}
	subject := standing.User.Returning(provenance)
	subject.Source = &model.Source{Via: standing.Via}
	subject.Claims = merge(subject.Claims, asserted)
	if provenance.IsForeign() {
		subject.Name = kept.Claims.First(claims.Name)
		subject.Claims = asserted
	}
	return subject, nil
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

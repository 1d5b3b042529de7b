package issuing

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/tokens"
)

func nameKey(party model.RelyingParty, name tokens.NameID) string {
	return fmt.Sprintf("name %s %q %q", model.EntityKey(party.EntityID), name.Format, name.Value)
}

// rememberName lets a relying party ask about a transient name or an address that it was given at sign-in.
func (s Service) rememberName(ctx context.Context, d *Decision, until time.Time) error {
	name := d.grant.Assertion.Subject.Name
	if !d.grant.Party.Queries || name.Format == tokens.FormatUnspecified || name.Format == tokens.FormatPersistent {
		return nil
	}
	return store.Park(ctx, s.env.Store, nameKey(d.grant.Party, name), until, d.subject.Provenance)
}

// Named returns the user for whom a relying party was given a name at sign-in, or store.ErrNotFound.
func (s Service) Named(ctx context.Context, party model.RelyingParty, name tokens.NameID) (model.User, error) {
	stored, err := store.Peek[json.RawMessage](ctx, s.env.Store, nameKey(party, name), s.env.Now())
	if err != nil {
		return model.User{}, err
	}
	var holder model.Provenance
	if json.Unmarshal(stored, &holder.UserID) != nil { // Format 6 kept the ID alone.
		if err := json.Unmarshal(stored, &holder); err != nil {
			return model.User{}, err
		}
	}
	if holder.IsForeign() {
		return model.User{}, store.ErrNotFound
	}
	// Other names are shared by all of a user's sessions, and must not end with one of them.
	if name.Format != tokens.FormatTransient {
		return s.stillNamed(ctx, party, name, holder.UserID)
	}
	standing, err := authn.Check(ctx, s.env, holder)
	if _, refused := refusal.As(err); refused {
		return model.User{}, store.ErrNotFound
	}
	return standing.User, err
}

// stillNamed returns a user if the name is in their account, or is what an issuer last called them.
func (s Service) stillNamed(
	ctx context.Context, party model.RelyingParty, name tokens.NameID, userID string,
) (model.User, error) {
	own, err := s.accountHas(ctx, userID, party, name.Value)
	if err != nil {
		return model.User{}, err
	}
	owner, err := s.env.Store.NameOwner(ctx, party.EntityID, name.Value)
	if err != nil {
		return model.User{}, err
	}
	if asserted := owner.UserID == userID && owner.Issuer != ""; !own && !asserted {
		return model.User{}, store.ErrNotFound
	}
	account, err := s.env.Accounts.ByID(ctx, userID)
	return account.User, err
}

package issuing

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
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
	// Other names are shared by all of a user's sessions, and must not end with one of them.
	holder := model.Provenance{UserID: d.subject.UserID}
	if name.Format == tokens.FormatTransient {
		holder = d.subject.Provenance
	}
	return store.Park(ctx, s.env.Store, nameKey(d.grant.Party, name), until, holder)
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
	standing, err := authn.Check(ctx, s.env, holder)
	if isRefusal(err) || holder.IsForeign() {
		return model.User{}, store.ErrNotFound
	}
	return standing.User, err
}

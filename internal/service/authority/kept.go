package authority

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/mint"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func assertionKey(party model.RelyingParty, id string) string {
	return "assertion " + model.EntityKey(party.EntityID) + " " + id
}

func nameKey(party model.RelyingParty, name tokens.NameID) string {
	return fmt.Sprintf("name %s %q %q", model.EntityKey(party.EntityID), name.Format, name.Value)
}

func (a Authority) keepsFor(party model.RelyingParty) bool {
	return party.Pulls() && !a.Config.Issuer().IsAnonymous(party)
}

// Mint writes a token. For a relying party that pulls, it also keeps it until it expires.
func (a Authority) Mint(ctx context.Context, grant issuer.Grant, wishes mint.Wishes) (*etree.Element, error) {
	token, err := mint.Token(grant, a.Config.SigningKeys.At(a.Now()), wishes)
	assertion := grant.Assertion
	if err != nil || !a.keepsFor(grant.Party) || assertion.Version == tokens.JWT {
		return token, err
	}
	kept := model.KeptAssertion{Version: assertion.Version, UserID: grant.Lineage.Holder, Claims: grant.AttributeProfile().Undo(assertion.Claims)}
	if kept.Text, err = xmltree.Marshal(token); err != nil {
		return nil, err
	}
	return token, store.Park(ctx, a.Store, assertionKey(grant.Party, assertion.ID), assertion.Conditions.NotOnOrAfter, kept)
}

// Remember lets a relying party ask about a transient name or an address that it was given at sign-in, until then.
func (a Authority) Remember(ctx context.Context, party model.RelyingParty, name tokens.NameID, userID string, until time.Time) error {
	if !party.Queries || name.Format == tokens.FormatUnspecified || name.Format == tokens.FormatPersistent {
		return nil
	}
	return store.Park(ctx, a.Store, nameKey(party, name), until, userID)
}

// Kept returns an assertion that was issued for party, and still holds. Its error for any other is store.ErrNotFound.
func (a Authority) Kept(ctx context.Context, party model.RelyingParty, id string) (model.KeptAssertion, error) {
	if !a.keepsFor(party) {
		return model.KeptAssertion{}, ErrDenied
	}
	kept, err := store.Peek[model.KeptAssertion](ctx, a.Store, assertionKey(party, id), a.Now())
	if err != nil {
		return kept, err
	}
	token := bridge.Token{Token: &relyingparty.Token{Assertion: tokens.Assertion{ID: id, Issuer: a.Config.Settings.EntityID}}}
	if token.Lineage, token.Ours = a.Config.Lineage.Read(id); token.Ours {
		err = a.Bridge().CheckNotCancelled(ctx, token)
	}
	if _, cancelled := errors.AsType[*issuer.Refusal](err); cancelled {
		return model.KeptAssertion{}, store.ErrNotFound
	}
	return kept, err
}

// keptAssertions leaves out those that a Response of the query's version cannot hold.
func (a Authority) keptAssertions(ctx context.Context, party model.RelyingParty, q samlp.Query) (all []*etree.Element, err error) {
	for _, id := range slices.Compact(slices.Sorted(slices.Values(q.IDs))) {
		kept, err := a.Kept(ctx, party, id)
		if errors.Is(err, store.ErrNotFound) || err == nil && kept.Version != q.Version {
			continue
		} else if err != nil {
			return nil, err
		}
		e, err := xmltree.Parse(kept.Text, xmltree.Options{MaxBytes: len(kept.Text)})
		if err != nil {
			return nil, err
		} else if !ns.XEnc.Is(e, "EncryptedData") {
			all = append(all, e)
		}
	}
	return all, nil
}

package sessions

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/tokens"
)

// maxEntries bounds how many names and indexes one relying party can have in a session.
const maxEntries = 8

// Join adds a relying party to a session, so that it is told when that ends.
func (s Sessions) Join(ctx context.Context, handle string, p model.Participant) error {
	err := s.env.Store.UpdateSession(ctx, handle, func(session *model.Session) { join(session, p) })
	if errors.Is(err, store.ErrNotFound) {
		return refusal.New(refusal.Cancelled, "You have just been signed out.")
	}
	return err
}

// join keeps each name that a SAML relying party was given, since it must be told
// of them all. Any other participant's entry takes the place of its earlier one.
func join(s *model.Session, p model.Participant) {
	kept := 0
	for i, old := range slices.Backward(s.Participants) {
		samePeer := old.EntityID == p.EntityID && old.IsUpstream == p.IsUpstream && old.CleanupURL == p.CleanupURL
		if !samePeer || old.Former {
			continue
		}
		kept++
		// A new name of the same format replaces the old one, unless both are transient.
		renamed := old.Index == p.Index && old.Name.Format == p.Name.Format && p.Name.Format != tokens.FormatTransient
		if p.IsUpstream || p.CleanupURL != "" || old == p || renamed || kept >= maxEntries {
			s.Participants = slices.Delete(s.Participants, i, i+1)
		}
	}
	s.Participants = append(s.Participants, p)
}

// entriesOf returns how a relying party knows the session's present user.
func entriesOf(session model.Session, entityID string) []model.Participant {
	return slices.DeleteFunc(slices.Clone(session.Participants), func(p model.Participant) bool {
		return p.EntityID != entityID || p.IsUpstream || p.Former
	})
}

// Earlier returns the session index and the transient name that a SAML relying party already has, or "".
func (l Login) Earlier(entityID string) (index, transient string) {
	for _, p := range entriesOf(l.Session, entityID) {
		index = cmp.Or(p.Index, index)
		if p.Name.Format == tokens.FormatTransient {
			transient = p.Name.Value
		}
	}
	return index, transient
}

package session

import (
	"cmp"
	"slices"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/tokens"
)

// maxEntries bounds how many names and indexes one relying party can have in a session.
const maxEntries = 8

// Join adds a participant to a session. A SAML relying party must be told of each
// name that it was given; any other's entry takes the place of its earlier one.
func Join(s *model.Session, p model.Participant) {
	var kept int
	for i, old := range slices.Backward(s.Participants) {
		if old.EntityID != p.EntityID || old.IsUpstream != p.IsUpstream || old.CleanupURL != p.CleanupURL || old.Former {
			continue
		}
		// Only a transient name has no successor.
		renamed := old.Index == p.Index && old.Name.Format == p.Name.Format && p.Name.Format != tokens.FormatTransient
		if kept++; p.IsUpstream || p.CleanupURL != "" || old == p || renamed || kept >= maxEntries {
			s.Participants = slices.Delete(s.Participants, i, i+1)
		}
	}
	s.Participants = append(s.Participants, p)
}

// Earlier returns the session index and the transient name that a SAML relying party already has, or "".
func (l Login) Earlier(entityID string) (index, transient string) {
	for _, p := range l.Participants {
		if p.EntityID == entityID && !p.IsUpstream && !p.Former {
			if index = cmp.Or(p.Index, index); p.Name.Format == tokens.FormatTransient {
				transient = p.Name.Value
			}
		}
	}
	return index, transient
}

package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/wire/pullticket"
)

// ticketKeyIDLength is short because the ID goes in every ticket.
const ticketKeyIDLength = 5

// A TicketKey is one of the keys with which a relying party's tickets are sealed.
type TicketKey struct {
	ID    string           `json:"id"`
	Suite pullticket.Suite `json:"suite"`
	From  time.Time        `json:"from"`
	// Key is set only when it has just been made.
	Key string `json:"key,omitempty"`
	// InUse is set only by Service.TicketKeys.
	InUse bool `json:"-"`
}

func viewTicketKey(key model.TicketKey) TicketKey {
	return TicketKey{ID: key.ID, Suite: key.Suite, From: key.From}
}

// A TicketKeyDesign is what can be chosen of a new ticket key.
type TicketKeyDesign struct {
	Suite uint
	// After is the wait before it is used. If nil, it is DefaultNotice, or nothing for the first key.
	After *time.Duration
}

// AddTicketKey makes a ticket key for a relying party.
func (s *Service) AddTicketKey(ctx context.Context, entityID string, design TicketKeyDesign) (TicketKey, error) {
	suite := pullticket.GCM
	switch design.Suite {
	case uint(pullticket.GCM):
	case uint(pullticket.CTRWithHMAC):
		suite = pullticket.CTRWithHMAC
	default:
		return TicketKey{}, unreadable("suite", errors.New("the suite must be 0 or 1"))
	}
	// The ID is random, because a count would repeat after a removal.
	key := pullticket.NewKey(rand.Text()[:ticketKeyIDLength], suite)
	view := TicketKey{ID: key.ID, Suite: suite, Key: key.Text()}
	err := s.Store.RelyingParties().Update(ctx, entityID, func(party *model.RelyingParty) error {
		var wait time.Duration
		if len(party.TicketKeys) > 0 {
			wait = DefaultNotice
		}
		set(&wait, design.After)
		view.From = s.Now().Add(wait).UTC().Truncate(time.Second)
		party.TicketKeys = append(party.TicketKeys, s.Store.SealTicketKey(key, view.From))
		return nil
	})
	return view, err
}

// TicketKeys returns a relying party's ticket keys, oldest first.
func (s *Service) TicketKeys(ctx context.Context, entityID string) ([]TicketKey, error) {
	party, err := s.Store.RelyingParties().Get(ctx, entityID)
	if err != nil {
		return nil, err
	}
	current, _ := party.TicketKeyAt(s.Now())
	views := lists.Map(party.TicketKeys, viewTicketKey)
	for i := range views {
		views[i].InUse = views[i].ID == current.ID
	}
	return views, nil
}

// RemoveTicketKey removes one of a relying party's ticket keys.
func (s *Service) RemoveTicketKey(ctx context.Context, entityID, keyID string) error {
	return s.Store.RelyingParties().Update(ctx, entityID, func(party *model.RelyingParty) error {
		i := slices.IndexFunc(party.TicketKeys, func(key model.TicketKey) bool { return key.ID == keyID })
		if i < 0 {
			return fmt.Errorf("%s has no ticket key %q", party.EntityID, keyID)
		}
		party.TicketKeys = slices.Delete(party.TicketKeys, i, i+1)
		return nil
	})
}

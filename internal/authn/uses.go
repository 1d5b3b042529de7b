package authn

import (
	"context"
	"errors"
	"time"

	"example.com/cardbridge/internal/store"
)

// ErrReplay means that something for one use was presented again.
var ErrReplay = errors.New("the request is a replay: its token, signature, digest or ticket has been used before")

type use struct {
	item  string
	until time.Time
}

// Uses is a replay cache that only takes notes. They are recorded once the
// caller is known, so that strangers cannot fill the store.
type Uses struct{ pending []use }

// Add notes that item must not be accepted again before until.
func (u *Uses) Add(item string, until time.Time) { u.pending = append(u.pending, use{item, until}) }

// Use implements relyingparty.ReplayCache.
func (u *Uses) Use(_ context.Context, item string, until time.Time) (bool, error) {
	u.Add(item, until)
	return true, nil
}

// Record stores the notes, or returns ErrReplay.
func (u *Uses) Record(ctx context.Context, db *store.Store) error {
	for _, use := range u.pending {
		if first, err := db.Use(ctx, use.item, use.until); err != nil {
			return err
		} else if !first {
			return ErrReplay
		}
	}
	u.pending = nil
	return nil
}

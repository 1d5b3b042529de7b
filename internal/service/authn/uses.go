package authn

import (
	"context"
	"errors"
	"time"

	"example.com/cardbridge/internal/data/store"
)

// ErrReplay means that something for one use was presented again.
var ErrReplay = errors.New("the request is a replay: its token, signature, digest or ticket has been used before")

// Uses is a replay cache that only takes notes. They are recorded once the
// caller is known, so that strangers cannot fill the store.
type Uses struct{ pending map[string]time.Time }

// Add notes that item must not be accepted again before until. Within one request, it counts once.
func (u *Uses) Add(item string, until time.Time) {
	if u.pending == nil {
		u.pending = map[string]time.Time{}
	}
	u.pending[item] = until
}

// Use implements relyingparty.ReplayCache.
func (u *Uses) Use(_ context.Context, item string, until time.Time) (bool, error) {
	u.Add(item, until)
	return true, nil
}

// Record stores all the notes, or none and returns ErrReplay.
func (u *Uses) Record(ctx context.Context, db *store.Store) error {
	err := db.UseAll(ctx, u.pending)
	if errors.Is(err, store.ErrAlreadyExists) {
		return ErrReplay
	}
	u.pending = nil
	return err
}

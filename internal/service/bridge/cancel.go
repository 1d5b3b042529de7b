package bridge

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
)

// A Cancellation ends one token for good, with all that came from it.
type Cancellation struct {
	Issuer, ID string
	// Until is the last moment at which the token, or a renewal of it, could be used.
	Until time.Time
	// Also are further marks to end.
	Also []model.Mark
}

func cancelledItem(issuer, id string) string {
	sum := sha256.Sum256([]byte(issuer + "\x00" + id))
	return "cancelled " + hex.EncodeToString(sum[:])
}

// CheckNotCancelled refuses a token that has been cancelled.
func (b Bridge) CheckNotCancelled(ctx context.Context, issuer, id string) error {
	cancelled, err := b.env.Store.Used(ctx, cancelledItem(issuer, id))
	if cancelled {
		return refusal.New(refusal.Cancelled, "The token has been cancelled.")
	}
	return err
}

// Cancel records c. Doing it twice does no harm.
func (b Bridge) Cancel(ctx context.Context, c Cancellation) error {
	for _, mark := range append([]model.Mark{model.TokenMark(c.Issuer, c.ID)}, c.Also...) {
		if err := b.env.End(ctx, mark, c.Until); err != nil {
			return err
		}
	}
	_, err := b.env.Store.Use(ctx, cancelledItem(c.Issuer, c.ID), c.Until.Add(b.env.Config.Settings.ClockSkew))
	return err
}

// End returns when the token ends, or a time far off if it never does.
func (t Token) End() time.Time {
	if t.Conditions.NotOnOrAfter.IsZero() {
		return t.IssueInstant.Add(forever)
	}
	return t.Conditions.NotOnOrAfter
}

package bridge

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const forever = 100 * 365 * 24 * time.Hour

// A Cancellation ends one token for good.
type Cancellation struct {
	issuer, id string
	until      time.Time
}

// ID returns the cancelled token's.
func (c Cancellation) ID() string { return c.id }

func (c Cancellation) item() string {
	sum := sha256.Sum256([]byte(c.issuer + "\x00" + c.id))
	return "cancelled " + hex.EncodeToString(sum[:])
}

// CheckNotCancelled refuses a token that has been cancelled.
func (b *Bridge) CheckNotCancelled(ctx context.Context, token Token) error {
	cancelled, err := b.Store.Used(ctx, Cancellation{issuer: token.Issuer, id: token.ID}.item())
	if cancelled {
		return issuer.Refuse(issuer.Cancelled, "The token has been cancelled.")
	}
	return err
}

// CancellationOf lets a token be cancelled by its subject, by its last delegate
// or by the holder of its key. Another issuer's bearer token can be cancelled
// by any caller who has it, since they could as well use it up.
func (b *Bridge) CancellationOf(token Token, caller model.Principal, shown []proofkeys.Key) (Cancellation, error) {
	if !token.Ours {
		if !token.ProvedBy(shown) && (token.Confirmation.Method != tokens.Bearer || caller.UserID == "") {
			return Cancellation{}, notYours()
		}
		return Cancellation{token.Issuer, token.ID, cmp.Or(token.Conditions.NotOnOrAfter, b.Now().Add(forever))}, b.checkAddressedHere(token)
	}
	delegates := token.Conditions.Delegates
	isDelegate := len(delegates) > 0 && !model.IsForeignID(caller.UserID) && delegates[len(delegates)-1].Name.Value == caller.Name
	if isDelegate || token.ProvedBy(shown) {
		caller.UserID = token.Lineage.Holder
	}
	return b.CancellationByID(token.ID, caller)
}

// CancellationByID lets its subject cancel one of our tokens, even one that is encrypted for another.
func (b *Bridge) CancellationByID(id string, caller model.Principal) (Cancellation, error) {
	past, ours := b.Config.Lineage.Read(id)
	if !ours || past.Holder != caller.UserID {
		return Cancellation{}, notYours()
	}
	until := past.Expires.Add(time.Second) // A lineage has whole seconds.
	if past.AfterExpiry {
		until = until.Add(settings.LongestRenewalAge) // The setting may be raised later.
	}
	return Cancellation{b.Config.Settings.EntityID, id, until}, nil
}

func notYours() error {
	return issuer.Refuse(issuer.NotAllowed, "The token is not the caller's: only its subject, its delegate or the holder of its key may cancel it.")
}

// Cancel records c for as long as the token could be accepted. Doing it twice does no harm.
func (b *Bridge) Cancel(ctx context.Context, c Cancellation) error {
	_, err := b.Store.Use(ctx, c.item(), c.until.Add(b.Config.Settings.ClockSkew))
	return err
}

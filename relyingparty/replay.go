package relyingparty

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/tokens"
)

// A ReplayCache remembers what has been used.
type ReplayCache interface {
	// Use records key until the given time, and reports whether it was new. It
	// must be atomic: of any calls with one key before that time, one gets true.
	// Keys are 64 hexadecimal digits.
	Use(ctx context.Context, key string, until time.Time) (first bool, err error)
}

// singleUse is something that may be presented only once.
type singleUse struct {
	kind     string
	identity string
	until    time.Time
}

func (v *Verifier) recordUse(ctx context.Context, token *Token, proofs []singleUse) error {
	if v.options.InsecureSkipProof {
		return nil
	}
	for _, proof := range proofs {
		if err := v.use(ctx, proof); err != nil {
			return err
		}
	}
	if token.Confirmation.Method != tokens.Bearer && !token.Conditions.OneTimeUse {
		return nil
	}
	end := lastUse(token.Assertion)
	if end.IsZero() {
		return refuse(Condition, "the token is for one use but never expires, so a replay could not be ruled out")
	}
	return v.use(ctx, singleUse{"token", token.Issuer + "\x00" + token.ID, end.Add(v.skew)})
}

// lastUse returns when no confirmation can be met any more, or the zero time for never.
func lastUse(a tokens.Assertion) time.Time {
	var latest time.Time
	for _, c := range a.Subject.Confirmations {
		if c.NotOnOrAfter.IsZero() {
			return a.Conditions.NotOnOrAfter
		}
		if c.NotOnOrAfter.After(latest) {
			latest = c.NotOnOrAfter
		}
	}
	if end := a.Conditions.NotOnOrAfter; !end.IsZero() && end.Before(latest) {
		return end
	}
	return latest
}

func (v *Verifier) use(ctx context.Context, item singleUse) error {
	key := sha256.Sum256([]byte(item.kind + "\x00" + item.identity))
	first, err := v.options.Replay.Use(ctx, hex.EncodeToString(key[:]), item.until)
	switch {
	case errors.Is(err, errCacheFull):
		return classify(err, Limit)
	case err != nil:
		return fmt.Errorf("relyingparty: replay cache: %w", err)
	case !first:
		return refuse(Replay, "the %s has been used before", item.kind)
	case !v.options.Now().Before(item.until):
		// The cache may just have forgotten an earlier use.
		return refuse(Expired, "the %s expired while it was being checked", item.kind)
	}
	return nil
}

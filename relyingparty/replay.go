package relyingparty

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/internal/wire/replay"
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
	end := replay.LastUse(token.Assertion)
	if end.IsZero() {
		return refuse(Condition, "the token is for one use but never expires, so a replay could not be ruled out")
	}
	return v.use(ctx, singleUse{replay.Token, replay.Identity(token.Assertion), end.Add(v.skew)})
}

func (v *Verifier) use(ctx context.Context, item singleUse) error {
	first, err := v.options.Replay.Use(ctx, replay.Key(item.kind, item.identity), item.until)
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

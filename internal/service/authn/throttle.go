package authn

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
)

// window is the time over which the allowed number of failures is forgiven.
const window = 5 * time.Minute

// A bucket leaks: it allows a burst of limit failures, then one more for each
// window/limit that passes. Nobody is locked out for good. Buckets are in the
// database, so that all nodes share them.
type bucket struct {
	subject string
	limit   int
}

func accountBucket(s settings.Settings, name string) bucket {
	return bucket{"account " + model.NameKey(strings.Join(strings.Fields(name), " ")), s.AccountFailures}
}

// addressBucket counts an IPv6 /64 as one address, since one host has that many.
func addressBucket(s settings.Settings, address netip.Addr) bucket {
	address = address.Unmap()
	if network, err := address.Prefix(64); err == nil && address.Is6() {
		address = network.Addr()
	}
	return bucket{"address " + address.String(), s.AddressFailures}
}

func (b bucket) penalty() time.Duration { return window / time.Duration(b.limit) }

// CheckAddress refuses an address with too many failed attempts, before work that is as costly as a password.
func (a *Authenticator) CheckAddress(ctx context.Context, s settings.Settings, address netip.Addr) error {
	return a.checkThrottle(ctx, addressBucket(s, address))
}

// CountAgainstAddress records that such work ended in a refusal.
func (a *Authenticator) CountAgainstAddress(ctx context.Context, s settings.Settings, address netip.Addr) error {
	return a.countFailure(ctx, addressBucket(s, address))
}

// checkThrottle refuses an attempt if any of buckets is full.
func (a *Authenticator) checkThrottle(ctx context.Context, buckets ...bucket) error {
	forgiven, err := a.db.Forgiven(ctx, lists.Map(buckets, func(b bucket) string { return b.subject })...)
	if err != nil {
		return err
	}
	var wait time.Duration
	for i, b := range buckets {
		owed := max(forgiven[i].Sub(a.now()), 0) + a.unsaved.owed(b, a.now())
		wait = max(wait, owed-window+b.penalty())
	}
	if wait > 0 {
		throttled := Failure("", "too many failed attempts")
		throttled.RetryAfter = wait
		throttled.Message = fmt.Sprintf("Too many failed attempts; try again in %d seconds.", throttled.RetrySeconds())
		return throttled
	}
	return nil
}

// countFailure goes on when the caller hangs up. Otherwise hanging up would make guesses free.
func (a *Authenticator) countFailure(ctx context.Context, buckets ...bucket) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second)
	defer cancel()
	var failure error
	for _, b := range buckets {
		if failure == nil {
			failure = a.db.AddFailure(ctx, b.subject, a.now(), b.penalty())
		}
		if failure != nil {
			a.unsaved.add(b, a.now())
		}
	}
	return failure
}

// unsavedFailures are those that the database would not take. A right password
// needs no write, so without them a full disk would allow guessing without end.
type unsavedFailures struct {
	mutex    sync.Mutex
	forgiven map[[sha256.Size]byte]time.Time
	swept    time.Time
}

func (u *unsavedFailures) owed(b bucket, now time.Time) time.Duration {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if len(u.forgiven) == 0 {
		return 0
	}
	return max(u.forgiven[sha256.Sum256([]byte(b.subject))].Sub(now), 0)
}

func (u *unsavedFailures) add(b bucket, now time.Time) {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if u.forgiven == nil {
		u.forgiven = map[[sha256.Size]byte]time.Time{}
	}
	if now.Sub(u.swept) > window {
		maps.DeleteFunc(u.forgiven, func(_ [sha256.Size]byte, forgiven time.Time) bool { return forgiven.Before(now) })
		u.swept = now
	}
	key := sha256.Sum256([]byte(b.subject))
	u.forgiven[key] = now.Add(max(u.forgiven[key].Sub(now), 0) + b.penalty())
}

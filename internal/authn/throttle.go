package authn

import (
	"context"
	"net/netip"
	"strings"
	"time"

	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/settings"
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

// checkThrottle returns a Failure if any of buckets is full.
func (a *Authenticator) checkThrottle(ctx context.Context, buckets ...bucket) error {
	var wait time.Duration
	for _, b := range buckets {
		forgiven, err := a.db.Forgiven(ctx, b.subject)
		if err != nil {
			return err
		}
		wait = max(wait, forgiven.Sub(a.now())-window+b.penalty())
	}
	if wait > 0 {
		return &Failure{Cause: "too many failed attempts", RetryAfter: wait}
	}
	return nil
}

// countFailure goes on when the caller hangs up, or they could guess for free.
func (a *Authenticator) countFailure(ctx context.Context, buckets ...bucket) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 15*time.Second)
	defer cancel()
	for _, b := range buckets {
		if err := a.db.AddFailure(ctx, b.subject, a.now(), b.penalty()); err != nil {
			return err
		}
	}
	return nil
}

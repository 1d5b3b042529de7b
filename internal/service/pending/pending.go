// Package pending keeps a front door's own state, sealed, while it waits for a
// browser or a peer to come back. Any node can then go on.
package pending

import (
	"context"
	"errors"
	"time"

	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service"
)

// A Shelf is where state waits.
type Shelf struct{ env service.Env }

// New returns the shelf of an installation.
func New(env service.Env) Shelf { return Shelf{env} }

// Put keeps value for whoever comes back with key within lifetime.
func Put[T any](ctx context.Context, s Shelf, key string, lifetime time.Duration, value T) error {
	return store.Park(ctx, s.env.Store, key, s.env.Now().Add(lifetime), value)
}

// Take returns what was put under key, to one caller only.
func Take[T any](ctx context.Context, s Shelf, key string) (value T, found bool, err error) {
	value, err = store.Take[T](ctx, s.env.Store, key, s.env.Now())
	if errors.Is(err, store.ErrNotFound) {
		return value, false, nil
	}
	return value, err == nil, err
}

// Seal returns value as text for a browser to carry, so that strangers cause no writes.
func Seal[T any](s Shelf, purpose string, value T) (string, error) {
	return store.Seal(s.env.Store, purpose, value)
}

// Unseal is the inverse of Seal.
func Unseal[T any](s Shelf, purpose, sealed string) (value T, ok bool) {
	value, err := store.Unseal[T](s.env.Store, purpose, sealed)
	return value, err == nil
}

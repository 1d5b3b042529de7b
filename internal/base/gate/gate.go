// Package gate bounds how much of some work runs at once, and how much may wait for it.
package gate

import (
	"context"
	"errors"
)

// ErrBusy means that too many are already waiting.
var ErrBusy = errors.New("the service is overloaded")

// A Gate is safe for concurrent use.
type Gate struct{ admitted, running chan struct{} }

// New returns a Gate with these limits on the callers that run, and on those that wait.
func New(running, waiting int) Gate {
	return Gate{admitted: make(chan struct{}, running+waiting), running: make(chan struct{}, running)}
}

// Enter waits for a turn. Unless it fails, the caller must call Leave.
func (g Gate) Enter(ctx context.Context) error {
	select {
	case g.admitted <- struct{}{}:
	default:
		return ErrBusy
	}
	select {
	case g.running <- struct{}{}:
		return nil
	case <-ctx.Done():
		<-g.admitted
		return ctx.Err()
	}
}

// Leave ends a turn.
func (g Gate) Leave() {
	<-g.running
	<-g.admitted
}

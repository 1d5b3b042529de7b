package gate

import (
	"context"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestAFullGateShedsAndRecovers(t *testing.T) {
	g := New(1, 1)
	waited := make(chan error)
	OK(t, g.Enter(t.Context()))
	ctx, cancel := context.WithCancel(t.Context())
	go func() { waited <- g.Enter(ctx) }()
	Eventually(t, func() bool { return len(g.admitted) == 2 })
	Equal(t, g.Enter(t.Context()), ErrBusy)
	cancel()
	Equal(t, <-waited, context.Canceled)
	g.Leave()
	Equal(t, len(g.admitted)+len(g.running), 0)
}

package testenv

import (
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"testing"
	"time"
)

// Listen returns a listener on loopback, for the caller to close.
func Listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	OK(t, err)
	return listener
}

// addressesGiven keeps one process from handing out a port twice.
var addressesGiven atomic.Int32

// FreeAddress returns a loopback address for another program to listen on. Its port lies below those that
// the system picks by itself, so no other test's socket takes it in the meantime.
func FreeAddress(t testing.TB) string {
	t.Helper()
	const lowest, ports, spacing = 12_000, 20_000, 211
	for range ports {
		address := fmt.Sprint("127.0.0.1:", lowest+(os.Getpid()*spacing+int(addressesGiven.Add(1)))%ports)
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address); err == nil {
			OK(t, listener.Close())
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// Eventually waits for a condition, for at most a minute.
func Eventually(t testing.TB, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting")
		}
	}
}

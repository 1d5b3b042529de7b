package server

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "example.com/cardbridge/internal/testenv"
)

// pipes is a listener without a network, so that the test's clock can run ahead.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if connection, open := <-p; open {
		return connection, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error   { close(p); return nil }
func (p pipes) Addr() net.Addr { return new(net.TCPAddr) }

// hungUp tells when the server closes its end.
type hungUp struct {
	net.Conn
	tell context.CancelFunc
}

func (h *hungUp) Close() error { h.tell(); return h.Conn.Close() }

func TestSlowClientsAreCutOff(t *testing.T) {
	const request = "POST / HTTP/1.1\r\nHost: sts\r\n"
	for name, client := range map[string]struct {
		start, drip string
		reads       bool
		within      time.Duration
	}{
		"says nothing":     {"", "", true, 10 * time.Second},
		"drips headers":    {request, "A: b\r\n", true, 10 * time.Second},
		"drips a body":     {request + "Content-Length: 9999\r\n\r\n", "x", true, 30 * time.Second},
		"never reads":      {request + "\r\n", "", false, time.Minute},
		"stays for no use": {request + "\r\n", "", true, 2 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				listener := make(pipes)
				s := &Server{Log: slog.New(slog.DiscardHandler)}
				go func() {
					OK(t, s.run(t.Context(), listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
						_, _ = io.Copy(io.Discard, r.Body)
						_, _ = io.WriteString(w, strings.Repeat("x", 1<<16))
					})))
				}()
				ours, theirs := net.Pipe()
				defer ours.Close()
				closed, tell := context.WithCancel(t.Context())
				defer tell()
				listener <- &hungUp{theirs, tell}
				if client.reads {
					go func() { _, _ = io.Copy(io.Discard, ours) }()
				}
				start := time.Now()
				patience := client.within + 2*time.Second
				for text := client.start; closed.Err() == nil && time.Since(start) <= patience; text = client.drip {
					if text != "" {
						_, _ = io.WriteString(ours, text)
					}
					time.Sleep(time.Second)
				}
				Equal(t, closed.Err() != nil, true)
			})
		})
	}
}

package server

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"example.com/cardbridge/internal/data/store"
)

const reloadInterval = 2 * time.Second

// A certificate is the TLS certificate in force. Handshakes never wait for a reload.
type certificate struct {
	load    func(context.Context) (tls.Certificate, error)
	log     *slog.Logger
	current atomic.Pointer[tls.Certificate]
	// problem is the last failure, so that it is logged once.
	problem string
}

// UseCertificate makes the server speak TLS with what load returns, and asks load again from time to time.
// Call it before listening: only this first failure is fatal, and an open port tells others that the server is up.
func (s *Server) UseCertificate(ctx context.Context, load func(context.Context) (tls.Certificate, error)) error {
	first, err := load(ctx)
	if err != nil {
		return err
	}
	s.certificate = &certificate{load: load, log: s.Log}
	s.certificate.current.Store(&first)
	return nil
}

// StoredCertificate loads the TLS certificate from init.
func (s *Server) StoredCertificate(ctx context.Context) (tls.Certificate, error) {
	pair, err := s.Store.Key(ctx, store.TLS)
	if err != nil {
		return tls.Certificate{}, err
	}
	return pair.TLS(), nil
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return c.current.Load(), nil
}

// reload keeps the old certificate if the new one is unusable, as it is while its two files are being replaced.
func (c *certificate) reload(ctx context.Context) {
	loaded, err := c.load(ctx)
	switch {
	case err == nil:
		c.problem = ""
		if !slices.EqualFunc(loaded.Certificate, c.current.Load().Certificate, bytes.Equal) {
			c.current.Store(&loaded)
			c.log.InfoContext(ctx, "TLS certificate reloaded")
		}
	case err.Error() != c.problem && !errors.Is(err, context.Canceled):
		c.problem = err.Error()
		c.log.WarnContext(ctx, "TLS certificate not reloaded", "cause", c.problem)
	}
}

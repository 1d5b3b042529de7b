package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	shutdownGrace   = 15 * time.Second
	cleanupInterval = time.Minute
	// Single-use rows outlast their expiry by the most that clock-skew can be raised to.
	cleanupDelay = time.Hour
)

// Serve answers on listener until ctx is done, then lets running requests finish.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:           s.Handler(),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.Log.Handler(), slog.LevelInfo),
	}
	if len(s.Proxies) == 0 {
		listener = tls.NewListener(listener, &tls.Config{
			MinVersion:   tls.VersionTLS12,
			Certificates: []tls.Certificate{s.Certificate},
			// Client certificates are pinned to users, so no CA vouches for them.
			ClientAuth: tls.RequestClientCert,
		})
	}

	ctx, stop := context.WithCancel(ctx)
	var background sync.WaitGroup
	var shutdownErr error
	background.Go(func() { s.cleanUp(ctx) })
	background.Go(func() {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
		defer cancel()
		if server.Shutdown(grace) != nil {
			s.Log.Warn("closing connections that did not finish in time")
			shutdownErr = server.Close()
		}
	})
	err := server.Serve(listener)
	stop()
	background.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return shutdownErr
	}
	return err
}

func (s *Server) cleanUp(ctx context.Context) {
	ticker := time.NewTicker(cleanupInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if err := s.Store.DeleteExpired(ctx, s.Now().Add(-cleanupDelay)); err != nil && ctx.Err() == nil {
				s.Log.ErrorContext(ctx, "removing expired rows failed", "cause", err)
			}
		}
	}
}

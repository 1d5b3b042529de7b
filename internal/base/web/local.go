package web

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"
)

// ServeLocal serves plain HTTP on a loopback listener until ctx is done. It
// answers only to its own address, which defeats DNS rebinding.
func ServeLocal(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		ReadTimeout:  30 * time.Second,
		WriteTimeout: 3 * time.Minute,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if address := listener.Addr().String(); r.Host != address {
				http.Error(w, "Open this page as http://"+address+"/.", http.StatusMisdirectedRequest)
				return
			}
			handler.ServeHTTP(w, r)
		}),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// CrossOrigin reports whether a browser sent this form from another site.
func CrossOrigin(r *http.Request) bool { return new(http.CrossOriginProtection).Check(r) != nil }

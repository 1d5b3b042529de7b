// Package server puts the front doors behind their routes, and runs them.
package server

import (
	"crypto/tls"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/gorilla/mux"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/registry"
	"example.com/cardbridge/internal/server/mex"
	"example.com/cardbridge/internal/server/oauth"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/trust"
	"example.com/cardbridge/internal/store"
)

// A Server is the token service.
type Server struct {
	Store *store.Store
	Log   *slog.Logger
	Now   func() time.Time
	// Certificate is for TLS. With Proxies instead, the server speaks plain
	// HTTP, and only to them.
	Certificate tls.Certificate
	Proxies     []netip.Prefix
}

// Handler returns all the routes.
func (s *Server) Handler() http.Handler {
	config := registry.New(s.Store)
	trustDoor := &trust.Handler{Store: s.Store, Registry: config, Authenticator: authn.New(s.Store, s.Now), Log: s.Log, Now: s.Now}
	oauthDoor := &oauth.Handler{Store: s.Store, Registry: config, Log: s.Log, Now: s.Now}
	mexDoor := &mex.Handler{Registry: config, Log: s.Log, ClientCertificates: len(s.Proxies) == 0}

	router := mux.NewRouter()
	route := func(path string, handler http.Handler, methods ...string) {
		router.Handle(path, handler).Methods(methods...)
		router.Handle(path, methodNotAllowed(methods))
	}
	route("/trust", trustDoor, http.MethodPost)
	route("/trust/{credential:x509|self-issued|kerberos}", trustDoor, http.MethodPost)
	route("/adfs/services/trust/{version:13|2005}/{endpoint}", trustDoor, http.MethodPost)
	route("/mex", mexDoor, http.MethodGet, http.MethodHead, http.MethodPost)
	route("/adfs/services/trust/mex", mexDoor, http.MethodGet, http.MethodHead, http.MethodPost)
	route("/oauth/token", http.HandlerFunc(oauthDoor.Token), http.MethodPost)
	route("/oauth/jwks", http.HandlerFunc(oauthDoor.Keys), http.MethodGet, http.MethodHead)
	route("/.well-known/oauth-authorization-server{issuer:(?:/.*)?}", http.HandlerFunc(oauthDoor.Discovery), http.MethodGet, http.MethodHead)
	route("/healthz", http.HandlerFunc(healthy), http.MethodGet, http.MethodHead)

	if len(s.Proxies) > 0 {
		return peer.BehindProxy(s.Proxies, router)
	}
	return router
}

func methodNotAllowed(methods []string) http.Handler {
	allowed := strings.Join(methods, ", ")
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Allow", allowed)
		http.Error(w, "This address takes only "+allowed+".", http.StatusMethodNotAllowed)
	})
}

func healthy(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, "ok\n") // A caller that has gone cannot be told.
}

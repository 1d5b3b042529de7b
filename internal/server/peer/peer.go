// Package peer tells which address a request came from.
package peer

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

type forwardedKey struct{}

// Address returns the caller's address: the connection's, or the one that a
// trusted proxy reported.
func Address(r *http.Request) netip.Addr {
	if forwarded, ok := r.Context().Value(forwardedKey{}).(netip.Addr); ok {
		return forwarded
	}
	return parse(r.RemoteAddr)
}

func parse(text string) netip.Addr {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap()
	}
	address, _ := netip.ParseAddr(text) // The zero address stands for unknown.
	return address.Unmap()
}

// BehindProxy serves only the given proxies, which have ended TLS, and
// believes their X-Forwarded-For.
func BehindProxy(proxies []netip.Prefix, next http.Handler) http.Handler {
	isProxy := func(address netip.Addr) bool {
		return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(address) })
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		address := parse(r.RemoteAddr)
		if !isProxy(address) {
			http.Error(w, "This service takes requests only through its proxy.", http.StatusForbidden)
			return
		}
		// Each proxy appends its caller. What is left of the first stranger could be made up.
		for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
			reported := parse(hop)
			if !isProxy(address) || !reported.IsValid() {
				break
			}
			address = reported
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), forwardedKey{}, address)))
	})
}

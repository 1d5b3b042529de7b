package peer

import (
	"context"
	"net/http"
	"strings"
)

type plainKey struct{}

// Plain marks the requests of a listener that no TLS protects, here or at a proxy.
func Plain(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), plainKey{}, true)))
	})
}

// IsPlain reports whether a request came over plain HTTP: to a listener under Plain, or to a trusted
// proxy that says so in X-Forwarded-Proto. A proxy that says nothing is taken to have ended TLS.
func IsPlain(r *http.Request) bool {
	if r.Context().Value(plainKey{}) != nil {
		return true
	}
	if throughProxy := r.Context().Value(forwardedKey{}) != nil; !throughProxy {
		return false
	}
	// Any hop counts. A proxy may append to the header, and then the caller wrote what comes first.
	for scheme := range strings.SplitSeq(strings.Join(r.Header.Values("X-Forwarded-Proto"), ","), ",") {
		if strings.EqualFold(strings.TrimSpace(scheme), "http") {
			return true
		}
	}
	return false
}

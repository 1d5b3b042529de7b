package peer_test

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"example.com/cardbridge/internal/server/peer"
	. "example.com/cardbridge/internal/testenv"
)

func TestIsPlain(t *testing.T) {
	direct := func(next http.Handler) http.Handler { return next }
	proxied := func(next http.Handler) http.Handler {
		return peer.BehindProxy([]netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}, next)
	}
	plainBehindProxy := func(next http.Handler) http.Handler { return proxied(peer.Plain(next)) }
	for name, c := range map[string]struct {
		listener  func(http.Handler) http.Handler
		forwarded []string
		want      bool
	}{
		"the main listener":                  {direct, nil, false},
		"a header from no proxy":             {direct, []string{"http"}, false},
		"the plain listener":                 {peer.Plain, nil, true},
		"the plain listener, told otherwise": {plainBehindProxy, []string{"https"}, true},
		"a proxy that says nothing":          {proxied, nil, false},
		"a proxy that ended TLS":             {proxied, []string{"https"}, false},
		"a proxy without TLS":                {proxied, []string{"HTTP"}, true},
		"a proxy that appends a value":       {proxied, []string{"https, http"}, true},
		"a proxy that appends a line":        {proxied, []string{"https", "http"}, true},
		"a plain hop before TLS":             {proxied, []string{"http,https"}, true},
	} {
		t.Run(name, func(t *testing.T) {
			request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", nil)
			request.Header["X-Forwarded-Proto"] = c.forwarded
			recorder := httptest.NewRecorder()
			door := func(_ http.ResponseWriter, r *http.Request) { Equal(t, peer.IsPlain(r), c.want) }
			c.listener(http.HandlerFunc(door)).ServeHTTP(recorder, request)
			Equal(t, recorder.Code, http.StatusOK)
		})
	}
}

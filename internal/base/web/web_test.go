package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"example.com/cardbridge/internal/base/web"
	. "example.com/cardbridge/internal/testenv"
)

func TestOnlyAnotherSitesFirstPostIsResent(t *testing.T) {
	for name, c := range map[string]struct {
		action string
		change func(*http.Request)
		want   bool
	}{
		"from another site":  {"/acs", func(*http.Request) {}, true},
		"a malformed action": {"%zz", func(*http.Request) {}, false},
		"a GET":              {"/acs", func(r *http.Request) { r.Method = http.MethodGet }, false},
		"already resent":     {"/acs", func(r *http.Request) { r.PostForm.Set("resent", "1") }, false},
		"from this site":     {"/acs", func(r *http.Request) { r.Header.Set("Sec-Fetch-Site", "same-origin") }, false},
		"not from a browser": {"/acs", func(r *http.Request) { r.Header.Del("Origin") }, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/acs", nil)
			r.Header.Set("Origin", "https://other.test")
			r.PostForm = url.Values{"token": {"value"}}
			c.change(r)
			w := httptest.NewRecorder()
			Equal(t, web.Resend(w, r, c.action), c.want)
			Equal(t, strings.Contains(w.Body.String(), `name="resent"`), c.want)
		})
	}
}

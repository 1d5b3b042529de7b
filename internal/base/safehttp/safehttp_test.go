package safehttp_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/cardbridge/internal/base/safehttp"
	. "example.com/cardbridge/internal/testenv"
)

// inMemory is a transport that opens no connection, whatever the address.
type inMemory struct{}

func (inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	if r.URL.Path == "/moved" {
		http.Redirect(w, r, "/keys", http.StatusFound)
	} else {
		fmt.Fprint(w, "12345")
	}
	return w.Result(), nil
}

func TestFetchRefuses(t *testing.T) {
	client := &http.Client{Transport: inMemory{}}
	data, err := safehttp.Fetch(t.Context(), client, "https://issuer.test/keys", 5)
	OK(t, err)
	Equal(t, string(data), "12345")

	for name, c := range map[string]struct{ address, want string }{
		"a malformed address": {"://", "only over https"},
		"plain HTTP":          {"http://issuer.test/keys", "only over https"},
		"a redirect":          {"https://issuer.test/moved", "302 Found /keys"},
		"a large document":    {"https://issuer.test/keys", "larger than 4 bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := safehttp.Fetch(t.Context(), client, c.address, 4)
			Fails(t, err, c.want)
		})
	}
}

package oauth_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
)

func TestAnUnclearRequestIsRefusedThoughPartOfItWouldDo(t *testing.T) {
	e := start(t)
	for name, c := range map[string]struct {
		more  string
		basic bool
		words string
	}{
		"a parameter that cannot be read": {more: "&audience=%zz", words: "must be a form"},
		"the secret twice":                {basic: true, words: "one way only"},
	} {
		t.Run(name, func(t *testing.T) {
			body := strings.NewReader(e.form(tokens.JWT).Encode() + c.more)
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, e.URL+"/oauth/token", body)
			OK(t, err)
			request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			if c.basic {
				request.SetBasicAuth("app", e.secret)
			}
			response, err := e.HTTPClient().Do(request)
			OK(t, err)
			defer response.Body.Close()
			var got answer
			OK(t, json.NewDecoder(response.Body).Decode(&got))
			Equal(t, got.Error, "invalid_request")
			Contains(t, got.Description, c.words)
		})
	}
}

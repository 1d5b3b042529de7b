package oauth_test

import (
	"net/http"
	"strings"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestOpenIDDiscoveryIsAtTheRootAndUnderTheEntityID(t *testing.T) {
	const discovery = "/.well-known/openid-configuration"
	s := ststest.Start(t)
	agent := NewAgent(t, s.HTTPClient())
	for _, path := range []string{"/metadata", "/adfs/services/trust", "/admin/"} {
		s.Set("entity-id", s.URL+path)
		for _, authority := range []string{s.URL, s.URL + strings.TrimSuffix(path, "/")} {
			text := agent.Get(authority + discovery).Text
			Contains(t, text, `"issuer":"`+s.URL+path+`"`, `"jwks_uri":"`+s.URL+`/oauth/jwks"`)
			Lacks(t, text, "authorization_endpoint", "id_token")
		}
		Equal(t, agent.Get(s.URL+"/other"+discovery).Status, http.StatusNotFound)
	}
}

package admin_test

import (
	"strings"
	"testing"

	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

const soundConfiguration = `{"issuer":"ISSUER","authorization_endpoint":"https://a.test/auth",
	"token_endpoint":"https://a.test/token","userinfo_endpoint":"https://a.test/me","jwks_uri":"ISSUER/keys",
	"token_endpoint_auth_methods_supported":["client_secret_post"]}`

// startProvider returns the URL of an OpenID Connect provider with this configuration.
func startProvider(t *testing.T, configuration string) string {
	t.Helper()
	site := startSite(t)
	site.publish("/.well-known/openid-configuration", strings.ReplaceAll(configuration, "ISSUER", site.URL))
	site.publish("/keys", pem(t, "partner"))
	return site.URL
}

func TestAnOpenIDConfigurationMustBeTheIssuersOwnAndSafe(t *testing.T) {
	s := start(t)
	change := admin.IssuerChange{OpenID: &admin.OpenIDChange{ClientID: "us", Secret: "secret", UserInfo: true}}
	trusted, err := s.AddIssuer(t.Context(), startProvider(t, soundConfiguration), change)
	OK(t, err)
	Equal(t, trusted.OpenID.UserInfoURL, "https://a.test/me")

	for name, flaw := range map[string]struct{ old, new, want string }{
		"another issuer":            {`"ISSUER"`, `"https://other.test"`, "is about"},
		"not JSON":                  {"{", "<", "cannot be read"},
		"plain HTTP to authorise":   {"https://a.test/auth", "http://a.test/auth", "lacks https"},
		"plain HTTP for the token":  {"https://a.test/token", "http://a.test/token", "lacks https"},
		"no token endpoint":         {"https://a.test/token", "", "lacks https"},
		"plain HTTP for the claims": {"https://a.test/me", "http://a.test/me", "no https userinfo_endpoint"},
		"no UserInfo endpoint":      {"https://a.test/me", "", "no https userinfo_endpoint"},
		"no keys":                   {"ISSUER/keys", "", "no jwks_uri"},
	} {
		t.Run(name, func(t *testing.T) {
			provider := startProvider(t, Replace(t, soundConfiguration, flaw.old, flaw.new))
			_, err := s.AddIssuer(t.Context(), provider, change)
			refused(t, err, flaw.want)
		})
	}
}

package admin_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

func TestAnOpenIDConfigurationMustBeTheIssuersOwnAndSafe(t *testing.T) {
	const sound = `{"issuer":"ISSUER","authorization_endpoint":"https://a.test/auth","token_endpoint":"https://a.test/token","userinfo_endpoint":"https://a.test/me"}`
	discover := func(configuration string) (client model.OpenIDClient, err error) {
		provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, strings.Replace(configuration, "ISSUER", "http://"+r.Host, 1))
		}))
		defer provider.Close()
		_, err = admin.DiscoverOpenID(t.Context(), provider.URL, &client, true)
		return client, err
	}
	client, err := discover(sound)
	OK(t, err)
	Equal(t, client.UserInfoURL, "https://a.test/me")
	for _, flaw := range [][2]string{
		{"ISSUER", "https://other.test"}, {"https://a.test/auth", "http://a.test/auth"}, {"https://a.test/token", "http://a.test/token"},
		{"https://a.test/token", ""}, {"https://a.test/me", "http://a.test/me"}, {"https://a.test/me", ""},
	} {
		_, err := discover(Replace(t, sound, flaw[0], flaw[1]))
		Fails(t, err, "https")
	}
}

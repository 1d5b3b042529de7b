package interop

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/AzureAD/microsoft-authentication-library-for-go/apps/public"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
)

// A tenant plays Entra ID for MSAL, in this process. It is MSAL's only way out, and passes on requests for the service alone.
type tenant struct {
	service *service
	mex     string
	// endpoint is where MSAL sent the password, and assertion is what it then brought to the tenant.
	endpoint, assertion string
}

const tenantURL = "https://127.0.0.1/tenant"

func (*tenant) CloseIdleConnections() {}

func (e *tenant) Do(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.String(), e.service.url+"/") {
		e.endpoint = r.URL.Path
		return e.service.httpClient().Do(r)
	}
	var answer map[string]string
	switch {
	case strings.HasSuffix(r.URL.Path, "/openid-configuration"):
		answer = map[string]string{
			"issuer": tenantURL + "/v2.0", "authorization_endpoint": tenantURL + "/authorize", "token_endpoint": tenantURL + "/token",
		}
	case strings.Contains(r.URL.Path, "/UserRealm/"):
		answer = map[string]string{
			"account_type": "Federated", "federation_protocol": "WSTrust", "federation_metadata_url": e.service.url + e.mex,
			"domain_name": "example.test", "cloud_instance_name": "test", "cloud_audience_urn": plainRP,
		}
	case r.URL.String() == tenantURL+"/token":
		e.assertion = r.PostFormValue("assertion")
		answer = map[string]string{"access_token": "granted", "expires_in": "3600"}
	default:
		return nil, fmt.Errorf("the tenant has nothing at %s", r.URL)
	}
	w := httptest.NewRecorder()
	err := json.NewEncoder(w).Encode(answer)
	return w.Result(), err
}

// MSAL for Go reads one action from each binding, and refuses the whole MEX unless that is Issue's.
func TestMSALForGo(t *testing.T) {
	const password = "a plain password"
	s := newService(t)
	add := s.command("user", "add", "bob", "--password-stdin", "--claim", "givenname=Bob")
	add.stdin = password + "\n"
	add.run(t)
	s.sts("config", "set", "publish-message-security", "true")
	s.sts("kerberos", "set", Write(t, "http.keytab", kerberostest.Keytab(t, "HTTP/127.0.0.1")), "--realm", kerberostest.Realm)
	s.serve()

	for _, mex := range []string{"/mex", "/adfs/services/trust/mex"} {
		entra := &tenant{service: s, mex: mex}
		client, err := public.New("client",
			public.WithAuthority(tenantURL), public.WithInstanceDiscovery(false), public.WithHTTPClient(entra))
		OK(t, err)
		//nolint:staticcheck // It is deprecated, and is MSAL's only way to WS-Trust.
		_, err = client.AcquireTokenByUsernamePassword(t.Context(), []string{"scope"}, "bob", password)
		OK(t, err)
		Equal(t, entra.endpoint, "/trust") // The first port that takes a password.
		token, err := base64.StdEncoding.DecodeString(entra.assertion)
		OK(t, err)
		Contains(t, s.validate(t, string(token)), `"subject":"bob"`)
	}
}

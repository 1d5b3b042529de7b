package interop

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/relyingparty"
)

func TestSignInAtOIDCProviderForNode(t *testing.T) {
	const secret = "a+b/c:d%e= &f"
	s := startService(t)
	site := startSite(t, relyingparty.SignOn{MetadataURL: s.url + "/metadata", HTTPClient: s.httpClient()})
	s.sts("rp", "add", "--metadata", site+"signon/metadata", "--release", "emailaddress")
	for method, userInfo := range map[string]bool{"client_secret_basic": true, "client_secret_post": false} {
		address := FreeAddress(t)
		provider := node(t, "provider.mjs", strings.Split(address, ":")[1], s.url+"/oidc/callback", method)
		provider.env = []string{"SECRET=" + secret}
		provider.background(t, address)
		add := s.command("issuer", "add", "http://"+address, "--oidc-client-id", "bridge", fmt.Sprint("--oidc-userinfo=", userInfo), "--password-stdin",
			"--sign-in", method, "--rule", `rename "email" emailaddress`, "--accept", "emailaddress")
		add.stdin = secret
		add.run(t)
		s.sts("rp", "update", site, "--home", "http://"+address)

		a := s.agent()
		consent := a.Submit(a.Get(site), "login", "jane", "password", "any")
		welcome := a.Submit(consent).Text
		Contains(t, welcome, "!jane by SAML 2.0")
		Equal(t, strings.Contains(welcome, "jane@example.test"), userInfo)
	}
}

// The provider here is ours, made with golang-jwt and go-jose, so that it can answer wrongly.
func TestAnOpenIDProvidersWrongAnswersAreRefused(t *testing.T) {
	s := startService(t)
	routes := http.NewServeMux()
	provider := httptest.NewServer(routes)
	defer provider.Close()
	var asked atomic.Pointer[url.Values]
	var wrongClaim atomic.Pointer[string]
	routes.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"issuer":%[1]q,"authorization_endpoint":"%[1]s/auth","token_endpoint":"%[1]s/token","jwks_uri":"%[1]s/keys","userinfo_endpoint":"%[1]s/me"}`, provider.URL)
	})
	routes.HandleFunc("/keys", func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: Pair(t, "partner").Key.Public()}}})
	})
	routes.HandleFunc("/auth", func(w http.ResponseWriter, r *http.Request) {
		asked.Store(new(r.URL.Query()))
		http.Redirect(w, r, r.FormValue("redirect_uri")+"?code=c&state="+r.FormValue("state")+map[string]string{"mix-up": "&iss=urn:other", "denied": "&error=access_denied"}[*wrongClaim.Load()], http.StatusFound)
	})
	routes.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		challenge := sha256.Sum256([]byte(r.FormValue("code_verifier")))
		if _, secret, _ := r.BasicAuth(); secret != url.QueryEscape(awkwardPassword) || base64.RawURLEncoding.EncodeToString(challenge[:]) != asked.Load().Get("code_challenge") {
			http.Error(w, "", http.StatusUnauthorized)
			return
		}
		content := jwt.MapClaims{"iss": provider.URL, "sub": "248", "aud": "bridge", "exp": time.Now().Add(time.Hour).Unix(), "nonce": asked.Load().Get("nonce"), "given_name": "Jane"}
		content[*wrongClaim.Load()] = "other"
		token, _ := jwt.NewWithClaims(jwt.SigningMethodRS256, content).SignedString(Pair(t, "partner").Key)
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token":"a","id_token":%q}`, token)
	})
	routes.HandleFunc("/me", func(w http.ResponseWriter, _ *http.Request) {
		content := `{"sub":"248","given_name":"Unsigned","` + saml.ActorClaim + `":"mallory"}`
		switch *wrongClaim.Load() {
		case "someone else":
			content = `{"sub":"249"}`
		case "too long":
			content += strings.Repeat(" ", 1<<20)
		case "not JSON":
			content = "e30.e30.e30"
		case "outage":
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprint(w, content)
	})
	s.sts("issuer", "add", provider.URL, "--oidc-client-id", "bridge", "--oidc-userinfo", "--password-stdin", "--sign-in", "Cloud", "--accept", "givenname", "--rule", `rename "given_name" givenname`)
	site := startSite(t, relyingparty.SignOn{MetadataURL: s.url + "/metadata", HTTPClient: s.httpClient()})
	s.sts("rp", "add", "--metadata", site+"signon/metadata", "--release", "givenname", "--home", provider.URL)
	for claim, want := range map[string]string{
		"unused": "!248 by SAML 2.0map[" + claims.GivenName + ":[Jane]", "nonce": "another request", "azp": "another request", "aud": "another audience",
		"mix-up": "not from the provider that was asked",
	} {
		wrongClaim.Store(&claim)
		Contains(t, s.agent().Get(site).Text, want)
	}
	for flaw, logged := range map[string]string{
		"denied": "access_denied", "someone else": "about someone else", "too long": "too large", "not JSON": "not a JSON object", "outage": "status 502",
	} {
		wrongClaim.Store(&flaw)
		Equal(t, s.agent().Get(site).Status, http.StatusForbidden)
		Eventually(t, func() bool { return strings.Contains(s.log.String(), logged) })
	}
	Lacks(t, s.log.String(), saml.ActorClaim) // It would be among the claims that were dropped.
}

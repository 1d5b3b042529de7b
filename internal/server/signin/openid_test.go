package signin_test

import (
	"encoding/json"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

const clientID = "cardbridge"

// An openIDAnswer is all that the partner says, as an OpenID provider, about one sign-in.
type openIDAnswer struct {
	callback                    url.Values
	tokenStatus, userInfoStatus int
	userInfoSubject             string
	idToken                     idToken
}

type idToken struct {
	jwt.Claims
	Nonce string `json:"nonce"`
	Party string `json:"azp,omitempty"`
}

// signInByOpenID signs grace in at a mock provider, whose answers are sound until edit changes them.
func (s scene) signInByOpenID(edit func(*openIDAnswer)) Page {
	t := s.t
	t.Helper()
	provider := httptest.NewUnstartedServer(nil)
	defer provider.Close()
	address := "http://" + provider.Listener.Addr().String()
	secret, err := store.Seal(s.Store, model.OpenIDSecret, "secret")
	OK(t, err)
	s.Trust(func(i *model.TrustedIssuer) {
		i.Label = "Partner"
		i.OpenID = model.OpenIDClient{
			ID: clientID, Secret: secret,
			AuthorizationURL: address + "/authorize", TokenURL: address + "/token", UserInfoURL: address + "/userinfo",
		}
	})
	s.Hold = "/authorize"
	asked := s.wsSignIn("&whr=" + url.QueryEscape(ststest.Partner)).Fields

	answer := openIDAnswer{
		callback:    url.Values{"state": {asked.Get("state")}, "code": {"code"}},
		tokenStatus: http.StatusOK, userInfoStatus: http.StatusOK, userInfoSubject: "grace",
	}
	answer.idToken.Nonce = asked.Get("nonce")
	answer.idToken.Claims = jwt.Claims{
		Issuer: ststest.Partner, Subject: "grace", Audience: jwt.Audience{clientID},
		IssuedAt: jwt.NewNumericDate(s.Clock.Now()), Expiry: jwt.NewNumericDate(s.Clock.Now().AddDate(0, 0, 1)),
	}
	edit(&answer)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: Pair(t, "partner").Key}, nil)
	OK(t, err)
	signed, err := jwt.Signed(signer).Claims(answer.idToken).Serialize()
	OK(t, err)

	routes := http.NewServeMux()
	routes.Handle("/token", serveJSON(answer.tokenStatus, map[string]string{"access_token": "a", "id_token": signed}))
	routes.Handle("/userinfo", serveJSON(answer.userInfoStatus, map[string]string{"sub": answer.userInfoSubject}))
	provider.Config.Handler = routes
	provider.Start()
	s.Hold = replyPath
	return s.Get(s.URL + "/oidc/callback?" + answer.callback.Encode())
}

func serveJSON(status int, members map[string]string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(members) // The sign-in then fails.
	}
}

func TestAnOpenIDProviderSignsItsSubjectIn(t *testing.T) {
	s := newScene(t)
	page := s.signInByOpenID(func(*openIDAnswer) {})
	Equal(t, s.Check(t, []byte(page.Fields.Get("wresult"))).Subject.Name.Value, ststest.Partner+"!grace")
}

func TestRefusedOpenIDAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		words string
		edit  func(*openIDAnswer)
	}{
		"another state":      {"this browser started", func(a *openIDAnswer) { a.callback.Set("state", "other") }},
		"another issuer":     {"that was asked", func(a *openIDAnswer) { a.callback.Set("iss", "urn:other") }},
		"an error":           {"access_denied", func(a *openIDAnswer) { a.callback.Set("error", "access_denied") }},
		"a refused code":     {"400 Bad Request", func(a *openIDAnswer) { a.tokenStatus = http.StatusBadRequest }},
		"another nonce":      {"another request", func(a *openIDAnswer) { a.idToken.Nonce = "other" }},
		"another client":     {"another request", func(a *openIDAnswer) { a.idToken.Party = "other" }},
		"another audience":   {"another audience", func(a *openIDAnswer) { a.idToken.Audience = jwt.Audience{"other"} }},
		"no UserInfo":        {"status 403", func(a *openIDAnswer) { a.userInfoStatus = http.StatusForbidden }},
		"another's UserInfo": {"someone else", func(a *openIDAnswer) { a.userInfoSubject = "mallory" }},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			Contains(t, html.UnescapeString(s.signInByOpenID(c.edit).Text), c.words)
			Contains(t, s.wsSignIn("").Text, `name="password"`)
		})
	}
}

func TestAClientSecretThatCannotBeReadIsAnOutage(t *testing.T) {
	s := newScene(t)
	page := s.signInByOpenID(func(*openIDAnswer) {
		OK(t, s.Store.Issuers().Update(t.Context(), ststest.Partner, func(i *model.TrustedIssuer) error {
			i.OpenID.Secret = "damaged"
			return nil
		}))
	})
	Equal(t, page.Status, http.StatusServiceUnavailable)
	Contains(t, s.Log.String(), "the client secret for")
}

package signin_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
)

func TestAFlowMustBeOursAndRecent(t *testing.T) {
	s := newScene(t)
	started := s.wsSignIn("")
	s.Clock.Advance(time.Hour + time.Second)
	for name, address := range map[string]string{"damaged": s.URL + "/sign-in?flow=damaged", "old": started.Action} {
		t.Run(name, func(t *testing.T) { Contains(t, s.Get(address).Text, "sign-in has expired") })
	}
}

func TestABrowserWithoutATicketIsAskedForOne(t *testing.T) {
	s := newScene(t)
	keys := keytab.New()
	OK(t, keys.AddEntry("HTTP/sts.test", "CORP.TEST", "secret", s.Clock.Now(), 1, etypeID.AES128_CTS_HMAC_SHA1_96))
	file, err := keys.Marshal()
	OK(t, err)
	OK(t, s.Store.SetKeytab(t.Context(), file))

	page := s.Submit(s.wsSignIn(""), "method", "kerberos")
	Equal(t, page.Status, http.StatusUnauthorized)
	Equal(t, page.Header.Get("WWW-Authenticate"), "Negotiate")
}

func TestAProvidersAnswerMustBeAPostedResponse(t *testing.T) {
	s := newScene(t)
	address := s.URL + "/saml2/acs"
	provider := samlp.Sender{EntityID: ststest.Partner, Now: s.Clock.Now()}
	response := provider.Response("Response", address, "_request", samlp.Status{Code: samlp.Success}, nil)
	redirect := httptest.NewRecorder()
	OK(t, provider.Send(redirect, httptest.NewRequest(http.MethodGet, "/", nil), metadata.Redirect, response, ""))

	Contains(t, s.Get(redirect.Header().Get("Location")).Text, "must be posted")
	Contains(t, s.Submit(Page{Action: address, Fields: url.Values{"SAMLResponse": {"!"}}}).Text, "in base64")
}

package relyingparty_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

type cardSite struct {
	http.Handler
	t       *testing.T
	refusal error
}

func newCardSite(t *testing.T, policy CardPolicy, edit func(*party)) *cardSite {
	t.Helper()
	site := &cardSite{t: t}
	verifier, err := NewVerifier(with(t, func(p *party) { p.SelfIssued = true; edit(p) }).Options)
	OK(t, err)
	policy.Required = append(policy.Required, "urn:role")
	site.Handler, err = verifier.CardHandler(CardSignIn{
		URL: "urn:rp", Policy: policy,
		SignedIn: func(w http.ResponseWriter, _ *http.Request, identity Identity) { fmt.Fprint(w, identity.Account) },
		Refused:  func(_ *http.Request, err error) { site.refusal = err },
	})
	OK(t, err)
	return site
}

func (s *cardSite) do(method, token, origin string) *httptest.ResponseRecorder {
	request := httptest.NewRequestWithContext(s.t.Context(), method, "https://rp.test/", strings.NewReader(url.Values{"xmlToken": {token}}.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if origin != "" {
		request.Header.Set("Origin", origin)
	}
	recorder := httptest.NewRecorder()
	s.ServeHTTP(recorder, request)
	return recorder
}

func (s *cardSite) account(token string) string {
	s.t.Helper()
	s.refusal = nil
	account := s.do(http.MethodPost, token, "").Body.String()
	OK(s.t, s.refusal)
	return account
}

func (s *cardSite) refuses(token, origin, why string) string {
	s.t.Helper()
	reply := s.do(http.MethodPost, token, origin)
	Equal(s.t, reply.Code, http.StatusForbidden)
	Fails(s.t, s.refusal, why)
	return reply.Body.String()
}

func asIs(*party) {}

func TestTheHandlerPublishesItsPolicy(t *testing.T) {
	site := newCardSite(t, CardPolicy{Issuer: `urn:"><script>`, Optional: []string{"urn:a", "urn:b"}}, asIs)
	page := site.do(http.MethodGet, "", "").Body.String()
	Contains(t, page, `type="application/x-informationcard"`, `name="tokenType" value="`+string(tokens.TypeSAML11IMI), `name="issuer" value="urn:&#34;&gt;`, `value="urn:a urn:b"`)
	Lacks(t, page, "<script>", "privacyVersion")
}

func TestTheHandlerHoldsTokensToItsPolicy(t *testing.T) {
	own := Replace(t, saml11, "urn:issuer", tokens.SelfIssuer)
	site := newCardSite(t, CardPolicy{}, asIs)
	page := site.refuses(unsigned(saml11), "", "not signed")
	Equal(t, site.refuses("", "", "empty"), page)
	site.refuses(sign(t, saml20), "", "another version")
	site.refuses(sign(t, own), "", "no PPID")
	site.refuses(sign(t, saml11, "_a", "_b"), "https://evil.test", "another site")
	site.refuses(sign(t, saml11, "_a", "_b"), "null", "another site")
	Equal(t, site.do(http.MethodPost, sign(t, saml11, "_a", "_b"), "http://127.0.0.1:4711").Code, http.StatusOK)
	site.refuses(sign(t, saml11, "_a", "_b"), "https://rp.test", "used before")

	newCardSite(t, CardPolicy{Issuer: "urn:other"}, asIs).refuses(sign(t, saml11), "", "another issuer")
	newCardSite(t, CardPolicy{Required: []string{claims.Surname}}, asIs).refuses(sign(t, saml11), "", "surname")
	newCardSite(t, CardPolicy{KeyType: proofkeys.Asymmetric}, asIs).refuses(sign(t, saml11), "", "proof key")
	newCardSite(t, CardPolicy{}, func(p *party) { p.MaxBytes = 100 }).refuses(sign(t, saml11), "", "too large")

	outage := newCardSite(t, CardPolicy{}, func(p *party) { p.Replay = cacheFunc(func() (bool, error) { return false, errors.New("away") }) })
	Equal(t, outage.do(http.MethodPost, sign(t, saml11), "").Code, http.StatusServiceUnavailable)
}

func TestAPersonalCardsAccountIsItsPPIDAndKey(t *testing.T) {
	site, serial := newCardSite(t, CardPolicy{}, asIs), 0
	account := func(issuer, key, ppid string) string {
		serial++
		claim := `<Attribute AttributeName="` + claims.PPID + `"><AttributeValue>` + ppid + `</AttributeValue></Attribute></AttributeStatement>`
		return site.account(signWith(t, signer(t, key), strings.NewReplacer("urn:issuer", issuer, "_a", fmt.Sprint("_", serial), "</AttributeStatement>", claim).Replace(saml11)))
	}
	Equal(t, account(tokens.SelfIssuer, "holder", "AAAA"), account(tokens.SelfIssuer, "holder", "AAAA"))
	distinct := map[string]bool{
		account(tokens.SelfIssuer, "holder", "AAAA"): true, account(tokens.SelfIssuer, "other", "AAAA"): true, account(tokens.SelfIssuer, "holder", "BBBB"): true,
		account("urn:issuer", "issuer", "AAAA"): true, account("urn:other", "other", "AAAA"): true, account("urn:issuer", "issuer", ""): true,
		site.account(sign(t, saml11, name11, "")): true,
	}
	Equal(t, len(distinct), 7)
	Equal(t, distinct[""], true)
}

func TestAMisconfiguredHandlerIsRefused(t *testing.T) {
	good := CardSignIn{URL: "urn:rp", Policy: CardPolicy{Required: []string{"urn:a"}}, SignedIn: func(http.ResponseWriter, *http.Request, Identity) {}}
	for _, edit := range []func(*CardSignIn, *Options){
		func(c *CardSignIn, _ *Options) { c.URL = "urn:other" },
		func(c *CardSignIn, _ *Options) { c.Policy.Required = nil },
		func(c *CardSignIn, _ *Options) { c.Policy.TokenType = tokens.TypeJWT },
		func(c *CardSignIn, _ *Options) { c.SignedIn = nil },
		func(_ *CardSignIn, o *Options) { o.InsecureSkipProof = true },
	} {
		config, options := good, newParty(t).Options
		edit(&config, &options)
		verifier, err := NewVerifier(options)
		OK(t, err)
		_, err = verifier.CardHandler(config)
		Fails(t, err, "CardSignIn needs")
	}
}

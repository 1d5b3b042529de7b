package oauth_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const types = "urn:ietf:params:oauth:token-type:"

var typeNames = map[tokens.Version]string{
	tokens.SAML11: types + "saml1", tokens.SAML20: types + "saml2", tokens.JWT: types + "jwt",
}

type answer struct {
	Status      int    `json:"-"`
	Token       string `json:"access_token"`
	IssuedType  string `json:"issued_token_type"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

type endpoint struct {
	*ststest.Service
	t      *testing.T
	secret string
}

func start(t *testing.T) endpoint {
	t.Helper()
	secret, hash := model.NewSecret()
	e := endpoint{ststest.Start(t), t, secret}
	e.Trust(nil)
	OK(t, e.Store.Clients().Add(t.Context(), model.Client{ID: "app", Secret: hash, Parties: []string{ststest.PlainRP}}))
	return e
}

func (e endpoint) encoded(version tokens.Version, edit func(*tokens.Assertion)) string {
	token := e.PartnerToken(version, edit)
	if version == tokens.JWT {
		return token
	}
	return base64.RawURLEncoding.EncodeToString([]byte(token))
}

// form is an exchange that is granted, with pairs of names and values that replace its own.
func (e endpoint) form(from tokens.Version, pairs ...string) url.Values {
	form := url.Values{
		"grant_type":    {"urn:ietf:params:oauth:grant-type:token-exchange"},
		"client_id":     {"app"},
		"client_secret": {e.secret},
		"subject_token": {e.encoded(from, nil)}, "subject_token_type": {typeNames[from]},
	}
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return form
}

func (e endpoint) post(form url.Values) (a answer) {
	e.t.Helper()
	request, err := http.NewRequestWithContext(e.t.Context(), http.MethodPost, e.URL+"/oauth/token",
		strings.NewReader(form.Encode()))
	OK(e.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := e.HTTPClient().Do(request)
	OK(e.t, err)
	defer response.Body.Close()
	Equal(e.t, response.Header.Get("Cache-Control"), "no-store")
	OK(e.t, json.NewDecoder(response.Body).Decode(&a))
	a.Status = response.StatusCode
	return a
}

func TestExchangeBetweenAllFormats(t *testing.T) {
	e := start(t)
	for from := range typeNames {
		for version, name := range typeNames {
			a := e.post(e.form(from, "requested_token_type", name))
			Equal(t, a.Description+a.IssuedType, name)
			Equal(t, a.TokenType == "Bearer", version == tokens.JWT)
			if a.ExpiresIn <= 590 || a.ExpiresIn > 600 {
				t.Fatalf("expires_in is %v, want 591 to 600", a.ExpiresIn)
			}
			got := e.Check(t, []byte(a.Token))
			Equal(t, fmt.Sprint(got.Version, " ", got.Subject.Name.Value, " ", got.Claims.Types()),
				fmt.Sprint(version, " ", ststest.Partner, "!alice [", claims.GivenName, "]"))
		}
	}
	Lacks(t, e.Log.String(), e.secret)
}

func TestTheSAMLBearerGrant(t *testing.T) {
	e := start(t)
	grant := func(version tokens.Version) url.Values {
		return e.form(version, "grant_type", "urn:ietf:params:oauth:grant-type:saml2-bearer", "scope", ststest.PlainRP,
			"assertion", e.encoded(version, func(a *tokens.Assertion) {
				a.Subject.Confirmations[0].Recipient = e.URL + "/oauth/token"
			}))
	}
	form := grant(tokens.SAML20)
	Equal(t, e.Check(t, []byte(e.post(form).Token)).Version, tokens.JWT)
	Equal(t, e.post(form).Error+" "+e.post(grant(tokens.SAML11)).Error, "invalid_grant invalid_grant")
}

func TestAnActorMustBeAllowed(t *testing.T) {
	e := start(t)
	e.AddUser("portal", func(u *model.User) {
		u.Links = []model.Link{{Authority: ststest.Partner, Subject: "service"}}
	})
	form := e.form(tokens.SAML11, "actor_token_type", types+"jwt",
		"actor_token", e.encoded(tokens.JWT, func(a *tokens.Assertion) { a.Subject.Name.Value = "service" }))
	Contains(t, e.post(form).Description, "not allowed to use ActAs")
	e.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ActAs = []string{"portal"} })
	Equal(t, e.Check(t, []byte(e.post(form).Token)).Conditions.Delegates[0].Name.Value, "portal")
}

func TestErrors(t *testing.T) {
	e := start(t)
	used := e.form(tokens.JWT)
	repeated := e.form(tokens.JWT)
	Equal(t, e.post(used).Status, http.StatusOK)
	repeated.Add("subject_token", "x")
	subject := func(edit func(*tokens.Assertion)) url.Values {
		return e.form(tokens.JWT, "subject_token", e.encoded(tokens.JWT, edit))
	}
	enveloped := fmt.Sprintf(`<Envelope xmlns=%q><Header><Security xmlns=%q>%s</Security></Header><Body/></Envelope>`,
		ns.SOAP12, ns.WSSE, e.PartnerToken(tokens.SAML20, nil))
	for want, form := range map[string]url.Values{
		"401 invalid_client The client":          e.form(tokens.JWT, "client_secret", "wrong"),
		"401 invalid_client The client ID":       e.form(tokens.JWT, "client_id", "other", "client_secret", ""),
		"400 unsupported_grant_type":             e.form(tokens.JWT, "grant_type", "password"),
		"400 invalid_target This client may not": e.form(tokens.JWT, "audience", ststest.EncryptedRP),
		"400 invalid_target Name exactly one": e.form(tokens.JWT, "audience", ststest.PlainRP, "resource",
			"urn:other"),
		"400 invalid_scope": e.form(tokens.JWT, "scope", "admin"),
		"400 invalid_request The requested_token": e.form(tokens.JWT,
			"requested_token_type", types+"refresh_token"),
		"requested_token_type must be":                e.form(tokens.JWT, "requested_token_type", types+"id_token"),
		"needs subject_token":                         e.form(tokens.JWT, "subject_token", ""),
		"400 invalid_request The request needs":       e.form(tokens.JWT, "subject_token_type", ""),
		"is not of the type":                          e.form(tokens.JWT, "subject_token_type", types+"saml2"),
		"must be a token alone":                       e.form(tokens.SAML20, "subject_token", enveloped),
		"400 invalid_request The parameter":           repeated,
		"400 invalid_request The body":                nil,
		"400 invalid_request The request is a replay": used,
		"400 invalid_request The token is for ano": subject(func(a *tokens.Assertion) {
			a.Conditions.AudienceRestrictions[0][0] = "urn:other"
		}),
		"is not trusted": subject(func(a *tokens.Assertion) { a.Issuer = "urn:stranger" }),
		"without proof": subject(func(a *tokens.Assertion) {
			a.Subject.Confirmations[0] = tokens.Confirmation{
				Method: tokens.HolderOfKey, Key: proofkeys.FromPublicKey(Pair(t, "proof").Key.Public()),
			}
		}),
		"A personal card": e.form(tokens.SAML11, "subject_token",
			e.Forge(tokens.SelfIssuer, "proof", func(a *tokens.Assertion) { a.Claims.Add(claims.PPID, "AAAA") })),
	} {
		a := e.post(form)
		Contains(t, fmt.Sprint(a.Status, " ", a.Error, " ", a.Description), want)
	}
}

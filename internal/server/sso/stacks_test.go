package sso_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

func TestOnlyWSFederationGetsWSSecuritysForms(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.Version = tokens.SAML20
		p.EncryptionCertificate.Certificate = Pair(t, "rp").Certificate
		p.KeyReference = model.ByThumbprint
		p.Quirks = []model.Quirk{model.BareEncryptedData}
	})
	page := s.signIn(s.wsfed())
	Contains(t, page.Fields.Get("wresult"), "#ThumbprintSHA1")
	Lacks(t, page.Fields.Get("wresult"), "EncryptedAssertion", "X509Certificate")
	Equal(t, s.token(page).Subject.Name.Value, "alice")

	response := s.response(s.ask(samlp.AuthnRequest{}))
	Contains(t, response, "EncryptedAssertion")
	Lacks(t, response, "SecurityTokenReference")

	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Quirks = []model.Quirk{model.IssuerSerial} })
	page = s.ask(samlp.AuthnRequest{})
	Contains(t, s.response(page), "X509IssuerSerial")
	Lacks(t, s.response(page), "SecurityTokenReference")
	Equal(t, s.token(page).Subject.Name.Value, "alice")
}

func TestALineFeedSurvivesTheBrowsersPost(t *testing.T) {
	s := newScene(t)
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.Role, "one\ntwo") })
	page := s.signIn(s.wsfed())
	Lacks(t, page.Fields.Get("wresult"), "\n", "\r")
	Equal(t, s.token(page).Claims.Values(claims.Role)[2], "one\ntwo")
}

func wreq(content string) string {
	return `<RequestSecurityToken xmlns="http://docs.oasis-open.org/ws-sx/ws-trust/200512">` + content +
		`</RequestSecurityToken>`
}

func wreqFor(tokenType tokens.Type) string {
	return wreq("<TokenType>" + string(tokenType) + "</TokenType>")
}

func TestWreqChoosesTheTokenTypeAndNothingElse(t *testing.T) {
	s := newScene(t)
	page := s.signIn(s.wsfed("wreq", wreqFor(tokens.TypeSAML20WSS)))
	Equal(t, s.token(page).Version, tokens.SAML20)
	Contains(t, page.Fields.Get("wresult"), string(tokens.TypeSAML20WSS))

	token := s.token(s.wsfed("wreq", wreq("<KeyType>http://docs.oasis-open.org/ws-sx/ws-trust/200512/PublicKey</KeyType>")))
	Equal(t, token.Version, tokens.SAML11)
	Equal(t, token.Subject.Confirmations[0].Method, tokens.Bearer)
	Contains(t, s.Log.String(), "wreq: KeyType")

	for text, cause := range map[string]string{
		wreqFor(tokens.TypeSAML20IMI):    "not SAML 1.1, SAML 2.0 or JWT",
		wreq("<TokenType/><TokenType/>"): "more than one",
		"<":                              "cannot be read",
		"<RequestSecurityToken/>":        "not a WS-Trust",
	} {
		Equal(t, s.token(s.wsfed("wreq", text)).Version, tokens.SAML11)
		Contains(t, s.Log.String(), cause)
	}
}

func TestWreqptrIsNeverFetched(t *testing.T) {
	s := newScene(t)
	site := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("it was fetched") }))
	defer site.Close()
	Equal(t, s.token(s.signIn(s.wsfed("wreqptr", site.URL))).Version, tokens.SAML11)
	Contains(t, s.Log.String(), `"part":"wreqptr"`)
}

func TestTheLogNamesTheCommandForAWeakSignatureOnlyIfItHolds(t *testing.T) {
	const remedy = "`sts rp update " + ststest.PlainRP + " --algorithms legacy`"
	for _, binding := range []metadata.Binding{metadata.Redirect, metadata.POST} {
		s := newScene(t)
		ask := func(key string) Page {
			sender := s.sender(key)
			sender.Profile = algorithm.Legacy
			return s.carry(sender, binding, sender.AuthnRequest(s.URL+"/saml2/sso", samlp.AuthnRequest{}))
		}
		s.refused(ask("stranger"), "does not verify")
		Lacks(t, s.Log.String(), remedy)
		s.refused(ask("rp"), "SHA-1")
		Contains(t, s.Log.String(), remedy)
		s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Algorithms = algorithm.Legacy })
		Contains(t, s.response(s.signIn(ask("rp"))), "status:Success")
	}
}

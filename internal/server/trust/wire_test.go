package trust_test

import (
	"fmt"
	"regexp"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/attrprofile"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func TestAnEmptyListOfClaimsAsksForNone(t *testing.T) {
	s := newScene(t)
	Equal(t, s.read(s.issue(s.Client(), func(r *wstrust.Request) { r.Claims = []claims.Request{} })).Claims.Len(), 0)
}

func TestRenewalKeepsClaimsThatAProfileRenamed(t *testing.T) {
	s := newScene(t)
	for _, profile := range []attrprofile.Profile{attrprofile.Basic, attrprofile.X500} {
		s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.AttributeProfile = profile })
		token := s.get(s.issue(s.Client()))
		Equal(t, fmt.Sprint(s.read(s.Client().Renew(t.Context(), token, 0)).Claims.Types()), fmt.Sprint(s.read(token, nil).Claims.Types()))
	}
}

// message has alice's password, and a WS-Addressing header with more in it.
func message(action, more, body string) string {
	return fmt.Sprintf(`<s:Envelope xmlns:s=%q xmlns:a=%q xmlns:o=%q xmlns=%q><s:Header><a:Action>%s</a:Action>%s<o:Security><o:UsernameToken>`+
		`<o:Username>alice</o:Username><o:Password>%s</o:Password></o:UsernameToken></o:Security></s:Header><s:Body>%s</s:Body></s:Envelope>`,
		ns.SOAP12, ns.WSA, ns.WSSE, t13, t13+action, more, ststest.Password, body)
}

func TestMessagesAsOtherToolkitsWriteThem(t *testing.T) {
	s := newScene(t)
	validate := func(requestType, target string) string {
		return `<RequestSecurityToken><RequestType>` + t13 + requestType + `</RequestType><ValidateTarget><o:SecurityTokenReference>` + target +
			`</o:SecurityTokenReference></ValidateTarget></RequestSecurityToken>`
	}
	embedded := `<o:Embedded>` + string(s.get(s.issue(s.Client())).XML) + `</o:Embedded>`
	replyTo := func(address string) string { return `<a:ReplyTo><a:Address>` + address + `</a:Address></a:ReplyTo>` }

	Equal(t, s.Post(t, message("/RST/Validate", replyTo(string(ns.WSA)+"/anonymous"), validate("/Validate", embedded))).Granted().Status.Valid, true)
	s.Post(t, message("/RST/Validate", replyTo("urn:elsewhere"), validate("/Validate", embedded))).Refused("OnlyAnonymousAddressSupported")
	s.Post(t, message("/RST/Validate", "", validate("/Validate", `<o:KeyIdentifier>_1</o:KeyIdentifier>`))).Refused("InvalidRequest", "the token itself")

	// Apache CXF's action for a batch.
	batch := `<RequestSecurityTokenCollection>` + validate("/BatchValidate", embedded) + `</RequestSecurityTokenCollection>`
	Equal(t, s.Post(t, message("/BatchValidate", "", batch)).Granted().Status.Valid, true)
}

func TestCarriageReturnsAreEscapedOrBecomeLineFeeds(t *testing.T) {
	s := newScene(t)
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.Name, "a\r\nb\rc") })
	Contains(t, string(s.get(s.issue(s.Client())).XML), "a&#xD;\nb&#xD;c")
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.Quirks = []model.Quirk{model.LineFeeds} })
	Contains(t, string(s.get(s.issue(s.Client())).XML), "a\nb\nc")
}

func TestTokensAreWrittenAsStrictReadersNeed(t *testing.T) {
	s := newScene(t)
	for version, order := range map[tokens.Version]string{tokens.SAML11: `</saml:\w+Statement><ds:Signature .*</ds:Signature></saml:Assertion>$`, tokens.SAML20: `</saml:Issuer><ds:Signature `} {
		token := s.get(s.issue(s.Client(), as(version))).XML
		Lacks(t, string(token), "xsi:type")
		Equal(t, regexp.MustCompile(order).Match(token), true)
		Equal(t, regexp.MustCompile(`IssueInstant="[\dT:-]{19}\.\d{3}Z"`).Match(token), true)
	}
}

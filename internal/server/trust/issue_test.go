package trust_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const (
	t13      = string(ns.Trust13)
	username = `<o:UsernameToken><o:Username>alice</o:Username><o:Password>` + ststest.Password + `</o:Password></o:UsernameToken>`
	bearer   = `<KeyType>` + t13 + `/Bearer</KeyType>`
	security = `<o:Security s:mustUnderstand="1">` + username + `</o:Security>`

	addressed = `<a:Action s:mustUnderstand="1">` + t13 + `/RST/Issue</a:Action><a:MessageID>urn:request</a:MessageID>` + security
)

func scope(address string) string {
	return `<AppliesTo xmlns="` + string(ns.WSP) + `"><a:EndpointReference><a:Address>` + address + `</a:Address></a:EndpointReference></AppliesTo>`
}

var plainScope = scope(ststest.PlainRP)

func envelope(header, parameters string) string {
	return fmt.Sprintf(`<s:Envelope xmlns:s=%q xmlns:a=%q xmlns:o=%q xmlns:u=%q xmlns:ic=%q xmlns:ds=%q><s:Header>%s</s:Header><s:Body>`+
		`<RequestSecurityToken xmlns=%q><RequestType>%s/Issue</RequestType>%s</RequestSecurityToken></s:Body></s:Envelope>`,
		ns.SOAP12, ns.WSA, ns.WSSE, ns.WSU, ns.IC, ns.DS, header, t13, t13, parameters)
}

func request(parameters ...string) string { return envelope(addressed, strings.Join(parameters, "")) }

func TestAnswersInKind(t *testing.T) {
	s := ststest.Start(t)
	for _, soapVersion := range []ns.Namespace{ns.SOAP11, ns.SOAP12} {
		for trust, want := range map[ns.Namespace]string{
			ns.Trust12:       "RequestSecurityTokenResponse " + string(ns.Trust12) + "/RSTR/Issue",
			ns.Trust13:       "RequestSecurityTokenResponseCollection " + t13 + "/RSTRC/IssueFinal",
			ns.Trust13 + "/": "RequestSecurityTokenResponseCollection " + t13 + "/RSTRC/IssueFinal",
			ns.Trust14:       "RequestSecurityTokenResponseCollection " + t13 + "/RSTRC/IssueFinal",
		} {
			for _, addressing := range []ns.Namespace{ns.WSA, ns.WSA2004} {
				reply := s.Post(t, strings.NewReplacer(string(ns.SOAP12), string(soapVersion), string(ns.WSA), string(addressing),
					`xmlns="`+t13+`"`, `xmlns="`+string(trust)+`" Context="c&amp;1"`).Replace(request(plainScope, bearer)))
				rstr := reply.Granted()
				headers, err := reply.Addressing()
				OK(t, err)
				Equal(t, reply.Body.ChildElements()[0].Tag+" "+headers.Action, want)
				Equal(t, fmt.Sprint(reply.Version, rstr.Dialect, headers.Version, headers.RelatesTo, rstr.Context), fmt.Sprint(soapVersion, trust, addressing, "urn:request", "c&1"))
				Equal(t, strings.HasPrefix(reply.HTTP.Get("Content-Type"), "text/xml"), soapVersion == ns.SOAP11)
			}
		}
	}
	bare := s.PostTo(t, "/adfs/services/trust/2005/usernamemixed", envelope(security, plainScope+bearer))
	bare.Granted()
	Equal(t, bare.Header == nil, true)
}

func TestTheReplyDescribesItsToken(t *testing.T) {
	s := ststest.Start(t)
	lifetime := `<Lifetime><u:Expires>` + xmltree.FormatTime(s.Clock.Now().Add(time.Minute)) + `</u:Expires></Lifetime>`
	for _, tokenType := range tokens.SAMLTypes() {
		reply := s.Post(t, request(scope("HTTPS://RP.example.test"), bearer, lifetime, "<TokenType>\n"+string(tokenType)+"\n</TokenType>"))
		rstr := reply.Granted()
		token := s.Check(t, []byte(reply.Text))
		Equal(t, rstr.TokenType, tokenType)
		Equal(t, token.Version, tokenType.Version())
		Equal(t, fmt.Sprint(token.Conditions.Audiences(), rstr.AppliesTo.Address), "[HTTPS://RP.example.test]HTTPS://RP.example.test")
		Equal(t, rstr.Lifetime.Expires, s.Clock.Now().Add(time.Minute))
		Equal(t, token.Conditions.NotOnOrAfter, rstr.Lifetime.Expires)
		for _, reference := range []string{"RequestedAttachedReference", "RequestedUnattachedReference"} {
			Equal(t, xmltree.Text(reply.Root.FindElement("//"+reference)), token.ID)
		}
		Lacks(t, reply.Text, "RequestedProofToken", "Entropy", "KeySize") // WCF throws on them in a bearer reply.
		Contains(t, reply.Text, `<saml:Assertion xmlns:saml=`, "<ds:X509Certificate>")
		Equal(t, reply.HTTP.Get("Cache-Control"), "no-store")
	}
}

func TestSecondaryParametersFillIn(t *testing.T) {
	s := ststest.Start(t)
	secondary := `<SecondaryParameters><TokenType>` + string(tokens.TypeSAML20) + `</TokenType><KeyType>` + t13 + `/SymmetricKey</KeyType>` +
		`<Claims Dialect="` + string(ns.IC) + `"><ic:ClaimType Uri="` + claims.Surname + `"/><ic:ClaimType Uri="urn:none" Optional="1"/></Claims></SecondaryParameters>`
	token := s.Check(t, []byte(s.Post(t, request(plainScope, secondary, bearer)).Text))
	Equal(t, fmt.Sprint(token.Version, token.Confirmation.Method, token.Claims.Types()), fmt.Sprint(tokens.SAML20, tokens.Bearer, []string{claims.Surname}))
}

func TestSymmetricKeysOnTheWire(t *testing.T) {
	s := ststest.Start(t)
	s.EditParty(ststest.EncryptedRP, func(p *model.RelyingParty) { p.PlainTokens = true })
	reply := s.Post(t, request(scope(ststest.EncryptedRP)))
	rstr := reply.Granted()
	Equal(t, rstr.KeyType+fmt.Sprint(rstr.KeySize), t13+"/SymmetricKey256")
	Equal(t, bytes.Equal(s.Check(t, []byte(reply.Text)).Confirmation.Key.Secret(), rstr.Secret), true)
	Equal(t, strings.Count(reply.Text, xmltree.EncodeBase64(rstr.Secret)), 1) // Not in the token.

	reply = s.Post(t, request(scope(ststest.EncryptedRP), `<KeySize>128</KeySize><Entropy><BinarySecret>b3VyIGhhbGY=</BinarySecret></Entropy>`))
	rstr = reply.Granted()
	Equal(t, rstr.Secret == nil, true)
	Equal(t, rstr.KeySize, 128)
	Equal(t, s.Check(t, []byte(reply.Text)).Confirmation.Key.Equal(proofkeys.FromSecret(proofkeys.PSHA1([]byte("our half"), rstr.Entropy, 16))), true)
}

func TestAlgorithmsFollowTheRelyingParty(t *testing.T) {
	s := ststest.Start(t)
	const wish = `<EncryptionAlgorithm>http://www.w3.org/2001/04/xmlenc#aes128-cbc</EncryptionAlgorithm>`
	issue := func(profile algorithm.Profile, entityID, parameters string) string {
		s.EditParty(entityID, func(p *model.RelyingParty) { p.Algorithms = profile })
		return s.Post(t, request(scope(entityID), bearer, parameters)).Text
	}
	Contains(t, issue(algorithm.Modern, ststest.EncryptedRP, wish), "aes256-gcm", "rsa-oaep")
	Contains(t, issue(algorithm.Compatible, ststest.EncryptedRP, ""), "aes256-cbc")
	Contains(t, issue(algorithm.Compatible, ststest.EncryptedRP, wish), "aes128-cbc")
	Contains(t, issue(algorithm.Compatible, ststest.PlainRP, ""), "#rsa-sha256")
	Contains(t, issue(algorithm.Legacy, ststest.PlainRP, ""), "#rsa-sha1")
}

func TestFaults(t *testing.T) {
	s := ststest.Start(t)
	good := request(plainScope, bearer)
	trust := func(local string) soap.Name { return soap.Name{Namespace: ns.Trust13, Local: local} }
	ic := func(local string) soap.Name { return soap.Name{Namespace: ns.IC, Local: local} }
	for words, c := range map[string]struct {
		message string
		want    soap.Name
	}{
		"not registered":        {request(scope("urn:unknown"), bearer), trust("InvalidScope")},
		"no AppliesTo":          {request(bearer), ic("MissingAppliesTo")},
		"no encryption":         {request(plainScope), ic("InvalidProofKey")},
		"needs the key":         {request(plainScope, `<KeyType>`+t13+`/PublicKey</KeyType>`), ic("InvalidProofKey")},
		"dateofbirth":           {request(plainScope, bearer, `<Claims><ic:ClaimType Uri="`+claims.DateOfBirth+`"/></Claims>`), ic("FailedRequiredClaims")},
		"already over":          {request(plainScope, bearer, `<Lifetime><u:Expires>2001-01-01T00:00:00Z</u:Expires></Lifetime>`), trust("InvalidTimeRange")},
		"token type":            {request(plainScope, bearer, `<TokenType>urn:other</TokenType>`), trust("InvalidRequest")},
		"key type":              {request(plainScope, `<KeyType>urn:other</KeyType>`), trust("InvalidRequest")},
		"dialect":               {request(plainScope, bearer, `<Claims Dialect="urn:other"/>`), trust("InvalidRequest")},
		"expected <ClaimType>":  {request(plainScope, bearer, `<Claims><ClaimType Uri="urn:a"/></Claims>`), trust("InvalidRequest")},
		"true or false":         {request(plainScope, bearer, `<Claims><ic:ClaimType Uri="urn:a" Optional="yes"/></Claims>`), trust("InvalidRequest")},
		"ComputedKeyAlgorithm":  {request(plainScope, `<ComputedKeyAlgorithm>urn:other</ComputedKeyAlgorithm>`), trust("InvalidRequest")},
		"<Entropy>":             {request(plainScope, `<Entropy/>`), trust("InvalidRequest")},
		"<OnBehalfOf>":          {request(plainScope, bearer, `<OnBehalfOf/>`), trust("InvalidRequest")},
		"than one <KeyType>":    {request(plainScope, bearer, bearer), trust("InvalidRequest")},
		"than one <AppliesTo>":  {request(plainScope, bearer, Replace(t, plainScope, string(ns.WSP), string(ns.WSP15))), trust("InvalidRequest")},
		"has no address":        {request(scope(" "), bearer), trust("InvalidRequest")},
		"RequestType must be":   {Replace(t, good, "/Issue</RequestType>", "/KET</RequestType>"), trust("BadRequest")},
		"different operations":  {Replace(t, good, "RST/Issue", "RST/Cancel"), trust("BadRequest")},
		"<DelegateTo>":          {request(plainScope, bearer, `<DelegateTo/>`), trust("InvalidRequest")},
		"both <ActAs>":          {request(plainScope, bearer, `<ActAs><a/></ActAs><OnBehalfOf><a/></OnBehalfOf>`), trust("InvalidRequest")},
		"is repeated":           {request(plainScope, bearer, `<ActAs><a/></ActAs><ActAs><a/></ActAs>`), trust("InvalidRequest")},
		"no <RenewTarget>":      {strings.ReplaceAll(good, "/Issue<", "/Renew<"), trust("InvalidRequest")},
		"is empty":              {request(plainScope, bearer, `<Claims><ic:ClaimValue Uri="urn:a"><ic:Value/></ic:ClaimValue></Claims>`), trust("InvalidRequest")},
		"is not supported here": {Replace(t, good, "RST/Issue", "RST/KET"), soap.Name{Namespace: ns.WSA, Local: "ActionNotSupported"}},
		"mustUnderstand":        {envelope(addressed+`<Other s:mustUnderstand="true"/>`, ""), soap.Name{Namespace: ns.SOAP12, Local: "NotUnderstood"}},
	} {
		t.Run(words, func(t *testing.T) {
			reply := s.Post(t, c.message)
			Equal(t, reply.Refused(c.want.Local, words).Subcode, c.want)
			Equal(t, reply.Status, http.StatusInternalServerError)
			Contains(t, reply.Text, "<wsa:RelatesTo>urn:request<")
			if c.want.Local == "FailedRequiredClaims" {
				Equal(t, xmltree.Attr(reply.Fault().Detail[0], "Uri"), claims.DateOfBirth)
			}
		})
	}
	soap11 := s.Post(t, strings.Replace(request(bearer), string(ns.SOAP12), string(ns.SOAP11), 1))
	Equal(t, soap11.Refused("MissingAppliesTo").Subcode.Namespace, ns.IC)
	s.Post(t, envelope(addressed+`<Other s:mustUnderstand="1" s:role="urn:someone-else"/>`, plainScope+bearer)).Granted()
}

func TestBadInputGetsAFaultAndTheServerGoesOn(t *testing.T) {
	s := ststest.Start(t)
	good := request(plainScope, bearer)
	s.Set("max-message-bytes", "100000")
	for words, message := range map[string]string{
		"empty":           "",
		"root element":    `{"json":true}`,
		"cut short":       good[:len(good)-len("</s:Envelope>")],
		"DOCTYPE":         `<!DOCTYPE x [<!ENTITY e SYSTEM "file:///etc/passwd">]>` + good,
		"deep":            strings.Repeat("<a>", 10_000),
		"larger than":     request(strings.Repeat(" ", 100_000)),
		"<Envelope>":      "<html/>",
		"does not belong": Replace(t, good, "</s:Envelope>", "<Extra/></s:Envelope>"),
		"share the ID":    envelope(`<a:To u:Id="1"/><Other u:Id="1"/>`, ""),
		"two versions":    envelope(addressed+`<To xmlns="`+string(ns.WSA2004)+`"/>`, ""),
		"expected one":    Replace(t, good, "</s:Body>", "<Extra/></s:Body>"),
		"WS-Trust":        Replace(t, good, `xmlns="`+t13, `xmlns="urn:other`),
	} {
		reply := s.Post(t, message)
		reply.Refused("InvalidRequest", words)
		Equal(t, reply.Status == http.StatusRequestEntityTooLarge, words == "larger than")
	}
	s.Post(t, Replace(t, good, string(ns.SOAP12), "urn:soap13")).Refused("VersionMismatch")
	s.Post(t, good).Granted()
}

func TestChangesTakeEffectAtOnce(t *testing.T) {
	s := ststest.Start(t)
	s.Post(t, request(bearer)).Refused("MissingAppliesTo")
	s.Set("default-rp", ststest.PlainRP)
	s.Post(t, request(bearer)).Granted()
	OK(t, s.Store.RelyingParties().Remove(t.Context(), ststest.EncryptedRP))
	s.Post(t, request(scope(ststest.EncryptedRP), bearer)).Refused("InvalidScope")
	OK(t, s.Store.RemoveUser(t.Context(), "alice"))
	s.Post(t, request(bearer)).Refused("FailedAuthentication")
}

func TestAnOutageIsNotAWrongPassword(t *testing.T) {
	s := ststest.Start(t)
	OK(t, s.Store.Close())
	fault := s.Post(t, request(plainScope, bearer)).Refused("RequestFailed", "Try again")
	Equal(t, fault.Code, soap.Receiver)
	Lacks(t, fault.Reason, "sql")
	Contains(t, s.Log.String(), `"level":"ERROR"`, "database is closed")
}

func TestOneAuditLinePerDecisionAndNoSecrets(t *testing.T) {
	s := ststest.Start(t)
	rstr := s.Post(t, request(scope(ststest.EncryptedRP))).Granted()
	s.Post(t, Replace(t, request(plainScope), ststest.Password, "wrong-secret"))
	s.Post(t, Replace(t, request(plainScope), "alice", "misplaced-secret"))
	s.Post(t, request(scope("urn:x&#10;forged line"), bearer))
	OK(t, s.Stop())

	var lines []string
	for text := range strings.Lines(s.Log.String()) {
		var line struct{ Msg, Address, User, Fault, Cause string }
		OK(t, json.Unmarshal([]byte(text), &line))
		lines = append(lines, fmt.Sprintf("%s|%s|%s|%s|%.14s", line.Msg, line.Address, line.User, line.Fault, line.Cause))
	}
	Equal(t, strings.Join(lines, "\n"), `token issued|127.0.0.1|alice||
request refused|127.0.0.1|alice|FailedAuthentication|wrong password
request refused|127.0.0.1||FailedAuthentication|unknown user
request refused|127.0.0.1|alice|InvalidScope|The service "u`)
	Lacks(t, s.Log.String(), ststest.Password, "-secret", xmltree.EncodeBase64(rstr.Secret), "Example")
}

package trust_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func binaryCertificate(t *testing.T, name string) string {
	t.Helper()
	return fmt.Sprintf(`<o:BinarySecurityToken ValueType=%q>%s</o:BinarySecurityToken>`,
		keyinfo.X509v3, xmltree.EncodeBase64(Pair(t, name).Certificate.Raw))
}

func TestMetrosIdentityBesideTheEndpointReference(t *testing.T) {
	s := ststest.Start(t)
	identity := func(content string) string {
		return `<Identity xmlns="` + string(ns.WSID) + `">` + content + `</Identity>`
	}
	beside := func(scope, more string) string { return Replace(t, scope, "</AppliesTo>", more+"</AppliesTo>") }
	ours := identity(binaryCertificate(t, "rp"))

	reply := s.Post(t, request(beside(plainScope, ours), bearer))
	Equal(t, reply.Granted().Token.Tag, "EncryptedData")
	Equal(t, s.Check(t, []byte(reply.Text)).Subject.Name.Value, "alice")
	Equal(t, s.Post(t, request(beside(plainScope, identity("<Dns>rp.test</Dns>")), bearer)).Granted().Token.Tag, "Assertion")

	inside := Replace(t, plainScope, "</a:Address>", "</a:Address>"+identity(binaryCertificate(t, "proof")))
	for scope, words := range map[string]string{
		beside(inside, ours):                                                     "two identities",
		beside(plainScope, ours+ours):                                            "more than one",
		beside(plainScope, "<a:EndpointReference/>"):                             "one service",
		beside(plainScope, identity(binaryCertificate(t, "rp")+"<ds:KeyInfo/>")): "has both",
		beside(plainScope, identity(`<o:BinarySecurityToken ValueType="x"/>`)):   "not supported",
	} {
		s.Post(t, request(scope, bearer)).Refused("InvalidRequest", words)
	}
}

func TestMetrosValidateInTrust2005(t *testing.T) {
	s := newScene(t)
	token := string(s.get(s.issue(s.Client())).XML)
	validate := func(version ns.Namespace, content string) ststest.Reply {
		body := `<RequestSecurityToken><RequestType>` + t13 + `/Validate</RequestType>` + content + `</RequestSecurityToken>`
		return s.Post(t, strings.ReplaceAll(message("/RST/Validate", "", body), t13, string(version)))
	}
	Equal(t, validate(ns.Trust12, token).Granted().Status.Valid, true)
	Equal(t, validate(ns.Trust12, Replace(t, token, "Alice", "Alicia")).Granted().Status.Valid, false)
	validate(ns.Trust12, token+string(s.get(s.issue(s.Client())).XML)).Refused("InvalidRequest", "more than one token")
	validate(ns.Trust13, token).Refused("InvalidRequest", "no <ValidateTarget>")
}

func TestTheSecurityHeaderOfAFaultNeedNotBeUnderstood(t *testing.T) {
	s := ststest.Start(t)
	timestamp := fmt.Sprintf(`<u:Timestamp><u:Created>%s</u:Created></u:Timestamp>`, s.Clock.Now().Format(time.RFC3339))
	stamped := Replace(t, request(plainScope, bearer), username, timestamp+username)
	for message, want := range map[string]string{stamped: "1", Replace(t, stamped, ststest.Password, "wrong"): ""} {
		reply := s.Post(t, message)
		header, err := wssec.Read(reply.Envelope)
		OK(t, err)
		Equal(t, header.Timestamp != nil, true)
		Equal(t, ns.SOAP12.Attr(header.Element, "mustUnderstand"), want)
	}
}

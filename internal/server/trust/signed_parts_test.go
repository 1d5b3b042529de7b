package trust_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/wire/wssec/wssectest"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

// signingService has the certificate "ec-client" pinned for alice.
func signingService(t *testing.T) *ststest.Service {
	t.Helper()
	s := ststest.Start(t)
	s.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "ec-client").Certificate}}
	})
	return s
}

// signedFor returns alice's request for a token, addressed to address and signed over the parts with these tags.
func signedFor(t *testing.T, s *ststest.Service, address string, tags ...string) string {
	t.Helper()
	s.Clock.Advance(time.Millisecond) // Two requests that are signed alike count as one.
	message := soap.New(ns.SOAP12)
	message.SetAddressing(soap.Addressing{Version: ns.WSA, Action: string(ns.Trust13) + "/RST/Issue", To: address})
	rst, err := xmltree.Parse(fmt.Appendf(nil, `<RequestSecurityToken xmlns="%[1]s">
		<RequestType>%[1]s/Issue</RequestType><KeyType>%[1]s/Bearer</KeyType>
		<AppliesTo xmlns=%q><EndpointReference xmlns=%q><Address>%s</Address></EndpointReference></AppliesTo>
		</RequestSecurityToken>`, ns.Trust13, ns.WSP, ns.WSA, ststest.PlainRP), xmltree.Options{})
	OK(t, err)
	message.Body.AddChild(rst)

	client := Pair(t, "ec-client")
	security := wssec.Add(message, s.Clock.Now())
	signer := xmldsig.Signer{Key: client.Key, KeyInfo: security.AddCertificate(client.Certificate)}
	var targets []xmldsig.Target
	for _, tag := range tags {
		part := message.Root.FindElement("//" + tag)
		if wssec.ID(part) == "" {
			ns.WSU.SetAttr(part, "Id", tag)
		}
		targets = append(targets, xmldsig.Target{ID: wssec.ID(part), Element: part})
	}
	signature, err := signer.SignDetached(targets...)
	OK(t, err)
	security.AddToken(signature)
	text, err := xmltree.Marshal(message.Root)
	OK(t, err)
	return string(text)
}

func TestASignedToMustNameAWSTrustEndpoint(t *testing.T) {
	s := signingService(t)
	for _, path := range []string{
		"/trust", "/trust/x509", "/trust/self-issued", "/trust/kerberos",
		"/adfs/services/trust/13/certificatemixed", "/adfs/services/trust/2005/certificatemixed",
	} {
		t.Run(path, func(t *testing.T) {
			s.PostTo(t, path, signedFor(t, s, s.URL+path, "Timestamp", "To")).Granted()
		})
	}
	for name, address := range map[string]string{
		"another service on our host": s.URL + "/some-app/Service.svc",
		"a path that leads there":     s.URL + "/trust/../some-app/Service.svc",
		"another host":                "https://other.test/trust",
	} {
		t.Run(name, func(t *testing.T) {
			s.Post(t, signedFor(t, s, address, "Timestamp", "To")).Refused("FailedCheck", "signed for")
		})
	}
}

func TestAToThatWasMovedIntoSecurityIsRefused(t *testing.T) {
	s := signingService(t)
	message := signedFor(t, s, "https://other.test/trust", "Timestamp", "To", "Body")
	end := strings.Index(message, "</wsa:To>") + len("</wsa:To>")
	header := message[strings.Index(message, "<wsa:To"):end]
	moved := Replace(t, Replace(t, message, header, ""), "</wsse:Security>", header+"</wsse:Security>")
	s.Post(t, moved).Refused("FailedCheck", "<To>", "belongs in <Header>")
}

func TestRearrangedRequestsGetNoToken(t *testing.T) {
	s := signingService(t)
	everything := []string{"Timestamp", "To", "Action", "Body", "BinarySecurityToken"}
	granted := 0
	Property(t, func(r *rapid.T) {
		address := rapid.SampledFrom([]string{s.URL + "/trust", "https://other.test/trust"}).Draw(r, "To")
		message, intact := wssectest.Rearrange(r, signedFor(t, s, address, everything...))
		if s.Post(t, message).Fault() != nil {
			return
		}
		granted++
		if !intact || address != s.URL+"/trust" {
			r.Fatalf("a token was issued for:\n%s", message)
		}
	})
	if granted == 0 {
		t.Error("every request was refused, even those that were only put in another order")
	}
}

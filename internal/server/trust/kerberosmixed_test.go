package trust_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"fmt"
	"testing"
	"time"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// kerberosMixed returns a request as WCF's source writes it: an AP-REQ, and HMAC-SHA1 over the timestamp
// alone. The signed parts are written in canonical form, so that none of the service's code makes the signature.
func kerberosMixed(token, key []byte, now time.Time) string {
	const (
		valueType = "http://docs.oasis-open.org/wss/oasis-wss-kerberos-token-profile-1.1#GSS_Kerberosv5_AP_REQ"
		exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
	)
	timestamp := fmt.Sprintf(`<u:Timestamp xmlns:u=%q u:Id="_0"><u:Created>%s</u:Created><u:Expires>%s</u:Expires></u:Timestamp>`,
		ns.WSU, now.Format(time.RFC3339), now.Add(5*time.Minute).Format(time.RFC3339))
	digest := sha1.Sum([]byte(timestamp))
	signedInfo := fmt.Sprintf(`<SignedInfo xmlns="%[1]s"><CanonicalizationMethod Algorithm=%[2]q></CanonicalizationMethod>`+
		`<SignatureMethod Algorithm="%[1]shmac-sha1"></SignatureMethod><Reference URI="#_0">`+
		`<Transforms><Transform Algorithm=%[2]q></Transform></Transforms><DigestMethod Algorithm="%[1]ssha1"></DigestMethod>`+
		`<DigestValue>%[3]s</DigestValue></Reference></SignedInfo>`, ns.DS, exclusive, xmltree.EncodeBase64(digest[:]))
	mac := hmac.New(sha1.New, key)
	mac.Write([]byte(signedInfo))
	header := fmt.Sprintf(`<o:Security s:mustUnderstand="1">%[1]s`+
		`<o:BinarySecurityToken u:Id="ticket" ValueType=%[2]q EncodingType=%[3]q>%[4]s</o:BinarySecurityToken>`+
		`<Signature xmlns=%[5]q>%[6]s<SignatureValue>%[7]s</SignatureValue><KeyInfo>`+
		`<o:SecurityTokenReference k:TokenType=%[2]q xmlns:k="http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd">`+
		`<o:Reference URI="#ticket" ValueType=%[2]q/></o:SecurityTokenReference></KeyInfo></Signature></o:Security>`,
		timestamp, valueType, ns.Base64Binary, xmltree.EncodeBase64(token), ns.DS, signedInfo, xmltree.EncodeBase64(mac.Sum(nil)))
	return envelope(header, bearer+plainScope)
}

func TestKerberosMixedAsWCFSendsIt(t *testing.T) {
	const path = "/adfs/services/trust/13/kerberosmixed"
	s := ststest.Start(t)
	now := s.Clock.Now()
	wcf := kerberostest.Request{
		Keytab: s.UseKerberos("HTTP/127.0.0.1", "host/127.0.0.1"), At: now,
		Service: "host/127.0.0.1", Form: kerberostest.GSS, OneWay: true,
	}
	for name, noSubkey := range map[string]bool{"signed with the subkey": false, "signed with the ticket's key": true} {
		t.Run(name, func(t *testing.T) {
			request := wcf
			request.NoSubkey = noSubkey
			client := kerberostest.New(t, request)
			message := kerberosMixed(client.Token, client.Key, now)
			reply := s.PostTo(t, path, message)
			reply.Granted()
			Contains(t, reply.Text, ">alice<", "Timestamp")
			s.PostTo(t, path, message).Refused("InvalidSecurity", "replay")
			s.PostTo(t, path, kerberosMixed(client.Token, client.Key, now.Add(time.Second))).Refused("InvalidSecurity", "replay")
		})
	}
	t.Run("signed with another key", func(t *testing.T) {
		s.PostTo(t, path, kerberosMixed(kerberostest.New(t, wcf).Token, make([]byte, 32), now)).Refused("FailedCheck")
	})
	t.Run("relayed", func(t *testing.T) {
		request := wcf
		request.BoundTo = Pair(t, "ec-client").Certificate
		client := kerberostest.New(t, request)
		s.PostTo(t, path, kerberosMixed(client.Token, client.Key, now)).Refused("FailedAuthentication")
	})
	t.Run("not answered in HTTP, where nobody asked", func(t *testing.T) {
		request := wcf
		request.OneWay = false
		client := kerberostest.New(t, request)
		reply := s.PostTo(t, path, kerberosMixed(client.Token, client.Key, now))
		reply.Granted()
		Equal(t, reply.HTTP.Get("WWW-Authenticate"), "")
	})
}

package trust_test

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const strTransform = `<ds:Reference xmlns:ds="` + string(ns.DS) + `" URI="#%s"><ds:Transforms>
<ds:Transform Algorithm="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#STR-Transform">
<o:TransformationParameters xmlns:o="` + string(ns.WSSE) + `">
<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></o:TransformationParameters></ds:Transform>
</ds:Transforms><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>%s</ds:DigestValue></ds:Reference>`

// WCF digests the token's plain canonical form, and WSS4J adds an empty default namespace to it.
func TestATokenThatIsSignedThroughItsReference(t *testing.T) {
	s := newProtectedScene(t)
	send := func(digested func(canonical string) string, named string) ststest.Reply {
		token := s.bearerToken()
		key := s.certificate("proof")
		call := s.write(signedBy(key), signOnly, func(r *wsclient.Request) { r.Beside = token })
		call.Security().AddChild(wssec.TokenReference(tokens.SAML20, saml.ID(token)))
		digest := sha256.Sum256([]byte(digested(string(xmltree.Canonical{}.Bytes(token)))))
		id := wssec.Target(call.Security().SelectElement(named)).ID
		signedInfo := call.Security().FindElement("Signature/SignedInfo")
		signedInfo.AddChild(s.element(fmt.Sprintf(strTransform, id, xmltree.EncodeBase64(digest[:]))))
		signed := sha256.Sum256(xmltree.Canonical{}.Bytes(signedInfo))
		value, err := key.Private.Sign(rand.Reader, signed[:], crypto.SHA256)
		OK(t, err)
		call.Security().FindElement("Signature/SignatureValue").SetText(xmltree.EncodeBase64(value))
		return s.send(call)
	}
	replacing := func(old, replacement string) func(string) string {
		return func(canonical string) string { return strings.Replace(canonical, old, replacement, 1) }
	}
	asItIs := replacing("", "")
	const reference = "SecurityTokenReference"
	Contains(t, s.tokenIn(send(asItIs, reference)).Subject.Name.Value, ststest.Partner)
	send(replacing(" ", ` xmlns="" `), reference).Granted()
	s.notOpened(send(replacing("alice", "other"), reference), "was changed after it was signed")
	s.notOpened(send(asItIs, "BinarySecurityToken"), "other than a token reference")
}

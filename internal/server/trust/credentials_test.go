package trust_test

import (
	"crypto"
	"crypto/sha1"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

func TestUnknownUserAndWrongPasswordLookTheSame(t *testing.T) {
	s := ststest.Start(t)
	good := request(plainScope, bearer)
	s.Set("account-failures", "1")
	wrong := Replace(t, good, ststest.Password, ststest.Password+" ")
	unknown := Replace(t, good, "alice", "nobody")
	for _, words := range []string{"not accepted", "Too many"} {
		first := s.Post(t, wrong)
		second := s.Post(t, unknown)
		Equal(t, first.Refused("FailedAuthentication", words).Subcode.Namespace, ns.WSSE)
		Equal(t, Replace(t, first.Text, first.HTTP.Get("X-Request-Id"), second.HTTP.Get("X-Request-Id")), second.Text)
	}
	Equal(t, s.Post(t, good).HTTP.Get("Retry-After"), "300")
}

func TestOtherCredentialsAreRefused(t *testing.T) {
	s := ststest.Start(t)
	good := request(plainScope, bearer)
	s.Post(t, envelope("", plainScope+bearer)).Refused("FailedAuthentication", "no credential")
	s.Post(t, Replace(t, good, "<o:Security ", `<o:Security s:role="urn:other" `)).Refused("FailedAuthentication", "no credential")
	s.Post(t, Replace(t, good, "<o:Password>", `<o:Password Type="urn:digest">`)).Refused("UnsupportedSecurityToken", "PasswordText")
	s.Post(t, Replace(t, good, username, username+username)).Refused("InvalidSecurity", "more than one")
	s.Post(t, Replace(t, good, username, username+strings.Repeat("<ds:Signature/>", 5))).Refused("InvalidSecurity", "signatures")
	s.Post(t, Replace(t, good, username, username+`<Assertion xmlns="`+string(ns.SAML20)+`"/>`)).Refused("InvalidSecurity", "more than one")
}

// A caller has the certificate "client" pinned for alice, and signs requests.
type caller struct {
	*ststest.Service
	t    *testing.T
	hash crypto.Hash
}

func newCaller(t *testing.T) *caller {
	t.Helper()
	s := ststest.Start(t)
	s.EditUser("alice", func(u *model.User) {
		u.Certificates = []model.Certificate{{Certificate: Pair(t, "client").Certificate}}
	})
	return &caller{Service: s, t: t}
}

func (c *caller) timestamp() string {
	return `<u:Timestamp u:Id="Timestamp"><u:Created>` + xmltree.FormatTime(c.Clock.Now()) + `</u:Created><u:Expires>2099-01-01T00:00:00Z</u:Expires></u:Timestamp>`
}

// unsigned returns a request that carries the named key's certificate, as the token #cert.
func (c *caller) unsigned(key, parameters string) string {
	c.Clock.Advance(time.Millisecond)
	token := `<o:BinarySecurityToken u:Id="cert" ValueType="` + keyinfo.X509v3 + `">` + xmltree.EncodeBase64(Pair(c.t, key).Certificate.Raw) + `</o:BinarySecurityToken>`
	header := `<a:To u:Id="To">` + c.URL + `/trust</a:To><o:Security>` + c.timestamp() + token + `</o:Security>`
	return Replace(c.t, envelope(header, parameters), "<s:Body>", `<s:Body u:Id="Body">`)
}

const byReference = `<o:SecurityTokenReference><o:Reference URI="#cert"/></o:SecurityTokenReference>`

// sign adds a signature with the Id key, over the parts with the given tags.
func (c *caller) sign(message, key, keyInfo string, parts ...string) string {
	c.t.Helper()
	root, err := xmltree.Parse([]byte(message), xmltree.Options{})
	OK(c.t, err)
	var targets []xmldsig.Target
	for _, tag := range parts {
		targets = append(targets, xmldsig.Target{ID: tag, Element: root.FindElement("//" + tag)})
	}
	signature, err := xmldsig.Signer{Key: Pair(c.t, key).Key, Hash: c.hash}.SignDetached(targets...)
	OK(c.t, err)
	signature.CreateAttr("Id", key)
	text, err := xmltree.Marshal(signature)
	OK(c.t, err)
	withKey := Replace(c.t, string(text), "</ds:Signature>", "<ds:KeyInfo>"+keyInfo+"</ds:KeyInfo></ds:Signature>")
	return Replace(c.t, message, "</o:Security>", withKey+"</o:Security>")
}

func (c *caller) signed(key, parameters string) string {
	c.t.Helper()
	return c.sign(c.unsigned(key, parameters), key, byReference, "Timestamp", "Body")
}

func keyValue(t *testing.T, key string) string {
	t.Helper()
	keyInfo, err := keyinfo.Write(proofkeys.FromPublicKey(Pair(t, key).Key.Public()), nil)
	OK(t, err)
	text, err := xmltree.Marshal(keyInfo.ChildElements()[0])
	OK(t, err)
	return string(text)
}

func thumbprint(t *testing.T, key string) string {
	t.Helper()
	sum := sha1.Sum(Pair(t, key).Certificate.Raw)
	return `<o:SecurityTokenReference><o:KeyIdentifier ValueType="` + xmlenc.ThumbprintSHA1 + `">` + xmltree.EncodeBase64(sum[:]) + `</o:KeyIdentifier></o:SecurityTokenReference>`
}

func TestTimestamps(t *testing.T) {
	c := newCaller(t)
	message := Replace(t, request(plainScope, bearer), username, c.timestamp()+username)
	Contains(t, c.Post(t, message).Text, "<wsu:Timestamp", "RequestedSecurityToken")
	c.Post(t, Replace(t, message, "2099-01-01", "2001-01-01")).Refused("MessageExpired")
	c.Clock.Advance(-6 * time.Minute)
	c.Post(t, message).Refused("MessageExpired", "clocks")
	c.Clock.Advance(21 * time.Minute)
	late := c.Post(t, message)
	late.Refused("MessageExpired")
	Contains(t, late.Text, "<wsu:Timestamp")
}

func TestTLSClientCertificate(t *testing.T) {
	c := newCaller(t)
	message := envelope("", plainScope+bearer)
	token := c.Check(t, []byte(c.Post(t, message, Pair(t, "client").TLS()).Text))
	Equal(t, token.Subject.Name.Value+" "+token.Authentications[0].Method, "alice urn:ietf:rfc:2246")
	c.Post(t, message, Pair(t, "stranger").TLS()).Refused("FailedAuthentication")
	c.Post(t, Replace(t, request(plainScope, bearer), ststest.Password, "wrong"), Pair(t, "client").TLS()).Refused("FailedAuthentication")

	chain := Pair(t, "stranger").TLS()
	chain.Certificate = append(chain.Certificate, Pair(t, "client").Certificate.Raw)
	c.Post(t, message, chain).Refused("FailedAuthentication")
}

func TestSignedRequests(t *testing.T) {
	c := newCaller(t)
	parameters := plainScope + bearer
	signing := func(parts ...string) string {
		return c.sign(c.unsigned("client", parameters), "client", byReference, parts...)
	}
	good := signing("Timestamp", "Body")

	c.Post(t, c.unsigned("client", parameters)).Refused("FailedAuthentication", "no credential")
	c.Post(t, c.signed("stranger", parameters)).Refused("FailedAuthentication", "not accepted")
	c.Post(t, c.sign(c.unsigned("client", parameters), "stranger", byReference, "Timestamp", "Body")).Refused("FailedCheck", "does not verify")
	c.Post(t, c.sign(c.unsigned("client", parameters), "stranger", keyValue(t, "stranger"), "Timestamp", "Body")).Refused("FailedAuthentication")
	c.Post(t, Replace(t, good, `URI="#cert"`, `URI="#other"`)).Refused("FailedCheck", "not in the message")
	c.Post(t, Replace(t, good, ststest.PlainRP, ststest.EncryptedRP)).Refused("FailedCheck", "<Body> was changed")
	c.Post(t, Replace(t, good, "#X509v3", "#PKCS7")).Refused("FailedCheck", "binary token of type")
	c.Post(t, Replace(t, good, "</o:Security>", strings.Repeat("<o:BinarySecurityToken/>", 8)+"</o:Security>")).Refused("FailedCheck", "binary tokens")
	c.Post(t, signing("Timestamp")).Refused("FailedCheck", "neither the body nor")
	c.Post(t, signing("Body", "To")).Refused("FailedCheck", "timestamp")
	elsewhere := Replace(t, c.unsigned("client", parameters), c.URL, "https://other.test")
	c.Post(t, c.sign(elsewhere, "client", byReference, "Timestamp", "To")).Refused("FailedCheck", "signed for")

	Equal(t, c.Check(t, []byte(c.Post(t, good).Text)).Authentications[0].Method, "urn:oasis:names:tc:SAML:1.0:am:X509-PKI")
	c.Post(t, good).Refused("InvalidSecurity", "replay")
	c.Post(t, Replace(t, good, "<ds:SignatureValue>", "<ds:SignatureValue>\n")).Refused("InvalidSecurity", "replay")
	c.Post(t, signing("Timestamp", "To")).Granted()
	c.Post(t, c.sign(c.unsigned("client", parameters), "client", thumbprint(t, "client"), "Timestamp", "To")).Granted()

	stale := signing("Timestamp", "Body")
	c.Clock.Advance(15 * time.Minute)
	c.Post(t, stale).Refused("MessageExpired")
}

func TestSHA1SignaturesNeedTheUsersLeave(t *testing.T) {
	c := newCaller(t)
	c.hash = crypto.SHA1
	c.Post(t, c.signed("client", plainScope+bearer)).Refused("UnsupportedAlgorithm", "SHA-1")
	c.EditUser("alice", func(u *model.User) { u.Algorithms = algorithm.Legacy })
	c.Post(t, c.signed("client", plainScope+bearer)).Granted()
}

func TestUseKey(t *testing.T) {
	c := newCaller(t)
	public := plainScope + `<KeyType>` + t13 + `/PublicKey</KeyType>`
	useKey := func(sig, content string) string { return public + `<UseKey` + sig + `>` + content + `</UseKey>` }
	endorsed := func(parameters, key string) string {
		return c.sign(c.signed("client", parameters), key, keyValue(t, key), "Timestamp", "Body")
	}
	proof := `<ds:KeyInfo>` + keyValue(t, "proof") + `</ds:KeyInfo>`
	certificate := `<ds:KeyInfo><ds:X509Data><ds:X509Certificate>` + xmltree.EncodeBase64(Pair(t, "proof").Certificate.Raw) + `</ds:X509Certificate></ds:X509Data></ds:KeyInfo>`
	binds := func(message, key, form string) {
		t.Helper()
		reply := c.Post(t, message)
		reply.Granted()
		bound := c.Check(t, []byte(reply.Text)).Confirmation.Key
		Equal(t, bound.Equal(proofkeys.FromPublicKey(Pair(t, key).Key.Public())), true)
		Equal(t, bound.Certificate() != nil, form == "certificate")
	}
	binds(request(useKey("", proof)), "proof", "value")
	binds(request(useKey("", keyValue(t, "ec"))), "ec", "value")
	binds(request(useKey("", certificate)), "proof", "certificate")
	binds(c.signed("client", public), "client", "certificate")
	binds(c.signed("client", useKey("", byReference)), "client", "certificate")
	binds(c.signed("client", useKey(` Sig="client"`, "")), "client", "certificate")
	binds(endorsed(useKey(` Sig="#proof"`, ""), "proof"), "proof", "value")

	c.Post(t, request(useKey(` Sig="#proof"`, proof))).Refused("InvalidProofKey", "not in the security header")
	c.Post(t, endorsed(useKey(` Sig="#client"`, proof), "proof")).Refused("InvalidProofKey", "not made with the key")
	c.Post(t, c.signed("client", useKey("", thumbprint(t, "proof")))).Refused("InvalidProofKey", "needs the key")
	c.Post(t, request(useKey("", keyValue(t, "weak")))).Refused("InvalidProofKey", "1024 bits")
	c.Post(t, c.sign(c.signed("client", useKey("", proof)), "stranger", keyValue(t, "proof"), "Timestamp", "To")).Refused("FailedCheck")

	c.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.RequireProof = true })
	c.Post(t, endorsed(useKey("", proof), "stranger")).Refused("InvalidProofKey", "requires")
	binds(endorsed(useKey("", proof), "proof"), "proof", "value")
	c.Post(t, request(useKey("", proof)), Pair(t, "proof").TLS()).Granted()
}

// WCF's signatures differ only by the millisecond and the key.
func TestTwoCallersMaySignTheSameParts(t *testing.T) {
	c := newCaller(t)
	c.AddUser("bob", func(u *model.User) { u.Certificates = []model.Certificate{{Certificate: Pair(t, "proof").Certificate}} })
	for _, key := range []string{"client", "proof"} {
		c.Post(t, c.sign(c.unsigned(key, plainScope+bearer), key, byReference, "Timestamp", "To")).Granted()
		c.Clock.Advance(-time.Millisecond)
	}
	twice := c.sign(Replace(t, c.signed("client", plainScope+bearer), `Id="client"`, `Id="first"`), "client", byReference, "Timestamp", "Body")
	c.Post(t, twice).Granted()
}

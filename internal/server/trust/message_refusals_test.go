package trust_test

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/ststest"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"github.com/beevik/etree"
	"pgregory.net/rapid"
)

func flipCipherByte(t *testing.T, e *etree.Element, fromEnd int) {
	t.Helper()
	value := e.FindElement("CipherData/CipherValue")
	data, err := xmltree.DecodeBase64(value.Text())
	OK(t, err)
	data[len(data)-fromEnd] ^= 0x40
	value.SetText(xmltree.EncodeBase64(data))
}

func TestEveryFailureBeforeTheSignatureLooksTheSame(t *testing.T) {
	s := newProtectedScene(t)
	part := func(c *wsclient.Call, path string) *etree.Element { return c.Envelope.Root.FindElement("//" + path) }
	repeat := func(path string, times int) func(*wsclient.Call) {
		return func(c *wsclient.Call) {
			for i := range times {
				repeated := part(c, path).Copy()
				repeated.SelectAttr("Id").Value += strconv.Itoa(i)
				c.Security().AddChild(repeated)
			}
		}
	}
	setText := func(path, text string) func(*wsclient.Call) {
		return func(c *wsclient.Call) { part(c, path).SetText(text) }
	}
	setAlgorithm := func(path string, uri ns.Namespace) func(*wsclient.Call) {
		return func(c *wsclient.Call) { part(c, path+"/EncryptionMethod").CreateAttr("Algorithm", string(uri)) }
	}
	for _, c := range []struct {
		cause  string
		change func(*wsclient.Call)
	}{
		{"decryption failed", func(c *wsclient.Call) { flipCipherByte(t, part(c, "Body/EncryptedData"), 17) }},
		{"decryption failed", func(c *wsclient.Call) { flipCipherByte(t, part(c, "Body/EncryptedData"), 100) }},
		{"unwrapping the message's key", func(c *wsclient.Call) { flipCipherByte(t, part(c, "EncryptedKey"), 1) }},
		{"rsa-1_5", setAlgorithm("EncryptedKey", ns.XEnc+"rsa-1_5")},
		{"tripledes", setAlgorithm("Body/EncryptedData", ns.XEnc+"tripledes-cbc")},
		{"other than this service's", setText("EncryptedKey//KeyIdentifier", "AAAA")},
		{"was changed after it was signed", setText("MessageID", "urn:other")},
		{"does not verify", setText("SignatureValue", "AAAAAAAAAAAAAAAAAAAAAAAAAAA=")},
		{"no signature covers", func(c *wsclient.Call) { c.Security().RemoveChild(part(c, "Signature")) }},
		{"more than one <EncryptedKey>", repeat("EncryptedKey", 1)},
		{"more than 4 derived keys", repeat("DerivedKeyToken", 3)},
		{"does not endorse", repeat("Signature", 1)},
		{"16 to 64 bytes", setText("Length", "8")},
		{"16 to 64 bytes", setText("Length", "1000000000")},
		{"offset must be at most", setText("Offset", "65")},
		{"needs a nonce", setText("Nonce", strings.Repeat("AAAA", 100))},
		{"a whole number is expected", setText("Offset", "-1")},
		{"needs a nonce", setText("Nonce", "")},
		{"key derivation", func(c *wsclient.Call) { part(c, "DerivedKeyToken").CreateAttr("Algorithm", "urn:other") }},
		{"names a wrapped key, and holds none", func(c *wsclient.Call) {
			for _, reference := range c.Security().FindElements("DerivedKeyToken/SecurityTokenReference") {
				reference.Parent().InsertChildAt(0, wssec.WrappedKeyReference([]byte("earlier")))
				reference.Parent().RemoveChild(reference)
			}
			c.Security().RemoveChild(part(c, "EncryptedKey"))
		}},
		{"one that is not symmetric", func(c *wsclient.Call) {
			key := s.certificate("stranger")
			c.Security().AddChild(key.Token)
			for _, reference := range c.Security().FindElements("DerivedKeyToken//Reference") {
				reference.CreateAttr("URI", "#"+wssec.ID(key.Token))
			}
		}},
		{"more than 2 security contexts", func(c *wsclient.Call) {
			for range 3 {
				c.Security().AddChild(wssec.ContextID{Namespace: ns.SC13, Identifier: "urn:a"}.Token())
			}
		}},
		{"from a derived key", func(c *wsclient.Call) {
			part(c, "DerivedKeyToken//Reference").CreateAttr("URI", "#"+wssec.ID(part(c, "DerivedKeyToken")))
		}},
		{"listed twice", func(c *wsclient.Call) { part(c, "ReferenceList").AddChild(part(c, "DataReference").Copy()) }},
		{"not in the body or the security header", func(c *wsclient.Call) {
			part(c, "Header").AddChild(part(c, "Security/EncryptedData"))
		}},
	} {
		call := s.write(withPassword, derived)
		c.change(call)
		s.notOpened(s.send(call), c.cause)
	}
}

func TestACredentialMustBeTiedToTheSignature(t *testing.T) {
	s := newProtectedScene(t)
	beside := func(token *etree.Element) edit { return func(r *wsclient.Request) { r.Beside = token } }
	inClear := func(r *wsclient.Request) { r.Clear = []string{"UsernameToken"} }
	for cause, edits := range map[string][]edit{
		"the encrypted <UsernameToken> is not covered": {withPassword, leavingUnsigned("UsernameToken")},
		"the UsernameToken is not covered":             {withPassword, inClear, leavingUnsigned("UsernameToken")},
		"the issued token is not covered":              {beside(s.bearerToken())},
		"its key signs nothing":                        {beside(s.publicKeyToken().Token)},
		"Kerberos ticket signs nothing":                {withBearer(s.ticket().Token)},
		"covers both the timestamp and the body":       {withPassword, leavingUnsigned("Body")},
		"no signature covers both":                     {withPassword, leavingUnsigned("Timestamp")},
	} {
		s.notOpened(s.send(s.write(edits...)), cause)
	}
	s.send(s.write(withBearer(s.publicKeyToken().Token))).Refused("FailedCheck", "not signed with its proof key")
	s.send(s.write(beside(s.certificate("client").Token))).Refused("FailedAuthentication")
	s.send(s.write(beside(s.open(withPassword).Token))).Refused("FailedAuthentication")
	s.PostTo(t, messagePath, s.write().Text(), Pair(t, "client").TLS()).Refused("FailedAuthentication")

	// A signature that is good in mixed mode endorses nothing.
	call := s.write()
	mixed := s.write(s.mixed, s.at(messagePath), endorsedBy(s.certificate("client")), func(r *wsclient.Request) { r.Now = call.Now })
	for _, name := range []string{"BinarySecurityToken", "Signature"} {
		call.Security().AddChild(mixed.Security().SelectElement(name))
	}
	s.notOpened(s.send(call), "signature")
}

// resign puts another's public-key signature on a request, as anyone who saw it could.
func (s protectedScene) resign(call *wsclient.Call, name string) {
	s.t.Helper()
	key := s.certificate(name)
	old := call.Security().SelectElement("Signature")
	targets := []xmldsig.Target{wssec.Target(call.Security().SelectElement("Timestamp")), wssec.Target(call.Envelope.Body)}
	signature, err := xmldsig.Signer{Key: key.Private, KeyInfo: wssec.KeyInfo(key.Reference)}.SignDetached(targets...)
	OK(s.t, err)
	call.Security().InsertChildAt(old.Index(), signature)
	call.Security().RemoveChild(old)
	call.Security().AddChild(key.Token)
}

func TestSigningAnothersCipherTextTeachesNothing(t *testing.T) {
	s := newProtectedScene(t)
	call := s.write(signedBy(s.certificate("client")), encryptFirst)
	Equal(t, s.send(call).Status, http.StatusOK)
	s.resign(call, "stranger")
	s.notOpened(s.send(call), "belongs to no user")
	s.resign(call, "mallory")
	s.notOpened(s.send(call), "replay")
	flipCipherByte(t, call.Envelope.Body.ChildElements()[0], 17)
	s.resign(call, "mallory")
	s.notOpened(s.send(call), "decryption failed")

	// A public-key signer may have nothing decrypted under a context, whose name anyone could have seen.
	call = s.write(signedBy(s.open(withPassword).Key), encryptFirst)
	s.resign(call, "mallory")
	s.notOpened(s.send(call), "not encrypted under its wrapped key")

	// Under one's own shared key, another's wrapped key opens nothing either.
	victim := s.write(withPassword, encryptFirst)
	own := s.open(endorsedBy(s.certificate("mallory")))
	call = s.write(signedBy(own.Key), signOnly, func(r *wsclient.Request) { r.Body = victim.Envelope.Body.ChildElements()[0] })
	call.Security().AddChild(victim.Security().SelectElement("EncryptedKey"))
	call.Security().AddChild(victim.Security().SelectElements("ReferenceList")[1])
	s.notOpened(s.send(call), "encrypted under one key and signed under another")
}

// With the IV, a guess at a few bytes of another's block turns it into a short element, which anyone can sign.
func TestARightGuessAtABlockTeachesNothing(t *testing.T) {
	s := newProtectedScene(t)
	guesser := signedBy(s.certificate("mallory"))
	asBody := func(r *wsclient.Request) { r.Body = etree.NewElement("a") }
	s.notOpened(s.send(s.write(guesser, asBody)), "does not hold")
	s.notOpened(s.send(s.write(guesser, asBody, func(r *wsclient.Request) { r.Action = "urn:other" })), "not supported")
	s.notOpened(s.send(s.write(guesser, withBearer(etree.NewElement("a")))), "neither a token nor a signature")
	s.notOpened(s.send(s.write(guesser, withBearer(ns.SAML20.New("EncryptedAssertion")))), "has no <EncryptedData>")
}

func TestAnUnknownContextIsNoOracle(t *testing.T) {
	s := newProtectedScene(t)
	unknown := wsclient.Context(wssec.ContextID{Namespace: ns.SC13, Identifier: "urn:uuid:unknown"}, make([]byte, 32))
	s.send(s.write(signedBy(unknown))).Refused("BadContextToken")
	s.notOpened(s.send(s.write(withPassword, endorsedBy(unknown))), "no context has this name")
	s.notOpened(s.send(s.write(signedBy(s.open(withPassword).Key), endorsedBy(unknown))), "no context has this name")
}

func TestTokensThatCostDecryptionsCountAgainstTheAddress(t *testing.T) {
	s := newProtectedScene(t)
	good := s.symmetricToken()
	s.Set("address-failures", "2")
	bad := s.symmetricToken()
	flipCipherByte(t, bad.Token.SelectElement("EncryptedData"), 1)
	for range 2 {
		s.notOpened(s.send(s.write(endorsedBy(bad))), "decrypt")
	}
	s.notOpened(s.send(s.write(endorsedBy(good))), "too many failed attempts")
	s.Clock.Advance(4 * time.Minute)
	s.reply(endorsedBy(good)).Granted()
}

func TestPlainHTTP(t *testing.T) {
	s := newProtectedScene(t)
	forPlain := func(r *wsclient.Request) { r.To = "http://127.0.0.1" + messagePath }
	inClear := func(name string) edit { return func(r *wsclient.Request) { r.Clear = []string{name} } }
	post := func(path string, edits ...edit) ststest.Reply {
		return s.PostTo(t, path, s.write(append(edits, forPlain)...).Text())
	}
	post(messagePath, withPassword).Refused("FailedCheck", "signed for")
	s.Set("allow-plain-http", "true")
	Equal(t, post(messagePath, withPassword).Status, http.StatusOK)

	// What was signed for plain HTTP keeps its rules, though someone strips it and sends it over TLS.
	post(messagePath, withPassword, inClear("Body")).Refused("InvalidSecurity", "Over plain HTTP")
	post(messagePath, withPassword, inClear("UsernameToken")).Refused("InvalidSecurity", "Over plain HTTP")
	post(messagePath, withBearer(s.bearerToken()), inClear("Assertion")).Refused("InvalidSecurity", "Over plain HTTP")
	post("/trust", signedBy(s.certificate("client")), signOnly).Refused("InvalidSecurity", "needs message security")

	s.notOpened(s.send(s.write(withPassword, signedBy(s.certificate("mallory")))), "certificate of the same user")
	s.notOpened(s.send(s.write(withBearer(s.bearerToken()), signedBy(s.certificate("stranger")))), "same user")
	s.reply(withPassword, signedBy(s.certificate("client"))).Granted()
	s.reply(withPassword, signedBy(s.certificate("stranger")), encryptedSignature).Granted()
}

// Whatever is done to the parts of two requests, a token is only ever for a body together with the caller who signed it.
func TestRearrangedPartsNeverChangeTheCallerOrTheBody(t *testing.T) {
	s := newProtectedScene(t)
	s.Set("address-failures", "100000")
	asMallory := func(r *wsclient.Request) {
		r.Username = strings.ReplaceAll(r.Username, "alice", "mallory")
		r.ForBearerToken(ststest.EncryptedRP)
	}
	granted := 0
	Property(t, func(rt *rapid.T) {
		write := func(name string, more edit) *wsclient.Call {
			key := s.certificate(name)
			credentials := [][]edit{{withPassword}, {endorsedBy(key)}, {signedBy(key)}, {signedBy(key), withPassword}}
			edits := slices.Clone(credentials[rapid.IntRange(0, len(credentials)-1).Draw(rt, "credential")])
			for _, option := range []edit{derived, encryptFirst, encryptedSignature} {
				if rapid.Bool().Draw(rt, "option") {
					edits = append(edits, option)
				}
			}
			return s.write(append(edits, more)...)
		}
		call := write("client", func(*wsclient.Request) {})
		other := write("mallory", asMallory)
		for range rapid.IntRange(1, 3).Draw(rt, "changes") {
			rearrange(rt, call, other)
		}
		if reply := s.send(call); reply.Status == http.StatusOK {
			granted++
			Contains(rt, s.lastLogLine(), `"token issued"`, `"user":"alice"`, `"rp":"`+ststest.PlainRP)
		}
	})
	Equal(t, granted > 0, true) // Some changes are harmless, so the check above did run.
}

func rearrange(t *rapid.T, call, other *wsclient.Call) {
	header := call.Security()
	pick := func(parent *etree.Element) *etree.Element {
		return parent.ChildElements()[rapid.IntRange(0, len(parent.ChildElements())-1).Draw(t, "part")]
	}
	if len(header.Child) == 0 {
		return
	}
	part := pick(header)
	place := rapid.IntRange(0, len(header.Child)-1).Draw(t, "place")
	switch rapid.SampledFrom([]string{"move", "drop", "repeat", "swap", "borrow", "hide", "body"}).Draw(t, "change") {
	case "move":
		header.RemoveChild(part)
		header.InsertChildAt(place, part)
	case "drop":
		header.RemoveChild(part)
	case "repeat":
		header.InsertChildAt(place, part.Copy())
	case "swap":
		borrowed := xmltree.Detach(pick(other.Security()))
		if id := borrowed.SelectAttr("Id"); id != nil && wssec.ID(part) != "" {
			id.Value = wssec.ID(part)
		}
		header.InsertChildAt(part.Index(), borrowed)
		header.RemoveChild(part)
	case "borrow":
		header.InsertChildAt(place, xmltree.Detach(pick(other.Security())))
	case "hide":
		call.Envelope.Header.AddChild(xmltree.Detach(part))
		header.RemoveChild(part)
	case "body":
		body := call.Envelope.Body
		header.AddChild(xmltree.Detach(body.ChildElements()[0]))
		body.RemoveChildAt(0)
		body.AddChild(xmltree.Detach(pick(other.Envelope.Body)))
	}
}

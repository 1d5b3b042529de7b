package relyingparty_test

import (
	"crypto"
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	. "example.com/cardbridge/relyingparty"
)

func boundTo(t *testing.T, key proofkeys.Key, edits ...string) string {
	t.Helper()
	keyInfo, err := keyinfo.Write(key, &xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate})
	OK(t, err)
	return boundToKeyInfo(t, marshal(t, keyInfo), edits...)
}

func boundToKeyInfo(t *testing.T, keyInfo string, edits ...string) string {
	t.Helper()
	return sign(t, saml11, append(edits, "cm:bearer</ConfirmationMethod>", "cm:holder-of-key</ConfirmationMethod>"+keyInfo)...)
}

// message presents token now, signed over the parts named by their tags.
func (p *party) message(token string, s xmldsig.Signer, parts ...string) string {
	p.t.Helper()
	message := soap.New(ns.SOAP12)
	message.Body.CreateElement("Pay").CreateText("10")
	message.SetAddressing(soap.Addressing{Version: ns.WSA, Action: "urn:pay", To: "https://rp.test/"})
	ns.WSU.SetAttr(message.Header.SelectElement("To"), "Id", "to")
	security := wssec.Add(message, p.clock.Now())
	security.AddToken(parse(p.t, token))
	if s.KeyInfo != nil {
		s.KeyInfo = security.AddCertificate(Pair(p.t, "holder").Certificate)
	}
	ns.WSU.SetAttr(message.Body, "Id", "body")
	var targets []xmldsig.Target
	for _, tag := range parts {
		e := message.Root.FindElement("//" + tag)
		targets = append(targets, xmldsig.Target{ID: wssec.ID(e), Element: e})
	}
	signature, err := s.SignDetached(targets...)
	OK(p.t, err)
	security.AddToken(signature)
	return marshal(p.t, message.Root)
}

func TestProofByMessageSignature(t *testing.T) {
	secret := []byte("a symmetric proof key, 32 bytes.")
	for name, c := range map[string]struct {
		key           proofkeys.Key
		holder, thief xmldsig.Signer
	}{
		"RSA":   {proofkeys.FromPublicKey(Pair(t, "holder").Key.Public()), signer(t, "holder"), signer(t, "other")},
		"ECDSA": {proofkeys.FromPublicKey(Pair(t, "ec").Key.Public()), signer(t, "ec"), signer(t, "ec-other")},
		"HMAC":  {proofkeys.FromSecret(secret), xmldsig.Signer{Secret: secret}, xmldsig.Signer{Secret: []byte("guess")}},
	} {
		t.Run(name, func(t *testing.T) {
			p, token := with(t, func(p *party) { p.DecryptionKeys = Decrypters(t, "rp") }), boundTo(t, c.key)
			good := p.message(token, c.holder, "Timestamp", "Body")
			p.refuses(token, Confirmation, "without proof")
			p.refuses(Replace(t, good, good[strings.LastIndex(good, "<ds:Signature "):strings.Index(good, "</wsse:Security>")], ""), Confirmation, "without proof")
			p.refuses(p.message(token, c.thief, "Timestamp", "Body"), Confirmation, "not signed with the token's proof key")
			p.refuses(p.message(token, c.holder, "Timestamp"), Confirmation, "cover the body")
			p.refuses(p.message(token, c.holder, "Body"), Confirmation, "cover a timestamp")
			p.refuses(p.message(token, c.holder, "Timestamp", "Body", "Body"), Confirmation, "twice")
			p.refuses(Replace(t, good, ">10<", ">99<"), Confirmation, "<Body> was changed")

			body := cut(t, good, "s:Body")
			wrapped := Replace(t, Replace(t, good, body, "<s:Body><Pay>99</Pay></s:Body>"), "</s:Header>", "<Wrapper>"+body+"</Wrapper></s:Header>")
			p.refuses(wrapped, Confirmation, "not the element being read")
			p.refuses(strings.NewReplacer("<Wrapper>", "", "</Wrapper>", "").Replace(wrapped), Confirmation, "belongs in <Envelope>")
			p.refuses(Replace(t, good, "</s:Envelope>", "<s:Body><Pay>99</Pay></s:Body></s:Envelope>"), Malformed, "more than one <Body>")

			c.holder.Hash = crypto.SHA1
			if withSHA1 := p.message(token, c.holder, "Timestamp", "Body"); c.holder.Key == nil {
				p.accepts(withSHA1)
			} else {
				p.refuses(withSHA1, Algorithm, "SHA-1")
			}
			c.holder.Hash = 0

			Equal(t, p.accepts(good).Confirmation.Key.Equal(c.key), true)
			p.refuses(good, Replay, "signed message")
			p.accepts(p.message(token, c.holder, "Timestamp", "Body"))

			stale := p.message(token, c.holder, "Timestamp", "Body")
			p.clock.Advance(10 * time.Minute)
			p.refuses(stale, Confirmation, "not fresh")
		})
	}
}

func TestASymmetricProofNeedsTheDecryptionKey(t *testing.T) {
	secret := []byte("a symmetric proof key, 32 bytes.")
	for _, keys := range [][]crypto.Decrypter{nil, Decrypters(t, "other")} {
		p := with(t, func(p *party) { p.DecryptionKeys = keys })
		p.refuses(p.message(boundTo(t, proofkeys.FromSecret(secret)), xmldsig.Signer{Secret: secret}, "Timestamp", "Body"), Decryption)
	}
}

func TestAKeyThatIsOnlyNamedCannotBeProved(t *testing.T) {
	p := newParty(t)
	token := boundToKeyInfo(t, `<KeyInfo xmlns="`+string(ns.DS)+`"><KeyName>CN=holder</KeyName></KeyInfo>`)
	p.refuses(p.message(token, signer(t, "holder"), "Timestamp", "Body"), Confirmation)
	// HMAC pads its key with zeros, so this signature is the one of an empty key.
	p.refuses(p.message(token, xmldsig.Signer{Secret: []byte{0}}, "Timestamp", "Body"), Confirmation)
}

func TestAThumbprintIsProvedWithItsCertificate(t *testing.T) {
	naming := func(name string) string {
		sum := sha1.Sum(Pair(t, name).Certificate.Raw)
		return boundToKeyInfo(t, `<KeyInfo xmlns="`+string(ns.DS)+`"><SecurityTokenReference xmlns="`+string(ns.WSSE)+`"><KeyIdentifier ValueType="`+
			xmlenc.ThumbprintSHA1+`">`+xmltree.EncodeBase64(sum[:])+`</KeyIdentifier></SecurityTokenReference></KeyInfo>`)
	}
	p := newParty(t)
	p.refuses(p.message(naming("other"), signer(t, "holder"), "Timestamp", "Body"), Confirmation)
	p.accepts(p.message(naming("holder"), signer(t, "holder"), "Timestamp", "Body"))
}

func TestProofByTLSClientCertificate(t *testing.T) {
	over := func(chain ...string) *party {
		var certificates []*x509.Certificate
		for _, name := range chain {
			certificates = append(certificates, Pair(t, name).Certificate)
		}
		return with(t, func(p *party) { p.TLS = &tls.ConnectionState{PeerCertificates: certificates} })
	}
	key := proofkeys.FromPublicKey(Pair(t, "holder").Key.Public())
	token := boundTo(t, key)
	over().refuses(token, Confirmation)
	over("other", "holder").refuses(token, Confirmation) // Only the first certificate's key was used.
	over("weak").refuses(boundTo(t, proofkeys.FromCertificate(Pair(t, "weak").Certificate)), Algorithm)

	p := over("holder")
	p.accepts(token)
	p.accepts(token)
	once := boundTo(t, key, "</Conditions>", "<DoNotCacheCondition/></Conditions>")
	p.accepts(once)
	p.refuses(once, Replay)
}

func TestAKeyInfoHoldsOneKey(t *testing.T) {
	one, other := marshal(t, signer(t, "holder").KeyInfo), marshal(t, signer(t, "other").KeyInfo)
	both := Replace(t, one, "</ds:KeyInfo>", cut(t, other, "ds:X509Data")+"</ds:KeyInfo>")
	newParty(t).refuses(boundToKeyInfo(t, both), Malformed, "two different keys")
}

func TestEverySignatureOfAMessageIsUsedUp(t *testing.T) {
	p, token := newParty(t), boundTo(t, proofkeys.FromPublicKey(Pair(t, "holder").Key.Public()))
	message := p.message(token, xmldsig.Signer{Key: Pair(t, "holder").Key}, "Timestamp", "Body")
	root := parse(t, message)
	timestamp := root.FindElement("//Timestamp")
	second, err := xmldsig.Signer{Key: Pair(t, "holder").Key}.SignDetached(
		xmldsig.Target{ID: "body", Element: root.FindElement("Body")}, xmldsig.Target{ID: wssec.ID(timestamp), Element: timestamp})
	OK(t, err)
	first := marshal(t, xmltree.Extract(root.FindElement("//Security/Signature")))
	p.accepts(Replace(t, message, first, first+first+marshal(t, second)))
	p.refuses(Replace(t, message, first, marshal(t, second)), Replay)
}

func TestAnUnsignedBodyNeedsTheOptionAndTLS(t *testing.T) {
	token, holder := boundTo(t, proofkeys.FromPublicKey(Pair(t, "holder").Key.Public())), signer(t, "holder")
	message := newParty(t).message(token, holder, "Timestamp", "To")
	receiving := func(allow bool, state *tls.ConnectionState, url string) *party {
		return with(t, func(p *party) { p.AllowUnsignedBody, p.TLS, p.Recipient = allow, state, url })
	}
	receiving(false, new(tls.ConnectionState), "").refuses(message, Confirmation, "cover the body")
	receiving(true, nil, "").refuses(message, Confirmation, "cover the body")
	receiving(true, new(tls.ConnectionState), "https://other.test/").refuses(message, Confirmation, "signed for")
	receiving(true, new(tls.ConnectionState), "https://rp.test/").accepts(message)
}

func TestAnExposedOrShortSecretProvesNothing(t *testing.T) {
	secret := []byte("a symmetric proof key, 32 bytes.")
	inClear := boundToKeyInfo(t, `<KeyInfo xmlns="`+string(ns.DS)+`"><BinarySecret xmlns="`+string(ns.Trust13)+`">`+xmltree.EncodeBase64(secret)+`</BinarySecret></KeyInfo>`)
	p, legacy := withKeys(t, "rp"), with(t, func(p *party) { p.LegacyCrypto = true })
	p.refuses(p.message(inClear, xmldsig.Signer{Secret: secret}, "Timestamp", "Body"), Algorithm, "in the clear")
	p.refuses(p.message(boundTo(t, proofkeys.FromSecret(secret[:15])), xmldsig.Signer{Secret: secret[:15]}, "Timestamp", "Body"), Algorithm, "120 bits")
	p.accepts(p.message(encrypt(t, xmlenc.Recipient{}, inClear), xmldsig.Signer{Secret: secret}, "Timestamp", "Body"))
	legacy.accepts(p.message(inClear, xmldsig.Signer{Secret: secret}, "Timestamp", "Body"))
}

func TestKeyInfoIsBounded(t *testing.T) {
	wrapped, err := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate}.WrapKey([]byte("key"))
	OK(t, err)
	keyInfo := func(content string) string { return `<KeyInfo xmlns="` + string(ns.DS) + `">` + content + `</KeyInfo>` }
	rsa := func(modulus, exponent string) string {
		return `<KeyValue><RSAKeyValue><Modulus>` + modulus + `</Modulus><Exponent>` + exponent + `</Exponent></RSAKeyValue></KeyValue>`
	}
	certificate := `<X509Certificate>` + xmltree.EncodeBase64(Pair(t, "ec").Certificate.Raw) + `</X509Certificate>`
	p := newParty(t)
	p.refuses(boundToKeyInfo(t, keyInfo(strings.Repeat("<KeyName/>", 200))), Limit)
	p.refuses(boundToKeyInfo(t, keyInfo(strings.Repeat(marshal(t, wrapped), 3))), Limit)
	p.refuses(boundToKeyInfo(t, keyInfo("<X509Certificate>"+strings.Repeat("AAAA", 6000)+"</X509Certificate>")), Limit)
	p.refuses(boundToKeyInfo(t, keyInfo("<X509Data>"+strings.Repeat(certificate, 11)+"</X509Data>")), Malformed, "certificates")
	p.refuses(boundToKeyInfo(t, keyInfo(rsa(strings.Repeat("////", 400), "AQAB"))), Algorithm, "9600 bits")
	p.refuses(boundToKeyInfo(t, keyInfo(rsa(strings.Repeat("////", 100), "AQ=="))), Algorithm, "exponent")
	p.refuses(boundToKeyInfo(t, keyInfo(rsa(strings.Repeat("////", 100), "AQAAAAAAAQAB"))), Malformed, "exponent")

	var many string
	for i := range 17 {
		many += "<SubjectStatement><Subject><SubjectConfirmation>" + method11 + keyInfo(fmt.Sprint("<KeyName>", i, "</KeyName>")) + "</SubjectConfirmation></Subject></SubjectStatement>"
	}
	p.refuses(sign(t, saml11, "<SIGN/>", many+"<SIGN/>"), Limit, "proof keys")
}

func TestATokenWithoutAudienceMustBeSignedForThisRecipient(t *testing.T) {
	holder := signer(t, "holder")
	token := boundTo(t, proofkeys.FromPublicKey(holder.Key.Public()), cut(t, saml11, "AudienceRestrictionCondition"), "")
	at := func(url string) *party { return with(t, func(p *party) { p.AllowNoAudience, p.Recipient = true, url }) }
	message := newParty(t).message(token, holder, "Timestamp", "Body", "To")
	newParty(t).refuses(message, Audience)
	at("https://other.test/").refuses(message, Confirmation, "signed for")
	at("https://rp.test/").refuses(newParty(t).message(token, holder, "Timestamp", "Body"), Confirmation, "To header")
	at("https://rp.test/").accepts(message)
}

package relyingparty_test

import (
	"crypto"
	"io"
	"strings"
	"testing"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	. "example.com/cardbridge/relyingparty"
)

// The interop module decrypts what xmlsec1 and OpenSSL encrypted.

func encrypt(t *testing.T, recipient xmlenc.Recipient, xml string) string {
	t.Helper()
	recipient.Certificate = Pair(t, "rp").Certificate
	data, err := recipient.Encrypt(parse(t, xml))
	OK(t, err)
	return marshal(t, data)
}

func wrapped(t *testing.T, wrapper, xml string) string {
	t.Helper()
	const namespace = ` xmlns="urn:oasis:names:tc:SAML:2.0:assertion"`
	if !strings.Contains(xml, "xmlns") {
		xml = xml[:strings.IndexAny(xml, " >")] + namespace + xml[strings.IndexAny(xml, " >"):]
	}
	return "<" + wrapper + namespace + ">" + encrypt(t, xmlenc.Recipient{}, xml) + "</" + wrapper + ">"
}

func withKeys(t *testing.T, names ...string) *party {
	t.Helper()
	return with(t, func(p *party) { p.DecryptionKeys = Decrypters(t, names...) })
}

func TestEncryptedTokens(t *testing.T) {
	assertion := wrapped(t, "EncryptedAssertion", sign(t, saml20))
	key := cut(t, assertion, "xenc:EncryptedKey")
	for name, token := range map[string]string{
		"EncryptedData":                      encrypt(t, xmlenc.Recipient{}, sign(t, saml11)),
		"EncryptedAssertion":                 response20(assertion),
		"key beside the data":                Replace(t, Replace(t, assertion, key, ""), "</EncryptedAssertion>", strings.Replace(key, "<ds:KeyInfo>", `<ds:KeyInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#">`, 1)+"</EncryptedAssertion>"),
		"twice":                              encrypt(t, xmlenc.Recipient{}, assertion),
		"in a signed response":               sign(t, response20("<SIGN/>"+wrapped(t, "EncryptedAssertion", unsigned(saml20)))),
		"EncryptedID and EncryptedAttribute": sign(t, saml20, nameID, wrapped(t, "EncryptedID", nameID), role, wrapped(t, "EncryptedAttribute", role)),
	} {
		t.Run(name, func(t *testing.T) {
			withKeys(t).refuses(token, Decryption, "no decryption key")
			withKeys(t, "other").refuses(token, Decryption)
			verified := withKeys(t, "other", "rp").accepts(token)
			Equal(t, verified.Subject.Name.Value+" "+verified.Claims.First("urn:role"), "alice@example.test.evil.test reader")
		})
	}
}

func TestEncryptionIsNoSignature(t *testing.T) {
	p := withKeys(t, "rp")
	p.refuses(wrapped(t, "EncryptedAssertion", unsigned(saml20)), Signature)
	p.refuses(response20(wrapped(t, "EncryptedAssertion", sign(t, saml20, "_a", "_r"))), Malformed, "share the ID")
	p.refuses(sign(t, saml20, nameID, wrapped(t, "EncryptedID", role)), Malformed, "expected <NameID>")
	p.refuses(sign(t, saml20, nameID, nameID+wrapped(t, "EncryptedID", nameID)), Malformed, "both")
}

func TestCiphersByProfile(t *testing.T) {
	const xenc = "http://www.w3.org/2001/04/xmlenc#"
	for name, recipient := range map[string]xmlenc.Recipient{
		"aes256-cbc":    {Profile: algorithm.Compatible},
		"tripledes-cbc": {Profile: algorithm.Legacy, Cipher: xenc + "tripledes-cbc"},
		"rsa-1_5":       {Profile: algorithm.Legacy, KeyTransport: xenc + "rsa-1_5"},
	} {
		token := encrypt(t, recipient, sign(t, saml11))
		Contains(t, token, name)
		withKeys(t, "rp").refuses(token, Algorithm)
		compatible, legacy := withKeys(t, "rp"), withKeys(t, "rp")
		compatible.AllowCBC, legacy.LegacyCrypto = true, true
		if recipient.Profile == algorithm.Compatible {
			compatible.accepts(token)
		} else {
			compatible.refuses(token, Algorithm, name)
		}
		legacy.accepts(token)
	}
	Lacks(t, encrypt(t, xmlenc.Recipient{Cipher: xenc + "aes256-cbc", KeyTransport: xenc + "rsa-1_5"}, saml11), "-cbc", "rsa-1_5")
}

func TestDecryptionFailuresLookAlike(t *testing.T) {
	p := withKeys(t, "rp")
	p.LegacyCrypto = true
	want := withKeys(t, "other").refuses(encrypt(t, xmlenc.Recipient{}, saml11), Decryption).Cause
	for _, recipient := range []xmlenc.Recipient{{}, {Profile: algorithm.Legacy, KeyTransport: "http://www.w3.org/2001/04/xmlenc#rsa-1_5"}} {
		token := encrypt(t, recipient, sign(t, saml11))
		for _, value := range parse(t, token).FindElements("//CipherValue") {
			good, err := xmltree.DecodeBase64(value.Text())
			OK(t, err)
			flip := func(i int) []byte { bad := append([]byte{}, good...); bad[i] ^= 0x80; return bad }
			for _, bad := range [][]byte{nil, good[:16], good[:len(good)-1], flip(1), flip(len(good) - 17)} {
				Equal(t, p.refuses(Replace(t, token, value.Text(), xmltree.EncodeBase64(bad)), Decryption).Cause, want)
			}
		}
		Equal(t, p.refuses(encrypt(t, recipient, "<other/>"), Decryption).Cause, want)
	}
}

func TestWrappedKeysAreBounded(t *testing.T) {
	token := encrypt(t, xmlenc.Recipient{}, sign(t, saml11))
	key := cut(t, token, "xenc:EncryptedKey")
	withKeys(t, "rp").refuses(Replace(t, token, key, strings.Repeat(key, 5)), Malformed, "5 encrypted keys")
}

func TestAStrangerGetsNoPKCS1Oracle(t *testing.T) {
	recipient := xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate, Profile: algorithm.Legacy, KeyTransport: "http://www.w3.org/2001/04/xmlenc#rsa-1_5"}
	keyInfo, err := keyinfo.Write(proofkeys.FromSecret([]byte("guess")), &recipient)
	OK(t, err)
	p := withKeys(t, "rp")
	p.SelfIssued, p.LegacyCrypto = true, true
	p.refuses(sign(t, saml11, "urn:issuer", tokens.SelfIssuer, method11, method11+marshal(t, keyInfo)), Algorithm, "rsa-1_5")
}

func TestAnUnknownMaskFunctionIsRefused(t *testing.T) {
	const xenc11 = "http://www.w3.org/2009/xmlenc11#"
	token := Replace(t, encrypt(t, xmlenc.Recipient{}, saml11), `http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p">`, xenc11+`rsa-oaep"><MGF xmlns="`+xenc11+`" Algorithm="urn:other"/>`)
	withKeys(t, "rp").refuses(token, Algorithm, "mask function")
}

// A countingKey counts its uses.
type countingKey struct {
	crypto.Decrypter
	uses *int
}

func (k countingKey) Decrypt(random io.Reader, data []byte, options crypto.DecrypterOpts) ([]byte, error) {
	*k.uses++
	return k.Decrypter.Decrypt(random, data, options)
}

func TestAStrangersProofKeysCostTwoDecryptions(t *testing.T) {
	confirmation := cut(t, saml11, "SubjectConfirmation")
	statement := cut(t, saml11, "AttributeStatement")
	var statements string
	for range 10 {
		keyInfo, err := keyinfo.Write(proofkeys.FromSecret(make([]byte, 32)), &xmlenc.Recipient{Certificate: Pair(t, "rp").Certificate})
		OK(t, err)
		statements += Replace(t, statement, confirmation, Replace(t, confirmation, method11, method11+marshal(t, keyInfo)))
	}
	var uses int
	p := with(t, func(p *party) {
		p.SelfIssued = true
		p.DecryptionKeys = []crypto.Decrypter{countingKey{Decrypters(t, "rp")[0], &uses}}
	})
	_, _ = p.verify(sign(t, saml11, "urn:issuer", tokens.SelfIssuer, statement, statements)) // Only the cost matters.
	Equal(t, uses, 2)
}

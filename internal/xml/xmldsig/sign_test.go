package xmldsig_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strings"
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
)

func TestEveryKindOfKeySignsWithEveryHash(t *testing.T) {
	for key, family := range map[string]string{"rsa": "rsa", "ec": "ecdsa", "hmac": "hmac"} {
		for _, hash := range []crypto.Hash{crypto.SHA1, crypto.SHA256, crypto.SHA384, crypto.SHA512} {
			method := family + "-" + strings.ToLower(strings.ReplaceAll(hash.String(), "-", ""))
			t.Run(method, func(t *testing.T) {
				signer, public := keyed(t, key)
				xml := signed(t, withHash(signer, hash), document)
				Contains(t, xml, "#"+method+`"`)
				_, err := verify(t, xml, algorithm.Legacy, public)
				OK(t, err)
			})
		}
	}
}

// Half of all P-521 values have a leading zero byte, which ASN.1 drops and XML Signature keeps.
func TestECDSAValuesKeepTheirLength(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P521(), rand.Reader)
	OK(t, err)
	for range 16 {
		xml := signed(t, xmldsig.Signer{Key: key}, document)
		_, err := verify(t, xml, algorithm.Modern, proofkeys.FromPublicKey(key.Public()))
		OK(t, err)
	}
}

func TestThePrefixOfATypeIsSigned(t *testing.T) {
	signer, key := keyed(t, "ec")
	declarations := fmt.Sprintf(`<Item xmlns:xsi=%q xmlns:t="urn:types" xsi:type="t:Drink" `, ns.XSI)
	xml := signed(t, signer, Replace(t, document, "<Item ", declarations))
	Contains(t, xml, `PrefixList="t"`)
	_, err := verify(t, xml, algorithm.Modern, key)
	OK(t, err)
	_, err = verify(t, Replace(t, xml, "urn:types", "urn:other"), algorithm.Modern, key)
	Fails(t, err, "was changed")
}

func TestTheKeyInfoIsTheSignersOwn(t *testing.T) {
	signer, _ := keyed(t, "ec")
	Lacks(t, signed(t, signer, document), "KeyInfo")
	signer.KeyInfo = ns.DS.New("KeyInfo")
	ns.DS.AddText(signer.KeyInfo, "KeyName", "shop")
	xml := signed(t, signer, document)
	Contains(t, xml, ">shop</ds:KeyName></ds:KeyInfo></ds:Signature>")
	Lacks(t, xml, "X509Data")
}

func TestAnEnvelopingSignatureCoversItsObject(t *testing.T) {
	signer, key := keyed(t, "ec")
	e, err := signer.SignEnveloping(xmldsig.Target{ID: "object", Element: parse(t, document)})
	OK(t, err)
	root := parse(t, marshal(t, e))
	signature, err := xmldsig.Parse(root)
	OK(t, err)
	object := xmldsig.Target{ID: "object", Element: ns.DS.All(root, "Object")[0]}
	_, err = signature.Verify([]xmldsig.Target{object}, []proofkeys.Key{key}, algorithm.Modern)
	OK(t, err)
}

// A brokenKey answers as faulty hardware might.
type brokenKey struct {
	crypto.Signer
	value []byte
	err   error
}

func (k brokenKey) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) { return k.value, k.err }

func TestSigningFailsWithItsCause(t *testing.T) {
	ec := Pair(t, "ec").Key
	tooLong, err := asn1.Marshal(struct{ R, S *big.Int }{new(big.Int).Lsh(big.NewInt(1), 256), big.NewInt(1)})
	OK(t, err)
	for want, c := range map[string]struct {
		key crypto.Signer
		id  string
	}{
		"no key to sign with":          {nil, "order"},
		"use RSA or ECDSA":             {ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), "order"},
		`does not have the ID "other"`: {ec, "other"},
		`does not have the ID ""`:      {ec, ""},
		"the token was removed":        {brokenKey{Signer: ec, err: errors.New("the token was removed")}, "order"},
		"reading the ECDSA signature":  {brokenKey{Signer: ec, value: []byte("noise")}, "order"},
		"too long":                     {brokenKey{Signer: ec, value: tooLong}, "order"},
	} {
		t.Run(want, func(t *testing.T) {
			root := parse(t, document)
			Fails(t, xmldsig.Signer{Key: c.key}.SignEnveloped(xmldsig.Target{ID: c.id, Element: root}, 0), want)
			Equal(t, marshal(t, root), document)
		})
	}
}

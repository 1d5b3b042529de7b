package xmldsig_test

import (
	"crypto"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const document = `<Order xmlns="urn:shop" ID="order"><Item Id="item">tea</Item></Order>`

var secret = []byte("a symmetric key of 32 bytes, yes")

func parse(t Failer, xml string) *etree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(xml), xmltree.Options{})
	OK(t, err)
	return e
}

func marshal(t Failer, e *etree.Element) string {
	t.Helper()
	xml, err := xmltree.Marshal(e)
	OK(t, err)
	return string(xml)
}

// keyed returns a signer with the named key, or with secret for "hmac", and the key that verifies it.
func keyed(t testing.TB, name string) (xmldsig.Signer, proofkeys.Key) {
	t.Helper()
	if name == "hmac" {
		return xmldsig.Signer{Secret: secret}, proofkeys.FromSecret(secret)
	}
	key := Pair(t, name).Key
	return xmldsig.Signer{Key: key}, proofkeys.FromPublicKey(key.Public())
}

// signed returns xml, whose root has the ID "order", with an enveloped signature.
func signed(t Failer, signer xmldsig.Signer, xml string) string {
	t.Helper()
	root := parse(t, xml)
	OK(t, signer.SignEnveloped(xmldsig.Target{ID: "order", Element: root}, 0))
	return marshal(t, root)
}

func signatureIn(t Failer, xml string) (*xmldsig.Signature, error) {
	t.Helper()
	return xmldsig.Parse(ns.DS.All(parse(t, xml), "Signature")[0])
}

func verify(t Failer, xml string, profile algorithm.Profile, keys ...proofkeys.Key) (xmldsig.Verified, error) {
	t.Helper()
	signature, err := signatureIn(t, xml)
	if err != nil {
		return xmldsig.Verified{}, err
	}
	return signature.VerifyEnveloped("order", keys, profile)
}

// cut returns the first ds element with this name, as text.
func cut(t Failer, xml, name string) string {
	t.Helper()
	end := "</ds:" + name + ">"
	Contains(t, xml, end)
	return xml[strings.Index(xml, "<ds:"+name) : strings.Index(xml, end)+len(end)]
}

func withHash(signer xmldsig.Signer, hash crypto.Hash) xmldsig.Signer {
	signer.Hash = hash
	return signer
}

package wsclient

import (
	"crypto"
	"crypto/x509"
	"slices"
	"strings"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// An Opened says how a reply was protected.
type Opened struct {
	// Layout names the parts of the security header as they came, and then the body's content.
	Layout string
	// Confirmed are the values of its signature confirmations.
	Confirmed []string
	Signature wssec.Signature
}

// Open decrypts a reply in place, and stops the test unless all of it is signed: with the
// request's shared key, or else with the key of service.
func (c *Call) Open(reply *soap.Envelope, service *x509.Certificate) Opened {
	c.t.Helper()
	header := c.read(reply)
	parts := append(xmltree.Children(header.Element), xmltree.Children(reply.Body)...)
	opened := Opened{Layout: strings.Join(lists.Map(parts, func(e *etree.Element) string { return e.Tag }), " ")}
	shared := c.replyKey(header)
	c.decrypt(header, header.Element, shared)
	if !c.EncryptFirst {
		c.decrypt(header, reply.Body, shared)
	}
	header = c.read(reply)
	signatures, err := header.VerifyAll(func(_ *wssec.Header, name wssec.KeyName) (proofkeys.Key, error) {
		if c.Signer == nil || c.Signer.Private == nil {
			return shared, nil
		}
		testenv.Equal(c.t, name.Certificate.Fits(service), true)
		return proofkeys.FromCertificate(service), nil
	})
	testenv.OK(c.t, err)
	testenv.Equal(c.t, len(signatures), 1)
	opened.Signature = signatures[0]
	confirmations := ns.WSSE11.All(header.Element, "SignatureConfirmation")
	signed := slices.Concat(confirmations, ns.WSU.All(header.Element, "Timestamp"), []*etree.Element{reply.Body})
	for _, part := range append(signed, slices.DeleteFunc(xmltree.Children(reply.Header), isSecurity)...) {
		testenv.Equal(c.t, opened.Signature.Covers(part), true)
	}
	opened.Confirmed = lists.Map(confirmations, func(e *etree.Element) string { return xmltree.Attr(e, "Value") })
	c.decrypt(header, reply.Body, shared)
	return opened
}

func (c *Call) read(reply *soap.Envelope) *wssec.Header {
	header, err := wssec.Read(reply)
	testenv.OK(c.t, err)
	return header
}

// replyKey returns the key that the reply wraps, or else the request's shared key.
func (c *Call) replyKey(header *wssec.Header) proofkeys.Key {
	wrapped := ns.XEnc.All(header.Element, "EncryptedKey")
	if len(wrapped) == 0 {
		return proofkeys.FromSecret(c.shared.Secret)
	}
	private, _ := c.Signer.Private.(crypto.Decrypter) // A key is wrapped only for RSA.
	secret, err := xmlenc.Decrypter{Keys: []crypto.Decrypter{private}}.UnwrapKey(wrapped[0])
	testenv.OK(c.t, err)
	return proofkeys.FromSecret(secret)
}

func (c *Call) decrypt(header *wssec.Header, parent *etree.Element, shared proofkeys.Key) {
	for _, data := range ns.XEnc.All(parent, "EncryptedData") {
		name, err := header.KeyName(ns.DS.All(data, "KeyInfo")[0])
		testenv.OK(c.t, err)
		key, err := name.From(shared)
		testenv.OK(c.t, err)
		_, err = xmlenc.DecryptInPlace(data, key.Secret(), xmltree.Options{})
		testenv.OK(c.t, err)
	}
}

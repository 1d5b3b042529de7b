package xmldsig

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Signer signs with Key, or with the HMAC Secret if Key is nil.
type Signer struct {
	Key    crypto.Signer
	Secret []byte
	// Hash is SHA-256 when zero.
	Hash crypto.Hash
	// Digest is the hash of a detached signature's references. It is Hash when zero.
	Digest crypto.Hash
	// KeyInfo, if not nil, is copied into each signature.
	KeyInfo *etree.Element
}

// SignEnveloping returns a signature that holds content in an Object with
// content's ID. Its own elements have no prefix.
func (s Signer) SignEnveloping(content Target) (*etree.Element, error) {
	signature := etree.NewElement("Signature")
	signature.CreateAttr("xmlns", string(ns.DS))
	object := addChild(signature, "Object")
	object.CreateAttr("Id", content.ID)
	object.AddChild(content.Element)
	err := s.fill(signature, []Target{{content.ID, object}}, false)
	signature.AddChild(object) // Moves it to the end.
	return signature, err
}

// SignDetached returns a signature over targets, none of which may come to hold it.
func (s Signer) SignDetached(targets ...Target) (*etree.Element, error) {
	signature := ns.DS.New("Signature")
	return signature, s.fill(signature, targets, false)
}

func (s Signer) fill(signature *etree.Element, targets []Target, enveloped bool) error {
	m, err := s.method()
	if err != nil {
		return err
	}
	signedInfo := addChild(signature, "SignedInfo")
	addAlgorithm(signedInfo, "CanonicalizationMethod", exclusiveC14N)
	addAlgorithm(signedInfo, "SignatureMethod", methodURIs[m])
	for _, target := range targets {
		ref := addChild(signedInfo, "Reference")
		ref.CreateAttr("URI", "#"+target.ID)
		transforms := addChild(ref, "Transforms")
		if enveloped {
			addAlgorithm(transforms, "Transform", envelopedTransform)
		}
		canonical := xmltree.Canonical{Prefixes: appendTypePrefixes(nil, target.Element)}
		transform := addAlgorithm(transforms, "Transform", exclusiveC14N)
		if len(canonical.Prefixes) > 0 {
			ns.EC.Add(transform, "InclusiveNamespaces").CreateAttr("PrefixList", strings.Join(canonical.Prefixes, " "))
		}
		digest := cmp.Or(s.Digest, m.hash)
		addAlgorithm(ref, "DigestMethod", digestURIs[digest])
		addChild(ref, "DigestValue").CreateText(xmltree.EncodeBase64(canonical.Digest(target.Element, digest.New())))
	}
	value, err := m.sign(s, xmltree.Canonical{}.Bytes(signedInfo))
	if err != nil {
		return fmt.Errorf("signing: %w", err)
	}
	addChild(signature, "SignatureValue").CreateText(xmltree.EncodeBase64(value))
	if s.KeyInfo != nil {
		signature.AddChild(s.KeyInfo.Copy())
	}
	return nil
}

func (s Signer) method() (method, error) {
	hash := cmp.Or(s.Hash, crypto.SHA256)
	if s.Key == nil {
		if len(s.Secret) == 0 {
			return method{}, errors.New("there is no key to sign with")
		}
		return method{familyHMAC, hash}, nil
	}
	switch s.Key.Public().(type) {
	case *rsa.PublicKey:
		return method{familyRSA, hash}, nil
	case *ecdsa.PublicKey:
		return method{familyECDSA, hash}, nil
	}
	return method{}, fmt.Errorf("cannot sign XML with a %T: use RSA or ECDSA", s.Key)
}

// addChild adds an element with its parent's prefix, or lack of one.
func addChild(parent *etree.Element, local string) *etree.Element {
	e := parent.CreateElement(local)
	e.Space = parent.Space
	return e
}

func addAlgorithm(parent *etree.Element, local, uri string) *etree.Element {
	e := addChild(parent, local)
	e.CreateAttr("Algorithm", uri)
	return e
}

// appendTypePrefixes finds the prefixes that only an xsi:type value uses.
// Exclusive canonicalisation would leave their declarations unsigned.
func appendTypePrefixes(prefixes []string, e *etree.Element) []string {
	prefix, _, prefixed := strings.Cut(ns.XSI.Attr(e, "type"), ":")
	if prefixed && prefix != e.Space && !slices.Contains(prefixes, prefix) {
		prefixes = append(prefixes, prefix)
	}
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); ok {
			prefixes = appendTypePrefixes(prefixes, child)
		}
	}
	return prefixes
}

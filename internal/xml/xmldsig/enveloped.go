package xmldsig

import (
	"crypto"
	"crypto/ecdsa"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// SignEnveloped signs target and inserts the signature as its child at index.
//
// goxmldsig makes the signature, except where it cannot: it has no HMAC, and it
// writes no InclusiveNamespaces list, which values with an xsi:type need.
func (s Signer) SignEnveloped(target Target, index int) error {
	m, err := s.method()
	if err != nil {
		return err
	}
	idAttribute, err := idAttributeOf(target)
	if err != nil {
		return err
	}
	var signature *etree.Element
	if m.family == familyHMAC || len(appendTypePrefixes(nil, target.Element)) > 0 {
		signature = ns.DS.New("Signature")
		err = s.fill(signature, []Target{target}, true)
	} else {
		signature, err = s.signWithGoxmldsig(target.Element, idAttribute, m.hash)
	}
	if err != nil {
		return err
	}
	target.Element.InsertChildAt(index, signature)
	return nil
}

// idAttributeOf returns the name of the attribute that holds the target's ID.
// Without one, goxmldsig would refer to the whole document.
func idAttributeOf(target Target) (string, error) {
	for _, name := range []string{"ID", "AssertionID", "ResponseID", "RequestID", "Id"} {
		if target.ID != "" && xmltree.Attr(target.Element, name) == target.ID {
			return name, nil
		}
	}
	return "", fmt.Errorf("<%s> does not have the ID %.80q, by which it is to be signed", target.Element.Tag, target.ID)
}

func (s Signer) signWithGoxmldsig(e *etree.Element, idAttribute string, hash crypto.Hash) (*etree.Element, error) {
	context, err := dsig.NewSigningContext(xmlKey{s.Key}, nil)
	if err != nil {
		return nil, err
	}
	context.Hash = hash
	context.IdAttribute = idAttribute
	context.Canonicalizer = exclusiveCanonicalizer{}
	signature, err := context.ConstructSignature(e, true)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	// goxmldsig's KeyInfo can only list certificates. It is not signed, so ours can take its place.
	for _, keyInfo := range ns.DS.All(signature, "KeyInfo") {
		signature.RemoveChild(keyInfo)
	}
	if s.KeyInfo != nil {
		signature.AddChild(s.KeyInfo.Copy())
	}
	return signature, nil
}

// exclusiveCanonicalizer gives goxmldsig the canonical form that our verifier uses.
type exclusiveCanonicalizer struct{}

func (exclusiveCanonicalizer) Algorithm() dsig.AlgorithmID { return exclusiveC14N }

func (exclusiveCanonicalizer) Canonicalize(e *etree.Element) ([]byte, error) {
	return xmltree.Canonical{}.Bytes(e), nil
}

// An xmlKey is a key whose signature values have the form that XML Signature
// wants. goxmldsig writes whatever the key returns.
type xmlKey struct{ crypto.Signer }

func (k xmlKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	value, err := k.Signer.Sign(random, digest, options)
	if err != nil {
		return nil, err
	}
	public, isECDSA := k.Public().(*ecdsa.PublicKey)
	if !isECDSA {
		return value, nil
	}
	// XML Signature 1.1 §6.4.3 wants r and s side by side, not in ASN.1.
	var pair struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(value, &pair); err != nil {
		return nil, fmt.Errorf("reading the ECDSA signature: %w", err)
	}
	size := scalarSize(public)
	if max(pair.R.BitLen(), pair.S.BitLen()) > 8*size {
		return nil, errors.New("the ECDSA signature is too long for the key's curve")
	}
	return slices.Concat(pair.R.FillBytes(make([]byte, size)), pair.S.FillBytes(make([]byte, size))), nil
}

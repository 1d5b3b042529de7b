package wssec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const maxBinaryTokens = 8

// Verify checks that one of keys made signature, and that it covers the
// timestamp. The caller checks what else it must cover, and that it is fresh.
func (h *Header) Verify(signature *xmldsig.Signature, keys []proofkeys.Key, profile algorithm.Profile) (xmldsig.Verified, error) {
	verified, err := signature.Verify(h.targets(), keys, profile)
	if err != nil {
		return xmldsig.Verified{}, err
	}
	if h.Timestamp == nil || !verified.Covers(h.Timestamp.element) {
		return xmldsig.Verified{}, errors.New("the message signature does not cover a timestamp")
	}
	return verified, nil
}

// targets returns the parts that a message signature may name: the body, the
// header blocks and the children of the security header. Nothing that was
// moved deeper into the message can be named.
func (h *Header) targets() []xmldsig.Target {
	var targets []xmldsig.Target
	for _, e := range slices.Concat([]*etree.Element{h.envelope.Body}, xmltree.Children(h.envelope.Header), xmltree.Children(h.Element)) {
		if id := ID(e); id != "" {
			targets = append(targets, xmldsig.Target{ID: id, Element: e})
		}
	}
	return targets
}

// ID returns the identifier by which a part of a message is referred to, or "".
func ID(e *etree.Element) string {
	if id := xmltree.Trim(ns.WSU.Attr(e, "Id")); id != "" {
		return id
	}
	if saml.IsAssertion(e) {
		return saml.ID(e)
	}
	return xmltree.Attr(e, "Id")
}

// Key returns the key that a ds:KeyInfo or wst:UseKey identifies, following a
// reference to a certificate in the header. Whose key it is, is not known yet.
func (h *Header) Key(keyInfo *etree.Element) (proofkeys.Key, error) {
	binaryTokens := ns.WSSE.All(h.Element, "BinarySecurityToken")
	if len(binaryTokens) > maxBinaryTokens {
		return proofkeys.Key{}, fmt.Errorf("<Security> has more than %d binary tokens", maxBinaryTokens)
	}
	key, err := keyinfo.Read(keyInfo, xmlenc.Decrypter{})
	if err != nil || key.Public() != nil {
		return key, err
	}
	id := referencedID(keyInfo)
	for _, token := range binaryTokens {
		if jwt.IsElement(token) || strings.HasPrefix(xmltree.Attr(token, "ValueType"), kerberosProfile) {
			continue // Their keys are the caller's to supply.
		}
		candidate, err := keyinfo.ReadBinaryToken(token)
		if id != "" && id == ID(token) || err == nil && candidate.Equal(key) {
			return candidate, err
		}
	}
	return key, nil
}

func referencedID(keyInfo *etree.Element) string {
	var r xmltree.Reader
	if inner := r.Optional(keyInfo, ns.DS, "KeyInfo"); inner != nil {
		keyInfo = inner
	}
	reference := r.Optional(r.Optional(keyInfo, ns.WSSE, "SecurityTokenReference"), ns.WSSE, "Reference")
	return strings.TrimPrefix(xmltree.Attr(reference, "URI"), "#")
}

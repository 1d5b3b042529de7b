package wssec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// Signed is what a message signature proved. Its parts are read from the very
// elements that were verified, and a part that was not signed is absent.
type Signed struct {
	// Key made the signature, or is what that key was derived from.
	Key proofkeys.Key
	// Covered are the signed parts. Timestamp is zero if it is not among them.
	Covered   []*etree.Element
	Timestamp Timestamp
	// Body is the message's body, or nil if the signature leaves it out.
	Body *etree.Element
	// HasTo says that the signature covers a wsa:To header, and To is its address.
	HasTo bool
	To    string

	fingerprint string
}

// Fingerprint identifies who signed what, to detect a replay.
func (s Signed) Fingerprint() string { return s.fingerprint }

// ErrNoTimestamp refuses a signature that could be used for ever.
var ErrNoTimestamp = errors.New("the message signature does not cover a timestamp")

// HasTimestamp reports whether the signature covers the timestamp.
func (s Signed) HasTimestamp() bool { return !s.Timestamp.Created.IsZero() }

// Covers reports whether part is signed.
func (s Signed) Covers(part *etree.Element) bool { return slices.Contains(s.Covered, part) }

// Verify checks that key made signature, that it covers the timestamp,
// and that each part that it covers is the one that a reader of the message
// finds. The caller checks what else it must cover, and that it is fresh.
func (h *Header) Verify(signature *xmldsig.Signature, key proofkeys.Key, profile algorithm.Profile) (Signed, error) {
	signed, err := h.verifyWith(signature, key)
	if err != nil {
		return Signed{}, err
	}
	if !signed.HasTimestamp() {
		return Signed{}, ErrNoTimestamp
	}
	if err := allow(signature, key, profile); err != nil {
		return Signed{}, err
	}
	return signed, nil
}

// allow applies a profile to a message signature. An HMAC may use SHA-1, as
// WCF's do by default: whoever could plant a collision has the key already.
func allow(signature *xmldsig.Signature, key proofkeys.Key, profile algorithm.Profile) error {
	if key.Type() == proofkeys.Symmetric {
		return nil
	}
	return signature.Allowed(key, profile)
}

// verifyWith checks a signature with root, or with the key that it derives from root.
func (h *Header) verifyWith(signature *xmldsig.Signature, root proofkeys.Key) (Signed, error) {
	key := root
	if root.Type() == proofkeys.Symmetric {
		name, err := h.KeyName(signature.KeyInfo)
		if err == nil {
			key, err = name.From(root)
		}
		if err != nil {
			return Signed{}, err
		}
	}
	tokenOf := func(reference *etree.Element) (*etree.Element, error) {
		return h.tokenNamedBy(reference, root.Certificate())
	}
	verified, err := signature.VerifyWithTokens(h.targets(signature), tokenOf, []proofkeys.Key{key}, algorithm.Legacy)
	if err != nil {
		return Signed{}, err
	}
	signed := Signed{Key: root, Covered: verified.Covered, fingerprint: verified.Fingerprint()}
	var r xmltree.Reader
	for _, part := range verified.Covered {
		if err := h.checkPlace(part, verified.Covered); err != nil {
			return Signed{}, err
		}
		switch {
		case part == h.envelope.Body:
			signed.Body = part
		case ns.WSU.Is(part, "Timestamp"):
			signed.Timestamp = readTimestamp(&r, part)
		case soap.IsAddressing(part) && part.Tag == "To":
			if signed.HasTo {
				r.Failf("the message signature covers more than one <To>")
			}
			signed.To = r.Text(part)
			signed.HasTo = true
		case ns.WSSE.Is(part, "BinarySecurityToken"):
			signed.Key = preferSignedCertificate(signed.Key, part)
		}
	}
	if r.Err() != nil {
		return Signed{}, r.Err()
	}
	return signed, nil
}

// preferSignedCertificate returns the certificate in a signed token if it is one
// for key. A signature does not cover its KeyInfo, so anyone on the way could
// point that at another certificate for the same key.
func preferSignedCertificate(key proofkeys.Key, token *etree.Element) proofkeys.Key {
	certificate, err := keyinfo.ReadBinaryToken(token)
	if err == nil && key.Certificate() != nil && certificate.Equal(key) {
		return certificate
	}
	return key
}

// targets returns the parts that a message signature may name: the body, the
// header blocks, the children of the security header, and its own key's
// reference. Nothing that was moved deeper into the message can be named.
func (h *Header) targets(signature *xmldsig.Signature) []xmldsig.Target {
	parts := []*etree.Element{h.envelope.Body}
	parts = append(parts, ns.WSSE.All(signature.KeyInfo, "SecurityTokenReference")...)
	parts = append(parts, xmltree.Children(h.envelope.Header)...)
	parts = append(parts, xmltree.Children(h.Element)...)
	var targets []xmldsig.Target
	for _, e := range parts {
		if id := ID(e); id != "" {
			targets = append(targets, xmldsig.Target{ID: id, Element: e})
		}
	}
	return targets
}

// checkPlace refuses a signed part that a reader would miss, or that has an
// unsigned namesake among the header blocks. A digest does not say where its
// element was, so moving a part leaves the signature intact.
func (h *Header) checkPlace(part *etree.Element, signed []*etree.Element) error {
	if part.Parent() == nil {
		return nil // It stands for a certificate that is only named.
	}
	if home := h.homeOf(part); part.Parent() != home {
		return fmt.Errorf("the signed <%.80s> is in <%s>, and belongs in <%s>", part.Tag, part.Parent().Tag, home.Tag)
	}
	for _, block := range xmltree.Children(h.envelope.Header) {
		if sameName(block, part) && !slices.Contains(signed, block) {
			return fmt.Errorf("the message has an unsigned <%.80s> header beside the signed one", part.Tag)
		}
	}
	return nil
}

// homeOf returns the element in which readers look for a part of this kind.
func (h *Header) homeOf(part *etree.Element) *etree.Element {
	switch ns.Of(part) {
	case ns.SOAP11, ns.SOAP12:
		return h.envelope.Root
	case ns.WSA, ns.WSA2004:
		return h.envelope.Header
	case ns.WSSE, ns.WSSE11, ns.SC2005, ns.SC13, ns.WSU, ns.DS, ns.XEnc, ns.SAML11, ns.SAML20:
		if part.Tag == "Security" {
			return h.envelope.Header
		}
		return h.Element
	}
	// An application's own header or token. Nothing here reads it.
	return part.Parent()
}

// sameName treats the two versions of WS-Addressing as one.
func sameName(a, b *etree.Element) bool {
	return a.Tag == b.Tag && (ns.Of(a) == ns.Of(b) || soap.IsAddressing(a) && soap.IsAddressing(b))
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

package wssec

import (
	"crypto"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A Signature is a message signature that verified with the key that it names.
// Its algorithms may be weak, because only the sender's account can say which are allowed.
type Signature struct {
	*xmldsig.Signature
	Signed
	Name KeyName
}

// A KeyFinder returns the key that a name in a header leads to, before any derivation.
type KeyFinder func(*Header, KeyName) (proofkeys.Key, error)

// VerifyAll checks each of the header's signatures. The caller checks what they must cover.
func (h *Header) VerifyAll(find KeyFinder) ([]Signature, error) {
	var all []Signature
	for _, e := range h.Signatures {
		s, err := h.verifyNamed(e, find)
		if err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	return all, nil
}

func (h *Header) verifyNamed(e *etree.Element, find KeyFinder) (s Signature, err error) {
	s.Signature, err = xmldsig.Parse(e)
	if err != nil {
		return s, err
	}
	s.Name, err = h.KeyName(s.KeyInfo)
	if err != nil {
		return s, err
	}
	key, err := find(h, s.Name)
	if err != nil {
		return s, err
	}
	s.Signed, err = h.verifyWith(s.Signature, key)
	return s, err
}

// IsToken reports whether a part of the header is a credential, or carries a key.
func (h *Header) IsToken(part *etree.Element) bool {
	return ns.WSSE.Is(part, "UsernameToken") || ns.WSSE.Is(part, "BinarySecurityToken") ||
		isConversation(part, "SecurityContextToken") || slices.Contains(h.Tokens, part)
}

// IsTokenOf reports whether a part of the header is the certificate or the context whose key made s.
func (h *Header) IsTokenOf(part *etree.Element, s Signature) bool {
	if isConversation(part, "SecurityContextToken") {
		var r xmltree.Reader
		return s.Name.Kind == ContextKey && h.ContextIn(&r, part) == s.Name.Context
	}
	certificate, err := keyinfo.ReadBinaryToken(part)
	return err == nil && ns.WSSE.Is(part, "BinarySecurityToken") && certificate.Equal(s.Key)
}

// AllowedOnRequest applies a caller's profile. Every suite of WS-SecurityPolicy means RSA-SHA1,
// so the compatible profile admits it if the digests are stronger: a forger then chooses too little of what is hashed.
func (s Signature) AllowedOnRequest(profile algorithm.Profile) error {
	err := allow(s.Signature, s.Key, profile)
	switch {
	case err == nil || s.Hash() != crypto.SHA1 && !s.HasSHA1Digest():
		return err
	case s.HasSHA1Digest():
		return fmt.Errorf("%w; choose the algorithm suite Basic256Sha256, "+
			"or have the admin run `sts user update NAME --algorithms legacy`", err)
	}
	err = profile.Allow("a signature with RSA-SHA1", algorithm.Compatible)
	if err == nil {
		return profile.AllowKey(s.Key.Public())
	}
	return fmt.Errorf("%w; in CXF set ws-security.asymmetric.signature.algorithm to RSA-SHA256, "+
		"or have the admin run `sts user update NAME --algorithms compatible`", err)
}

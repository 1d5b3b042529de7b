package xmldsig

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/proofkeys"
)

// ErrWrongKey means that none of the offered keys made the signature value.
var ErrWrongKey = errors.New("the signature value does not verify")

// A Target is an element that a signature may cover, with its ID.
type Target struct {
	ID      string
	Element *etree.Element
}

// Verified is what a signature proved.
type Verified struct {
	Key     proofkeys.Key
	Covered []*etree.Element

	signedInfo []byte
}

// Fingerprint identifies who signed what, to detect a replay. Nobody without
// the key can alter it, as they can an ECDSA signature value or a certificate.
func (v Verified) Fingerprint() string {
	key := v.Key.Secret()
	if key == nil {
		key, _ = x509.MarshalPKIXPublicKey(v.Key.Public()) // It just verified a signature.
	}
	// The prefix keeps this from being an HMAC signature value itself.
	prefixed := append([]byte("fingerprint"), v.signedInfo...)
	return hex.EncodeToString(method{familyHMAC, crypto.SHA256}.mac(key, prefixed))
}

// VerifyEnveloped checks that the signature has one reference, to the element
// that holds it (X.1141 §8.4.4.2), and that one of keys made it.
func (s *Signature) VerifyEnveloped(id string, keys []proofkeys.Key, profile algorithm.Profile) (Verified, error) {
	if len(s.references) != 1 {
		return Verified{}, fmt.Errorf("the signature has %d references, expected one", len(s.references))
	}
	return s.Verify([]Target{{id, s.Element.Parent()}}, keys, profile)
}

// Verify checks that one of keys made the signature, and that each reference
// is to a different one of targets, unchanged.
func (s *Signature) Verify(targets []Target, keys []proofkeys.Key, profile algorithm.Profile) (Verified, error) {
	return s.VerifyWithTokens(targets, nil, keys, profile)
}

// VerifyWithTokens is Verify for a SOAP message, where a reference may lead on to a token.
func (s *Signature) VerifyWithTokens(
	targets []Target, tokenOf Dereference, keys []proofkeys.Key, profile algorithm.Profile,
) (Verified, error) {
	covered, err := s.resolve(targets)
	if err != nil {
		return Verified{}, err
	}
	signedInfo := s.canonical.Bytes(s.signedInfo)
	key, err := s.signer(keys, signedInfo)
	if errors.Is(err, ErrWrongKey) {
		return Verified{}, blameIndentation(err, s.signedInfo)
	} else if err != nil {
		return Verified{}, err
	}
	if err := s.Allowed(key, profile); err != nil {
		return Verified{}, err
	}
	for i, ref := range s.references {
		if ref.toToken {
			covered[i], err = tokenOf.follow(covered[i])
			if err != nil {
				return Verified{}, err
			}
		}
		if !ref.matches(covered[i]) {
			err := fmt.Errorf("<%s> was changed after it was signed", covered[i].Tag)
			return Verified{}, blameIndentation(err, covered[i])
		}
	}
	return Verified{Key: key, Covered: covered, signedInfo: signedInfo}, nil
}

func (ref reference) matches(e *etree.Element) bool {
	if bytes.Equal(ref.canonical.Digest(e, ref.hash.New()), ref.digest) {
		return true
	}
	return ref.toToken && bytes.Equal(ref.digestWithDefaultNamespace(e), ref.digest)
}

func blameIndentation(err error, signed *etree.Element) error {
	for _, token := range signed.Child {
		if text, ok := token.(*etree.CharData); ok && strings.Contains(text.Data, "\n") {
			return fmt.Errorf("%w; the XML is indented, and re-indenting it after signing is the likely cause", err)
		}
	}
	return err
}

// Allowed refuses a signature whose hashes or key are outside profile.
func (s *Signature) Allowed(key proofkeys.Key, profile algorithm.Profile) error {
	if s.method.hash == crypto.SHA1 || s.HasSHA1Digest() {
		if err := profile.Allow("a signature with SHA-1", algorithm.Legacy); err != nil {
			return err
		}
	}
	if key.Public() == nil {
		return nil
	}
	return profile.AllowKey(key.Public())
}

// HasSHA1Digest reports whether any reference is digested with SHA-1.
func (s *Signature) HasSHA1Digest() bool {
	return slices.ContainsFunc(s.references, func(ref reference) bool { return ref.hash == crypto.SHA1 })
}

func (s *Signature) signer(keys []proofkeys.Key, signedInfo []byte) (proofkeys.Key, error) {
	failure := ErrWrongKey
	for _, key := range keys {
		// Skip a key that no profile allows: an oversized one would be costly to check.
		if err := s.Allowed(key, algorithm.Legacy); err != nil {
			failure = err
		} else if s.method.verify(key, signedInfo, s.value) {
			return key, nil
		}
	}
	return proofkeys.Key{}, failure
}

func (s *Signature) resolve(targets []Target) ([]*etree.Element, error) {
	var covered []*etree.Element
	for _, ref := range s.references {
		i := slices.IndexFunc(targets, func(t Target) bool {
			wholeDocument := ref.uri == "" && t.Element.Parent() == nil
			return wholeDocument || t.ID != "" && ref.uri == "#"+t.ID
		})
		if i < 0 {
			return nil, fmt.Errorf("the signature covers %.80q, which is not the element being read", ref.uri)
		}
		if slices.Contains(covered, targets[i].Element) {
			return nil, fmt.Errorf("the signature covers %.80q twice", ref.uri)
		}
		covered = append(covered, targets[i].Element)
	}
	return covered, nil
}

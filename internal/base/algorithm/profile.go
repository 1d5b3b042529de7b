// Package algorithm holds the named profiles that decide which cryptographic
// algorithms and key sizes a peer may use.
package algorithm

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"
)

// A Profile is a set of algorithms. Each one includes those before it.
type Profile int

const (
	// Modern is SHA-2, AES-GCM, RSA-OAEP, ECDSA, and RSA of 2048 bits or more.
	Modern Profile = iota
	// Compatible adds AES-CBC, which is all that WCF and AD FS can decrypt.
	Compatible
	// Legacy adds SHA-1, 3DES, RSA PKCS #1 v1.5 key transport and 1024-bit RSA.
	Legacy
)

var names = []string{"modern", "compatible", "legacy"}

// maxRSABits bounds the work that a key sent by a stranger can cause.
const maxRSABits = 8192

// ErrRefused is wrapped by the errors for unknown and forbidden algorithms.
var ErrRefused = errors.New("algorithm refused")

// A WeakError reports an algorithm that only a wider profile admits.
type WeakError struct {
	Name  string
	Needs Profile
	// Signer is the entity whose signature held but was weak, if that is known.
	Signer string
}

func (e *WeakError) Error() string {
	return fmt.Sprintf("%s is weak, and allowed only with %s cryptography", e.Name, e.Needs)
}

func (e *WeakError) Unwrap() error { return ErrRefused }

// NameSigner notes in a WeakError whose signature it is about. It returns err, which may be any error or nil.
func NameSigner(err error, entityID string) error {
	if weak, ok := errors.AsType[*WeakError](err); ok {
		weak.Signer = entityID
	}
	return err
}

// Unsupported returns the error for an algorithm that no profile has.
func Unsupported(role, name string) error {
	return fmt.Errorf("%w: the %s %.120q is not supported", ErrRefused, role, name)
}

// Allow refuses an algorithm that needs a wider profile than p.
func (p Profile) Allow(name string, needs Profile) error {
	if needs > p {
		return &WeakError{Name: name, Needs: needs}
	}
	return nil
}

// AllowKey refuses a public key whose kind or size is outside p.
func (p Profile) AllowKey(key crypto.PublicKey) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		bits := key.N.BitLen()
		switch {
		case bits < 1024 || bits > maxRSABits:
			return Unsupported("key", fmt.Sprintf("RSA of %d bits", bits))
		case key.E < 3 || key.E%2 == 0 || key.N.Bit(0) == 0:
			return Unsupported("key", "RSA with an impossible exponent or modulus")
		case bits < 2040: // Some generators fall a few bits short of 2048.
			return p.Allow(fmt.Sprintf("an RSA key of %d bits", bits), Legacy)
		}
		return nil
	case *ecdsa.PublicKey:
		if key.Curve != elliptic.P224() {
			return nil
		}
	}
	return Unsupported("key", fmt.Sprintf("%T", key))
}

func (p Profile) String() string { return names[p] }

// MarshalText writes the profile's name.
func (p Profile) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a profile's name.
func (p *Profile) UnmarshalText(name []byte) error {
	index := slices.Index(names, string(name))
	if index < 0 {
		return fmt.Errorf("unknown algorithm profile %q: use modern, compatible or legacy", name)
	}
	*p = Profile(index)
	return nil
}

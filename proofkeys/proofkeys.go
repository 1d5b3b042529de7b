// Package proofkeys holds the keys that bind a token to its presenter: a
// shared secret, a public key, or no key at all for a bearer token.
package proofkeys

import (
	"bytes"
	"crypto"
	"crypto/sha1"
	"crypto/subtle"
	"crypto/x509"
	"slices"
)

// A Type is one of the three classes of proof key.
type Type string

// The classes of IMI SAML 1.1 profile §2.3.5.
const (
	Symmetric  Type = "symmetric"
	Asymmetric Type = "asymmetric"
	Bearer     Type = "bearer"
)

// A Key is a proof key as a token names it. The zero value is no key.
type Key struct {
	class       Type
	secret      []byte
	public      crypto.PublicKey
	certificate *x509.Certificate
	thumbprint  []byte
	reference   string
}

// FromSecret returns a symmetric key.
func FromSecret(secret []byte) Key { return Key{class: Symmetric, secret: slices.Clone(secret)} }

// FromPublicKey returns an asymmetric key.
func FromPublicKey(public crypto.PublicKey) Key { return Key{class: Asymmetric, public: public} }

// FromCertificate returns the asymmetric key of a certificate.
func FromCertificate(certificate *x509.Certificate) Key {
	thumbprint := sha1.Sum(certificate.Raw)
	return Key{class: Asymmetric, public: certificate.PublicKey, certificate: certificate, thumbprint: thumbprint[:]}
}

// FromThumbprint returns a key known only by the SHA-1 hash of its certificate.
func FromThumbprint(thumbprint []byte) Key {
	return Key{class: Asymmetric, thumbprint: slices.Clone(thumbprint)}
}

// FromReference returns a key that is named but not available, such as a
// secret encrypted for someone else. It equals only the same reference.
func FromReference(class Type, reference string) Key { return Key{class: class, reference: reference} }

// Type returns the key's class.
func (k Key) Type() Type {
	if k.class == "" {
		return Bearer
	}
	return k.class
}

// Secret returns a symmetric key's bytes, or nil if they are not available.
func (k Key) Secret() []byte { return slices.Clone(k.secret) }

// Public returns an asymmetric key, or nil if it is not available.
func (k Key) Public() crypto.PublicKey { return k.public }

// Certificate returns the certificate that the key came in, or nil.
func (k Key) Certificate() *x509.Certificate { return k.certificate }

// Equal reports whether both are the same key, in whichever form each came.
func (k Key) Equal(other Key) bool {
	switch {
	case k.class != other.class:
		return false
	case len(k.secret) > 0:
		return subtle.ConstantTimeCompare(k.secret, other.secret) == 1
	case k.public != nil && other.public != nil:
		public, ok := k.public.(interface{ Equal(crypto.PublicKey) bool })
		return ok && public.Equal(other.public)
	case len(k.thumbprint) > 0:
		return bytes.Equal(k.thumbprint, other.thumbprint)
	}
	return k.class == "" || k.reference != "" && k.reference == other.reference
}

// String returns the key's class, so that printing a Key never shows a secret.
func (k Key) String() string { return string(k.Type()) }

// GoString is String, for the same reason.
func (k Key) GoString() string { return k.String() }

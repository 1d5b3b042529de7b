package xmlenc

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
)

// maxWrappedKeys bounds the private-key operations that one element can cause.
const maxWrappedKeys = 4

var (
	// ErrDecrypt is the only error for a wrong key, bad padding, a bad tag or
	// plaintext that is not XML. Telling them apart would make an oracle.
	ErrDecrypt = errors.New("decryption failed: the data is for another key, or damaged")
	// ErrNoKey means that there is no key to try.
	ErrNoKey = errors.New("the token holds encrypted data, and no decryption key was given")
)

var maskHashes = map[string]crypto.Hash{
	string(ns.XEnc11) + "mgf1sha1":   crypto.SHA1,
	string(ns.XEnc11) + "mgf1sha224": crypto.SHA224,
	string(ns.XEnc11) + "mgf1sha256": crypto.SHA256,
	string(ns.XEnc11) + "mgf1sha384": crypto.SHA384,
	string(ns.XEnc11) + "mgf1sha512": crypto.SHA512,
}

// A Decrypter opens data that was encrypted for one of Keys.
type Decrypter struct {
	Keys    []crypto.Decrypter
	Profile algorithm.Profile
	Limits  xmltree.Options
}

// Decrypt returns the element inside e, which is an xenc:EncryptedData or one
// of SAML 2.0's wrappers around it. The tree that holds e is not changed.
func (d Decrypter) Decrypt(e *etree.Element) (*etree.Element, error) {
	if len(d.Keys) == 0 {
		return nil, ErrNoKey
	}
	var r xmltree.Reader
	data := e
	var siblingKeys []*etree.Element
	if !ns.XEnc.Is(e, "EncryptedData") {
		data = r.Required(e, ns.XEnc, "EncryptedData")
		siblingKeys = ns.XEnc.All(e, "EncryptedKey")
	}
	wrappedKeys := append(ns.XEnc.All(r.Optional(data, ns.DS, "KeyInfo"), "EncryptedKey"), siblingKeys...)
	if len(wrappedKeys) == 0 || len(wrappedKeys) > maxWrappedKeys {
		r.Failf("<%s> has %d encrypted keys, expected 1 to %d", e.Tag, len(wrappedKeys), maxWrappedKeys)
	}
	sealed := cipherValue(&r, data)
	c, err := cipherByURI(r.Attr(r.Required(data, ns.XEnc, "EncryptionMethod"), "Algorithm"), d.Profile)
	r.Fail(err)
	if r.Err() != nil {
		return nil, r.Err()
	}
	for _, wrapped := range wrappedKeys {
		keys, err := d.unwrap(wrapped, c.keySize)
		if err != nil {
			return nil, err
		}
		for _, key := range keys {
			if plaintext, ok := c.open(key, sealed); ok {
				if element, err := xmltree.ParseIn(data.Parent(), plaintext, d.Limits); err == nil {
					return element, nil
				}
			}
		}
	}
	return nil, ErrDecrypt
}

// UnwrapKey returns the key inside an xenc:EncryptedKey. The element must be
// under a verified signature, or success would tell a forger about its padding.
func (d Decrypter) UnwrapKey(e *etree.Element) ([]byte, error) {
	if len(d.Keys) == 0 {
		return nil, ErrNoKey
	}
	keys, err := d.unwrap(e, 0)
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 {
		return nil, ErrDecrypt
	}
	return keys[0], nil
}

// unwrap decrypts e with each private key, and returns the results. When size is known, bad
// PKCS #1 v1.5 padding gives a random key instead of failing (RFC 3218 §2.3.2).
func (d Decrypter) unwrap(e *etree.Element, size int) ([][]byte, error) {
	var r xmltree.Reader
	options := d.transport(&r, r.Required(e, ns.XEnc, "EncryptionMethod"), size)
	wrapped := cipherValue(&r, e)
	if r.Err() != nil {
		return nil, r.Err()
	}
	var keys [][]byte
	for _, private := range d.Keys {
		if key, err := private.Decrypt(rand.Reader, wrapped, options); err == nil {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func (d Decrypter) transport(r *xmltree.Reader, method *etree.Element, size int) crypto.DecrypterOpts {
	uri := r.Attr(method, "Algorithm")
	switch uri {
	case rsa15:
		r.Fail(d.Profile.Allow(uri, algorithm.Legacy))
		return &rsa.PKCS1v15DecryptOptions{SessionKeyLen: size} //nolint:staticcheck // For legacy peers only.
	case oaepMGF1P, oaep11:
	default:
		r.Fail(algorithm.Unsupported("key transport", uri))
	}
	// XML Encryption 1.1 §5.5.2: digest and mask are separate, and SHA-1 by default.
	label := r.Base64(r.Optional(method, ns.XEnc, "OAEPparams"))
	options := &rsa.OAEPOptions{Hash: crypto.SHA1, MGFHash: crypto.SHA1, Label: label}
	if digest := r.Optional(method, ns.DS, "DigestMethod"); digest != nil {
		var err error
		options.Hash, err = xmldsig.DigestByURI(r.Attr(digest, "Algorithm"))
		r.Fail(err)
	}
	if mask := r.Optional(method, ns.XEnc11, "MGF"); mask != nil && uri == oaep11 {
		name := r.Attr(mask, "Algorithm")
		options.MGFHash = maskHashes[name]
		if options.MGFHash == 0 {
			r.Fail(algorithm.Unsupported("mask function", name))
		}
	}
	return options
}

func cipherValue(r *xmltree.Reader, e *etree.Element) []byte {
	return r.Base64(r.Required(r.Required(e, ns.XEnc, "CipherData"), ns.XEnc, "CipherValue"))
}

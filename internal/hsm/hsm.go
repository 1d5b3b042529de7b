// Package hsm signs with a key in a PKCS #11 device. That needs cgo, so it works
// only in a program built with the tag pkcs11.
package hsm

import (
	"crypto"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"sync"

	"example.com/cardbridge/proofkeys"
)

// A Reference says where a key is.
type Reference struct {
	// Module is the path of the vendor's library.
	Module string `json:"module"`
	Token  string `json:"token"`
	Label  string `json:"label"`
	PIN    string `json:"pin"`
}

// A session is a key in an open device.
type session struct {
	crypto.Signer
	io.Closer
}

// A Signer opens the device when it first signs, so commands that do not sign
// run without it, and again after a failure, so a device can come back.
type Signer struct {
	Reference Reference
	public    crypto.PublicKey

	mutex sync.Mutex
	open  *session
}

// NewSigner returns a Signer for a key whose public half is known.
func NewSigner(reference Reference, public crypto.PublicKey) *Signer {
	return &Signer{Reference: reference, public: public}
}

// Find returns a Signer for a key in a device that it can open now.
func Find(reference Reference) (*Signer, error) {
	found, err := open(reference)
	if err != nil {
		return nil, err
	}
	return &Signer{Reference: reference, public: found.Public(), open: found}, nil
}

// Public implements crypto.Signer.
func (s *Signer) Public() crypto.PublicKey { return s.public }

// Sign implements crypto.Signer.
func (s *Signer) Sign(_ io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	current, err := s.session()
	if err != nil {
		return nil, err
	}
	signature, err := current.Sign(rand.Reader, digest, options)
	if err != nil {
		s.drop(current)
		return nil, fmt.Errorf("signing in the HSM: %w", err)
	}
	return signature, nil
}

func (s *Signer) session() (_ *session, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.open != nil {
		return s.open, nil
	}
	found, err := open(s.Reference)
	if err != nil {
		return nil, err
	}
	if !proofkeys.FromPublicKey(s.public).Equal(proofkeys.FromPublicKey(found.Public())) {
		return nil, errors.Join(fmt.Errorf("the HSM's key %q is not the one in the certificate", s.Reference.Label), found.Close())
	}
	s.open = found
	return found, nil
}

func (s *Signer) drop(failed *session) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.open == failed {
		_ = failed.Close() // It is already broken.
		s.open = nil
	}
}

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

// errPIN is a PIN that the device refused.
var errPIN = errors.New("the PIN was refused, and is not tried again until a restart")

// Keys holds one Signer for each key, since each has sessions. The zero value is ready.
type Keys struct {
	// devices is held while a device is opened or closed, which may hang.
	devices sync.Mutex
	// mutex guards signers, and is never held during a call to a device.
	mutex   sync.Mutex
	signers []*Signer
	// open replaces the build's way to open a device, unless it is nil.
	open func(Reference) (*session, error)
}

// A Signer opens the device when it first signs, so commands that do not sign
// run without it, and again after a failure, so a device can come back.
type Signer struct {
	Reference Reference
	public    crypto.PublicKey

	// keys.devices guards the rest.
	keys *Keys
	open *session
	// refusal is a refused PIN. It is not tried again, because a few wrong PINs lock the device.
	refusal error
}

// Signer returns the Signer for a key whose public half is known.
func (k *Keys) Signer(reference Reference, public crypto.PublicKey) *Signer {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	for _, s := range k.signers {
		if s.Reference == reference && s.has(public) {
			return s
		}
	}
	s := &Signer{Reference: reference, public: public, keys: k}
	k.signers = append(k.signers, s)
	return s
}

// Find returns a Signer for a key in a device that it can open now.
func Find(reference Reference) (*Signer, error) {
	found, err := open(reference)
	if err != nil {
		return nil, err
	}
	s := new(Keys).Signer(reference, found.Public())
	s.open = found
	return s, nil
}

func (s *Signer) has(public crypto.PublicKey) bool {
	return proofkeys.FromPublicKey(s.public).Equal(proofkeys.FromPublicKey(public))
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

func (s *Signer) session() (*session, error) {
	s.keys.devices.Lock()
	defer s.keys.devices.Unlock()
	if s.open != nil || s.refusal != nil {
		return s.open, s.refusal
	}
	openDevice := open
	if s.keys.open != nil {
		openDevice = s.keys.open
	}
	found, err := openDevice(s.Reference)
	switch {
	case errors.Is(err, errPIN):
		s.refusal = err
	case err != nil:
		s.closeModule()
	case !s.has(found.Public()):
		err = fmt.Errorf("the HSM's key %q is not the one in the certificate", s.Reference.Label)
		err = errors.Join(err, found.Close())
	default:
		s.open = found
	}
	return s.open, err
}

func (s *Signer) drop(failed *session) {
	s.keys.devices.Lock()
	defer s.keys.devices.Unlock()
	if s.open == failed {
		s.closeModule()
	}
}

// closeModule closes the sessions of every key in the signer's module, because a PKCS #11 module
// is initialised again only after its last user has closed it.
func (s *Signer) closeModule() {
	s.keys.mutex.Lock()
	signers := s.keys.signers
	s.keys.mutex.Unlock()
	for _, other := range signers {
		if other.open != nil && other.Reference.Module == s.Reference.Module {
			_ = other.open.Close() // It is already broken.
			other.open = nil
		}
	}
}

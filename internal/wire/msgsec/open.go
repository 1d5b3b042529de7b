// Package msgsec is WS-Security's message security: the symmetric and asymmetric
// bindings of WS-SecurityPolicy. Open decrypts a request and checks that its parts
// belong together, and Protect treats the reply as the request was treated.
//
// Open works on what strangers send, and CBC has no integrity of its own. Its
// errors are for the log alone: whoever learns why it failed can decrypt with it.
package msgsec

import (
	"errors"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A Receiver opens requests.
type Receiver struct {
	// Key is what senders encrypt to. Open uses it at most once.
	Key keyfile.Pair
	// Find returns every key but the wrapped one.
	Find   wssec.KeyFinder
	Limits xmltree.Options
}

// A Message is a request that has been decrypted in place, and whose signatures hold.
// Each credential in its header is tied to the signature over its timestamp and body.
type Message struct {
	Header *wssec.Header
	// Signatures are Primary and those that endorse it, in the order of the header.
	Signatures []wssec.Signature
	Primary    wssec.Signature

	receiver Receiver
	envelope *soap.Envelope
	wrapped  wrappedKey
	// pending are the encrypted parts that are still closed, and opened are the others.
	pending []sealedPart
	opened  []openedPart
}

// IsEncrypted reports whether a request cannot be read without Open.
func IsEncrypted(envelope *soap.Envelope) bool {
	security, _ := wssec.Find(envelope) // A request with two is refused by whoever reads it.
	hasSealedBody := len(ns.XEnc.All(envelope.Body, "EncryptedData")) > 0
	return hasSealedBody || len(referenceLists(security)) > 0
}

// HasWrappedKey reports whether a request brings a key that is encrypted for its receiver.
func HasWrappedKey(envelope *soap.Envelope) bool {
	security, _ := wssec.Find(envelope)
	return len(ns.XEnc.All(security, "EncryptedKey")) > 0
}

// IsProtected reports whether a request claims message security: it encrypts, wraps a key or signs its body.
func IsProtected(envelope *soap.Envelope) bool {
	security, _ := wssec.Find(envelope)
	signsBody := func(e *etree.Element) bool {
		signature, err := xmldsig.Parse(e)
		// One that cannot be read may be over the body.
		return err != nil || signature.Names(wssec.ID(envelope.Body))
	}
	isSealed := IsEncrypted(envelope) || HasWrappedKey(envelope)
	return isSealed || slices.ContainsFunc(ns.DS.All(security, "Signature"), signsBody)
}

// Open decrypts and verifies a request. After an error, nothing in envelope may be used.
func (r Receiver) Open(envelope *soap.Envelope) (*Message, error) {
	m := &Message{receiver: r, envelope: envelope}
	// Each step of the sender put its part at the top of the header, so they are undone from the top.
	steps := []func() error{
		m.findSealedParts,
		m.readHeader,
		m.unwrapKey,
		m.openSignedParts,
		m.verifySignatures,
		m.openRemainingParts,
		m.checkOpenedParts,
		m.checkCredentials,
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// readHeader reads the header as it stands, which changes with each part that is decrypted.
func (m *Message) readHeader() (err error) {
	if err := xmltree.CheckUniqueIDs(m.envelope.Root); err != nil {
		return err
	}
	m.Header, err = wssec.Read(m.envelope)
	if err != nil {
		return err
	}
	// An encrypted part looks like a token that its issuer encrypted.
	m.Header.Tokens = slices.DeleteFunc(m.Header.Tokens, m.isPending)
	return nil
}

// findKey is a wssec.KeyFinder.
func (m *Message) findKey(header *wssec.Header, name wssec.KeyName) (proofkeys.Key, error) {
	if name.Kind != wssec.WrappedKey {
		return m.receiver.Find(header, name)
	}
	if m.wrapped.secret == nil {
		return proofkeys.Key{}, errors.New("the message names a wrapped key, and holds none")
	}
	return proofkeys.FromSecret(m.wrapped.secret), nil
}

// IsSymmetric reports whether the request was signed with a shared key.
func (m *Message) IsSymmetric() bool { return m.Primary.Key.Type() == proofkeys.Symmetric }

// WasEncrypted reports whether a part of the header, or the body, came encrypted.
func (m *Message) WasEncrypted(part *etree.Element) bool {
	return slices.ContainsFunc(m.opened, func(o openedPart) bool { return o.element == part })
}

// BodyWasEncrypted reports whether the body came encrypted.
func (m *Message) BodyWasEncrypted() bool { return m.WasEncrypted(m.envelope.Body) }

package msgsec

import (
	"crypto"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const (
	// maxSealedParts allows the body, two tokens and four signatures, with one to spare.
	maxSealedParts = 8
	minKeyBytes    = 16
	// maxKeyBytes lets a reply wrap a key of the same size for any sender.
	maxKeyBytes = 64
)

// A wrappedKey is the one xenc:EncryptedKey of a message.
type wrappedKey struct {
	element *etree.Element
	// value is what was sent, and secret what it holds.
	value, secret []byte
	// recipient is how the sender named our certificate.
	recipient keyinfo.CertificateName
}

// A sealedPart is an xenc:EncryptedData, with the xenc:ReferenceList that names it.
type sealedPart struct {
	data, list *etree.Element
}

// An openedPart is the body or a part of the header, with how it was encrypted.
type openedPart struct {
	element *etree.Element
	list    *etree.Element
	cipher  xmlenc.Cipher
	name    wssec.KeyName
	root    proofkeys.Key
	// afterVerifying says that the signature is over the cipher text.
	afterVerifying bool
}

// referenceLists returns the lists of encrypted parts in the order of the header.
func referenceLists(security *etree.Element) []*etree.Element {
	var lists []*etree.Element
	for _, e := range xmltree.Children(security) {
		switch {
		case ns.XEnc.Is(e, "ReferenceList"):
			lists = append(lists, e)
		case ns.XEnc.Is(e, "EncryptedKey"):
			lists = append(lists, ns.XEnc.All(e, "ReferenceList")...)
		}
	}
	return lists
}

// findSealedParts notes what is to be decrypted. Only the body's content and the header's own parts can be.
func (m *Message) findSealedParts() error {
	security, err := wssec.Find(m.envelope)
	if err != nil {
		return err
	}
	candidates := append(ns.XEnc.All(security, "EncryptedData"), ns.XEnc.All(m.envelope.Body, "EncryptedData")...)
	for _, list := range referenceLists(security) {
		for _, reference := range xmltree.Children(list) {
			id := strings.TrimPrefix(xmltree.Attr(reference, "URI"), "#")
			i := slices.IndexFunc(candidates, func(e *etree.Element) bool { return id != "" && wssec.ID(e) == id })
			switch {
			case i < 0:
				return fmt.Errorf("the encrypted part %.80q is not in the body or the security header", id)
			case m.isPending(candidates[i]):
				return fmt.Errorf("the encrypted part %.80q is listed twice", id)
			case len(m.pending) == maxSealedParts:
				return fmt.Errorf("the message has more than %d encrypted parts", maxSealedParts)
			}
			m.pending = append(m.pending, sealedPart{candidates[i], list})
		}
	}
	return nil
}

func (m *Message) isPending(e *etree.Element) bool {
	return slices.ContainsFunc(m.pending, func(p sealedPart) bool { return p.data == e })
}

// unwrapKey is the only use of the private key. The decrypter's profile has OAEP and not RSA 1.5.
func (m *Message) unwrapKey() error {
	var r xmltree.Reader
	e := r.Optional(m.Header.Element, ns.XEnc, "EncryptedKey")
	reference := r.Optional(r.Optional(e, ns.DS, "KeyInfo"), ns.WSSE, "SecurityTokenReference")
	recipient := keyinfo.ReadCertificateName(&r, reference)
	if e == nil || r.Err() != nil {
		return r.Err()
	}
	if !recipient.IsZero() && !recipient.Fits(m.receiver.Key.Certificate) {
		return errors.New("the message is encrypted for a certificate other than this service's encryption certificate")
	}
	value, err := xmlenc.WrappedValue(e)
	if err != nil {
		return err
	}
	private, _ := m.receiver.Key.Key.(crypto.Decrypter) // An encryption key is RSA.
	secret, err := xmlenc.Decrypter{Keys: []crypto.Decrypter{private}}.UnwrapKey(e)
	if err != nil {
		return fmt.Errorf("unwrapping the message's key: %w", err)
	}
	if len(secret) < minKeyBytes {
		return fmt.Errorf("the message's key has fewer than %d bytes", minKeyBytes)
	}
	if len(secret) > maxKeyBytes {
		return fmt.Errorf("the message's key has more than %d bytes", maxKeyBytes)
	}
	m.wrapped = wrappedKey{element: e, value: value, secret: secret, recipient: recipient}
	return nil
}

// WrappedKeyID identifies the key that the request wrapped, or is "" if it wrapped none.
func (m *Message) WrappedKeyID() string {
	if m.wrapped.secret == nil {
		return ""
	}
	sum := sha256.Sum256(slices.Concat([]byte("wrapped key"), m.wrapped.secret))
	return hex.EncodeToString(sum[:])
}

// openSignedParts decrypts the parts that were signed first: those whose list is above every signature.
func (m *Message) openSignedParts() error {
	for len(m.pending) > 0 {
		list := m.pending[0].list
		if len(m.Header.Signatures) > 0 && m.Header.Signatures[0].Index() < m.placeOf(list) {
			return nil
		}
		for len(m.pending) > 0 && m.pending[0].list == list {
			if err := m.openNext(false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Message) placeOf(list *etree.Element) int {
	if list.Parent() == m.Header.Element {
		return list.Index()
	}
	return list.Parent().Index()
}

// openRemainingParts decrypts the parts whose cipher text was signed.
func (m *Message) openRemainingParts() error {
	for len(m.pending) > 0 {
		data := m.pending[0].data
		if !m.Primary.Covers(data) && data.Parent() != m.envelope.Body {
			return errors.New("an encrypted part is not covered by the message signature")
		}
		if err := m.openNext(true); err != nil {
			return err
		}
	}
	return nil
}

func (m *Message) openNext(afterVerifying bool) error {
	sealed := m.pending[0]
	part := openedPart{list: sealed.list, afterVerifying: afterVerifying}
	key, err := m.keyOf(sealed, &part)
	if err != nil {
		return err
	}
	part.cipher, err = xmlenc.CipherOf(sealed.data)
	if err != nil {
		return err
	}
	part.element, err = xmlenc.DecryptInPlace(sealed.data, key.Secret(), m.receiver.Limits)
	if err != nil {
		return err
	}
	if part.element.Parent() == m.envelope.Body {
		part.element = m.envelope.Body
	}
	m.pending = m.pending[1:]
	m.opened = append(m.opened, part)
	return m.readHeader()
}

// keyOf returns the key that a part is encrypted with, and notes in part where it came from.
func (m *Message) keyOf(sealed sealedPart, part *openedPart) (key proofkeys.Key, err error) {
	var r xmltree.Reader
	keyInfo := r.Optional(sealed.data, ns.DS, "KeyInfo")
	part.name, err = m.Header.KeyName(keyInfo)
	if err := errors.Join(r.Err(), err); err != nil {
		return key, err
	}
	if keyInfo == nil && sealed.list.Parent() == m.wrapped.element {
		part.name.Kind = wssec.WrappedKey
	}
	part.root, err = m.findKey(m.Header, part.name)
	if err != nil {
		return key, err
	}
	return part.name.From(part.root)
}

package wssec

import (
	"errors"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A KeyKind says where the key that a ds:KeyInfo names is to be found.
type KeyKind int

const (
	// CredentialKey is the key of the message's issued token or Kerberos ticket.
	// Senders name it in many ways, so it is also what any unknown form means.
	CredentialKey KeyKind = iota
	// CarriedKey is a public key that the message itself holds.
	CarriedKey
	// NamedCertificate is a certificate that the receiver is expected to have.
	NamedCertificate
	// WrappedKey is the key in the message's xenc:EncryptedKey.
	WrappedKey
	// ContextKey is the key of a security context.
	ContextKey
)

// A KeyName is what a ds:KeyInfo says. No signature covers it, so it is only a hint at which key to try.
type KeyName struct {
	Kind KeyKind
	// Carried, Certificate or Context is set for the kind of that name.
	Carried     proofkeys.Key
	Certificate keyinfo.CertificateName
	Context     ContextID
	// Derivation is nil when the key is used as it is.
	Derivation *Derivation
}

// KeyName reads a ds:KeyInfo, which may be nil, and follows it through a derived key.
func (h *Header) KeyName(keyInfo *etree.Element) (KeyName, error) {
	token := h.child(referencedID(keyInfo))
	if !isConversation(token, "DerivedKeyToken") {
		return h.rootName(keyInfo)
	}
	derivation, err := readDerivation(token)
	if err != nil {
		return KeyName{}, err
	}
	if isConversation(h.child(referencedID(token)), "DerivedKeyToken") {
		return KeyName{}, errors.New("a key is derived from a derived key")
	}
	name, err := h.rootName(token)
	name.Derivation = &derivation
	return name, err
}

// rootName reads the reference in holder, which does not lead to a derived key.
func (h *Header) rootName(holder *etree.Element) (KeyName, error) {
	key, err := h.Key(holder)
	if err != nil || key.Public() != nil {
		return KeyName{Kind: CarriedKey, Carried: key}, err
	}
	var r xmltree.Reader
	reference := r.Optional(holder, ns.WSSE, "SecurityTokenReference")
	identifier := r.Optional(reference, ns.WSSE, "KeyIdentifier")
	if ns.XEnc.Is(h.child(referencedID(holder)), "EncryptedKey") || valueType(identifier) == encryptedKeySHA1 {
		return KeyName{Kind: WrappedKey}, r.Err()
	}
	if context := h.ContextIn(&r, reference); context.Identifier != "" {
		return KeyName{Kind: ContextKey, Context: context}, r.Err()
	}
	if certificate := certificateName(&r, holder); !certificate.IsZero() {
		return KeyName{Kind: NamedCertificate, Certificate: certificate}, r.Err()
	}
	return KeyName{}, r.Err()
}

// certificateName reads how a ds:KeyInfo names a certificate, with or without a SecurityTokenReference.
func certificateName(r *xmltree.Reader, keyInfo *etree.Element) keyinfo.CertificateName {
	if reference := r.Optional(keyInfo, ns.WSSE, "SecurityTokenReference"); reference != nil {
		return keyinfo.ReadCertificateName(r, reference)
	}
	return keyinfo.ReadCertificateName(r, keyInfo)
}

// From returns the key to use, given the one that the name leads to.
func (n KeyName) From(root proofkeys.Key) (proofkeys.Key, error) {
	if n.Derivation == nil {
		return root, nil
	}
	if len(root.Secret()) == 0 {
		return proofkeys.Key{}, errors.New("a key is derived from one that is not symmetric")
	}
	return proofkeys.FromSecret(n.Derivation.From(root.Secret())), nil
}

// child returns the part of the security header that has an ID, or nil.
func (h *Header) child(id string) *etree.Element {
	for _, e := range xmltree.Children(h.Element) {
		if id != "" && ID(e) == id {
			return e
		}
	}
	return nil
}

func valueType(e *etree.Element) string { return xmltree.Attr(e, "ValueType") }

func isKerberos(token *etree.Element) bool {
	return strings.HasPrefix(valueType(token), kerberosProfile)
}

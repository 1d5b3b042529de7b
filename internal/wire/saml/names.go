package saml

import (
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// AddName puts a SAML 2.0 NameID in a protocol message.
func AddName(parent *etree.Element, name tokens.NameID) { v20.addName(parent, "NameID", name) }

// ReadName returns the NameID or EncryptedID in parent, or the zero value if it has neither.
func ReadName(parent *etree.Element, decrypter xmlenc.Decrypter) (tokens.NameID, error) {
	r := &reader{options: ReadOptions{Decrypter: decrypter}}
	name := r.Optional(parent, ns.SAML20, "NameID")
	if encrypted := r.Optional(parent, ns.SAML20, "EncryptedID"); encrypted != nil {
		name = r.open(encrypted, "NameID")
	}
	return r.readName(name), r.Err()
}

// EncryptedName returns an EncryptedID.
func EncryptedName(name tokens.NameID, recipient xmlenc.Recipient) (*etree.Element, error) {
	holder := ns.SAML20.New("Subject")
	AddName(holder, name)
	if err := encryptName(holder, &recipient); err != nil {
		return nil, err
	}
	return xmltree.Detach(xmltree.Children(holder)[0]), nil
}

func encryptName(subject *etree.Element, recipient *xmlenc.Recipient) error {
	for _, name := range ns.SAML20.All(subject, "NameID") {
		if recipient == nil {
			return errors.New("there is no key to encrypt the name to")
		}
		data, err := recipient.Encrypt(xmltree.Detach(name))
		if err != nil {
			return err
		}
		wrapper := ns.SAML20.New("EncryptedID")
		wrapper.AddChild(data)
		subject.InsertChildAt(name.Index(), wrapper)
		subject.RemoveChild(name)
	}
	return nil
}

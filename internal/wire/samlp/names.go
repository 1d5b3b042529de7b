package samlp

import (
	"unicode/utf8"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// A NameChange is a ManageNameIDRequest (X.1141 §8.2.6). Without a NewID, it terminates the name.
type NameChange struct {
	Name  tokens.NameID
	NewID string
}

// NameChange decodes a ManageNameIDRequest. Verify the message first, since this may decrypt.
func (m *Message) NameChange(decrypter xmlenc.Decrypter) (NameChange, error) {
	var r xmltree.Reader
	name, err := saml.ReadName(m.Element, decrypter)
	newID := r.Optional(m.Element, ns.SAML20P, "NewID")
	if encrypted := r.Optional(m.Element, ns.SAML20P, "NewEncryptedID"); encrypted != nil && err == nil {
		newID, err = decrypter.Decrypt(encrypted)
		if err == nil && !ns.SAML20P.Is(newID, "NewID") {
			r.Failf("the NewEncryptedID holds no NewID")
		}
	}
	change := NameChange{name, r.Text(newID)}
	terminate := r.Optional(m.Element, ns.SAML20P, "Terminate") != nil
	bothOrNeither := terminate == (change.NewID != "")
	if name.Value == "" || bothOrNeither || utf8.RuneCountInString(change.NewID) > 256 {
		r.Failf("the request must have a name, and either Terminate or a NewID of 1 to 256 characters")
	}
	if err != nil {
		return change, err
	}
	return change, r.Err()
}

// NameChange encodes change.
func (s Sender) NameChange(destination string, change NameChange) *etree.Element {
	e := s.newMessage("ManageNameIDRequest", destination)
	saml.AddName(e, change.Name)
	if change.NewID == "" {
		ns.SAML20P.Add(e, "Terminate")
	}
	ns.SAML20P.AddOptional(e, "NewID", change.NewID)
	return e
}

// A NameMapping asks for the name by which another relying party knows someone (X.1141 §8.2.8).
type NameMapping struct {
	Name           tokens.NameID
	Target, Format string
	AllowCreate    bool
}

// NameMapping decodes a NameIDMappingRequest. Verify the message first, since this may decrypt.
func (m *Message) NameMapping(decrypter xmlenc.Decrypter) (NameMapping, error) {
	var r xmltree.Reader
	name, err := saml.ReadName(m.Element, decrypter)
	r.Fail(err)
	policy := r.Required(m.Element, ns.SAML20P, "NameIDPolicy")
	mapping := NameMapping{
		Name:        name,
		Target:      xmltree.Attr(policy, "SPNameQualifier"),
		Format:      xmltree.Attr(policy, "Format"),
		AllowCreate: r.BoolAttr(policy, "AllowCreate"),
	}
	return mapping, r.Err()
}

// NameMapping encodes a request for the encrypted name that target has, or is to have.
func (s Sender) NameMapping(destination string, name tokens.NameID, target string) *etree.Element {
	e := s.newMessage("NameIDMappingRequest", destination)
	saml.AddName(e, name)
	policy := ns.SAML20P.Add(e, "NameIDPolicy")
	policy.CreateAttr("Format", tokens.FormatEncrypted)
	policy.CreateAttr("SPNameQualifier", target)
	policy.CreateAttr("AllowCreate", "true")
	return e
}

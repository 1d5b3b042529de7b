package samltoken

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

// Parsed is an assertion that nobody has verified.
type Parsed struct {
	saml.Document
	Element *etree.Element
}

// Parse finds the one assertion in data, which must be of this version.
func Parse(version tokens.Version, data []byte) (Parsed, error) {
	found, err := carrier.Open(data, xmltree.Options{})
	if err != nil {
		return Parsed{}, err
	}
	if found.IsEncrypted() {
		return Parsed{}, errors.New("the token is encrypted; a relyingparty.Verifier with DecryptionKeys can open it")
	}
	e, err := found.Assertion(xmlenc.Decrypter{})
	if err != nil {
		return Parsed{}, err
	}
	doc, err := saml.Read(e, saml.ReadOptions{SkipSealed: true})
	if err != nil {
		return Parsed{}, err
	}
	if doc.Version != version {
		return Parsed{}, fmt.Errorf("the assertion is SAML %s, not %s", doc.Version, version)
	}
	return Parsed{Document: doc, Element: e}, nil
}

// Omitted names the parts of the assertion that were not read.
func (p Parsed) Omitted() []string { return slices.Concat(p.Unread(), p.Sealed) }

// HasSignature reports whether the assertion has a signature of its own, valid or not.
func (p Parsed) HasSignature() bool { return len(ns.DS.All(p.Element, "Signature")) > 0 }

// CountStatements returns how many statements have this element name.
func (p Parsed) CountStatements(name string) int {
	count := 0
	for _, statement := range p.Statements {
		if statement.Name == name {
			count++
		}
	}
	return count
}

// AnyConfirmation reports whether one of the subject's confirmations matches.
func (p Parsed) AnyConfirmation(matches func(tokens.Confirmation) bool) bool {
	return slices.ContainsFunc(p.Subject.Confirmations, matches)
}

// LacksProofKey reports whether a holder-of-key confirmation names no key.
func (p Parsed) LacksProofKey() bool {
	return p.AnyConfirmation(func(c tokens.Confirmation) bool {
		return c.Method == tokens.HolderOfKey && c.Key.Type() == proofkeys.Bearer
	})
}

// IsUnconstrainedBearer reports whether anyone could present the assertion anywhere.
func (p Parsed) IsUnconstrainedBearer() bool {
	isBearer := func(c tokens.Confirmation) bool { return c.Method == tokens.Bearer }
	return len(p.Conditions.AudienceRestrictions) == 0 && p.AnyConfirmation(isBearer)
}

// Violations collects the rules of a profile that an assertion breaks.
type Violations []subjectprofile.Violation

// Must notes that a MUST is broken.
func (v *Violations) Must(section, message string) {
	*v = append(*v, subjectprofile.Violation{Section: section, Level: subjectprofile.Must, Message: message})
}

// Should notes that a SHOULD is broken.
func (v *Violations) Should(section, message string) {
	*v = append(*v, subjectprofile.Violation{Section: section, Level: subjectprofile.Should, Message: message})
}

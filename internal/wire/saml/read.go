package saml

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// These keep the matching of subjects linear, and bound the keys to unwrap.
const (
	maxConfirmations = 16
	maxProofKeys     = 16
)

// A Document is an assertion as it was written.
type Document struct {
	// Assertion has, in SAML 1.1, the first subject among Statements.
	tokens.Assertion
	Statements []Statement
	// Sealed names the encrypted parts that ReadOptions.SkipSealed passed over.
	Sealed []string
	// ClearSecret says that a symmetric proof key is not wrapped.
	ClearSecret bool
	HasAdvice   bool

	// HasOriginalIssuer and HasValueTypes say that some claim has more than its type and its values' text.
	HasOriginalIssuer, HasValueTypes bool
}

// A Statement is the outline of one statement, for checks against profiles.
type Statement struct {
	// Name is the element's name, or "samlsap:SubjectStatementType".
	Name string
	// Subject is the statement's own in SAML 1.1, or nil.
	Subject *tokens.Subject
	// Content names the statement's children other than its subject, once for each run of a name.
	Content []string
}

// SubjectStatementType is the Statement.Name of the extension that lets a SAML
// 1.1 assertion say nothing but its subject (Subject-based Profiles §4.1).
const SubjectStatementType = "samlsap:SubjectStatementType"

// ReadOptions say what to do with the encrypted parts of an assertion.
type ReadOptions struct {
	Decrypter xmlenc.Decrypter
	// SkipSealed lists parts that cannot be decrypted, instead of failing.
	SkipSealed bool
}

// Read decodes an assertion of either version. It does not look at the signature.
func Read(e *etree.Element, options ReadOptions) (Document, error) {
	r := reader{options: options}
	switch {
	case ns.SAML11.Is(e, "Assertion"):
		r.dialect = v11
		r.read11(e)
	case ns.SAML20.Is(e, "Assertion"):
		r.dialect = v20
		r.read20(e)
	default:
		return Document{}, fmt.Errorf("<%s> is not a SAML assertion", e.Tag)
	}
	r.doc.Version = r.version
	r.doc.HasAdvice = len(r.namespace.All(e, "Advice")) > 0
	r.doc.ID = r.Attr(e, r.idAttribute)
	r.doc.IssueInstant = r.RequiredTimeAttr(e, "IssueInstant")
	r.readConditions(r.Optional(e, r.namespace, "Conditions"))
	r.liftActors()
	if r.Err() != nil {
		return Document{}, r.Err()
	}
	return r.doc, nil
}

// Unread names the parts of the document that an Assertion has no place for.
func (d Document) Unread() (parts []string) {
	note := func(present bool, part string) {
		if present && !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	note(d.HasAdvice, "Advice")
	note(d.HasOriginalIssuer, "the claims' OriginalIssuer")
	note(d.HasValueTypes, "the xsi:type of the claims' values")
	for _, statement := range d.Statements {
		note(statement.Name == "Statement" || statement.Name == "SubjectStatement", "an extension statement")
		for _, part := range []string{"Evidence", "SubjectLocality", "AuthorityBinding"} {
			note(slices.Contains(statement.Content, part), part)
		}
	}
	return parts
}

type reader struct {
	xmltree.Reader
	dialect
	options ReadOptions
	doc     Document
	// keys remembers each KeyInfo, which SAML 1.1 repeats in every statement.
	keys map[string]proofkeys.Key
}

// ownChildren returns the children of an assertion, without its signature.
func (r *reader) ownChildren(assertion *etree.Element) []*etree.Element {
	children := xmltree.Children(assertion)
	own := children[:0]
	for _, e := range children {
		if ns.Of(e) == r.namespace {
			own = append(own, e)
		} else if !ns.DS.Is(e, "Signature") {
			r.unexpected(e)
		}
	}
	return own
}

func outline(statement, subject *etree.Element) Statement {
	s := Statement{Name: statement.Tag}
	for _, token := range statement.Child {
		child, ok := token.(*etree.Element)
		if ok && child != subject && (len(s.Content) == 0 || s.Content[len(s.Content)-1] != child.Tag) {
			s.Content = append(s.Content, child.Tag)
		}
	}
	return s
}

func (r *reader) unexpected(e *etree.Element) {
	r.Failf("<%s> does not belong in <%s>", e.FullTag(), e.Parent().Tag)
}

func (r *reader) readName(e *etree.Element) tokens.NameID {
	return tokens.NameID{
		Value:           r.Text(e),
		Format:          xmltree.Attr(e, "Format"),
		NameQualifier:   xmltree.Attr(e, "NameQualifier"),
		SPNameQualifier: xmltree.Attr(e, "SPNameQualifier"),
		SPProvidedID:    xmltree.Attr(e, "SPProvidedID"),
	}
}

// addClaim adds an attribute's values to a claim, which may be left without any.
func (r *reader) addClaim(to *claims.Set, claimType string, attribute *etree.Element) {
	values := make([]string, 0, 4)
	for e := range r.namespace.Each(attribute, "AttributeValue") {
		values = append(values, xmltree.Text(e))
		r.doc.HasValueTypes = r.doc.HasValueTypes || ns.XSI.Attr(e, "type") != ""
	}
	isOriginalIssuer := func(a etree.Attr) bool { return a.Key == "OriginalIssuer" }
	r.doc.HasOriginalIssuer = r.doc.HasOriginalIssuer || slices.ContainsFunc(attribute.Attr, isOriginalIssuer)
	to.Add(claimType, values...)
}

func (r *reader) readKey(keyInfo *etree.Element) proofkeys.Key {
	if keyInfo == nil || r.Err() != nil {
		return proofkeys.Key{}
	}
	form := string(xmltree.Canonical{}.Digest(keyInfo, sha256.New()))
	if key, seen := r.keys[form]; seen {
		return key
	}
	if len(r.keys) == maxProofKeys {
		r.Failf("%w: the assertion has more than %d proof keys", xmltree.ErrLimit, maxProofKeys)
		return proofkeys.Key{}
	}
	key, err := keyinfo.Read(keyInfo, r.options.Decrypter)
	r.Fail(err)
	r.doc.ClearSecret = r.doc.ClearSecret || keyinfo.HasClearSecret(keyInfo)
	if r.keys == nil {
		r.keys = map[string]proofkeys.Key{}
	}
	r.keys[form] = key
	return key
}

func (r *reader) addConfirmation(subject *tokens.Subject, c tokens.Confirmation) {
	if len(subject.Confirmations) == maxConfirmations {
		r.Failf("%w: a subject has more than %d confirmations", xmltree.ErrLimit, maxConfirmations)
		return
	}
	subject.Confirmations = append(subject.Confirmations, c)
}

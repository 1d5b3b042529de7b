package samlp

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// A QueryKind is a query's name in SAML 2.0 (X.1141 §8.2.3).
type QueryKind string

// The queries.
const (
	AttributeQuery QueryKind = "AttributeQuery"
	AuthnQuery     QueryKind = "AuthnQuery"
	DecisionQuery  QueryKind = "AuthzDecisionQuery"
	AssertionQuery QueryKind = "AssertionIDRequest"
)

// A Query asks an authority for assertions, in either version.
type Query struct {
	Kind    QueryKind
	Version tokens.Version
	saml.QueryParts
	Resource     string
	SessionIndex string
	Context      Context
}

// IsQuery reports whether the message is a query, in either version.
func (m *Message) IsQuery() bool {
	switch QueryKind(m.Kind) {
	case AttributeQuery, AuthnQuery, DecisionQuery, AssertionQuery:
		return true
	}
	return m.IsSAML11()
}

// Query decodes a query of any kind. Verify the message first, since this may decrypt.
func (m *Message) Query(decrypter xmlenc.Decrypter) (q Query, err error) {
	var r xmltree.Reader
	e := m.Element
	q = Query{
		Kind:         QueryKind(m.Kind),
		Version:      tokens.SAML20,
		SessionIndex: xmltree.Attr(e, "SessionIndex"),
		Context:      readContext(&r, e),
	}
	if m.IsSAML11() {
		e, q = query11(&r, e)
	}
	q.QueryParts, err = saml.ReadQuery(e, q.Version, decrypter)
	q.Resource = xmltree.Attr(e, "Resource")
	switch {
	case q.Kind == AssertionQuery && len(q.IDs) == 0:
		r.Failf("the request is no known query, and names no assertion")
	case q.Kind == DecisionQuery && len(q.Actions) == 0:
		r.Failf("the query names no action")
	}
	if err != nil {
		return q, err
	}
	return q, r.Err()
}

func readContext(r *xmltree.Reader, parent *etree.Element) (context Context) {
	if e := r.Optional(parent, ns.SAML20P, "RequestedAuthnContext"); e != nil {
		context.Comparison = cmp.Or(xmltree.Attr(e, "Comparison"), "exact")
		context.Classes = r.Texts(ns.SAML20.All(e, "AuthnContextClassRef"))
	}
	switch context.Comparison {
	case "", "exact", "minimum", "maximum", "better":
	default:
		r.Failf("the comparison %.40q is unknown", context.Comparison)
	}
	return context
}

// Query encodes q in SAML 2.0.
func (s Sender) Query(destination string, q Query) (*etree.Element, error) {
	e := s.newMessage(string(q.Kind), destination)
	xmltree.SetOptional(e, "Resource", q.Resource)
	xmltree.SetOptional(e, "SessionIndex", q.SessionIndex)
	return e, q.AddTo(e)
}

// ErrNoAssertion is a successful answer without an assertion (X.1141 §8.2.3.4).
var ErrNoAssertion = errors.New("the authority has no such assertion")

// Assertion returns the one assertion in a successful Response, encrypted or not, as a document of its own.
func (m *Message) Assertion() ([]byte, error) {
	if err := m.CheckSuccess("Response"); err != nil {
		return nil, err
	}
	found := append(ns.SAML20.All(m.Element, "Assertion"), ns.SAML20.All(m.Element, "EncryptedAssertion")...)
	switch len(found) {
	case 0:
		return nil, ErrNoAssertion
	case 1:
		return xmltree.Marshal(xmltree.Extract(found[0]))
	default:
		return nil, fmt.Errorf("the answer has %d assertions, expected one", len(found))
	}
}

package saml

import (
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// maxQueryParts bounds the work that one query can ask for.
const maxQueryParts = 100

// QueryParts are the children of a query that come from the assertion schema.
type QueryParts struct {
	Subject tokens.Subject
	// Attributes are those asked for, with the only values wanted. Empty asks for all.
	Attributes claims.Set
	Actions    []tokens.Action
	// IDs are of the assertions asked for.
	IDs []string
	// Evidence and EvidenceIDs are not verified.
	Evidence    []*etree.Element
	EvidenceIDs []string
}

// ReadQuery decodes the parts of a query. Its sender must be known, since this may decrypt.
func ReadQuery(e *etree.Element, version tokens.Version, decrypter xmlenc.Decrypter) (q QueryParts, err error) {
	r := &reader{options: ReadOptions{Decrypter: decrypter}}
	reference := "AssertionIDRef"
	r.dialect = v20
	if version == tokens.SAML11 {
		r.dialect = v11
		reference = "AssertionIDReference"
		q.Subject = *r.readSubject11(r.Optional(e, ns.SAML11, "Subject"))
		for _, designator := range ns.SAML11.All(e, "AttributeDesignator") {
			q.Attributes.Add(claims.Join(r.Attr(designator, "AttributeNamespace"), r.Attr(designator, "AttributeName")))
		}
	} else {
		r.readSubject20(r.Optional(e, ns.SAML20, "Subject"))
		q.Subject = r.doc.Subject
	}
	for _, attribute := range ns.SAML20.All(e, "Attribute") {
		name := r.Attr(attribute, "Name")
		if q.Attributes.Len() > maxQueryParts || slices.Contains(q.Attributes.Types(), name) {
			r.Failf("the query names the attribute %.200q twice, or too many", name) // X.1141 §8.2.3.2.3
			break
		}
		r.addClaim(&q.Attributes, name, attribute)
	}
	evidence := r.Optional(e, r.namespace, "Evidence")
	q.Actions = r.readActions(e)
	q.IDs = r.Texts(r.namespace.All(e, reference))
	q.EvidenceIDs = r.Texts(r.namespace.All(evidence, reference))
	for _, child := range xmltree.Children(evidence) {
		if !r.namespace.Is(child, reference) {
			q.Evidence = append(q.Evidence, child)
		}
	}
	if len(q.Actions)+len(q.IDs)+len(q.Evidence)+len(q.EvidenceIDs) > maxQueryParts {
		r.Failf("the query has more than %d actions and assertions", maxQueryParts)
	}
	return q, r.Err()
}

// AddTo puts the parts in a SAML 2.0 query.
func (q QueryParts) AddTo(e *etree.Element) error {
	for _, id := range q.IDs {
		ns.SAML20.AddText(e, "AssertionIDRef", id)
	}
	if len(q.IDs) > 0 {
		return nil
	}
	if err := addSubject20(e, q.Subject, nil); err != nil {
		return err
	}
	addAttributes20(e, q.Attributes)
	v20.addActions(e, q.Actions)
	if len(q.Evidence) > 0 {
		evidence := ns.SAML20.Add(e, "Evidence")
		for _, assertion := range q.Evidence {
			evidence.AddChild(assertion)
		}
	}
	return nil
}

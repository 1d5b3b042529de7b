package saml

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

func (r *reader) read11(e *etree.Element) {
	if version := r.Attr(e, "MajorVersion") + "." + r.Attr(e, "MinorVersion"); version != string(tokens.SAML11) {
		r.Failf("the assertion has version %.20q, expected 1.1", version)
	}
	r.doc.Issuer = r.Attr(e, "Issuer")
	for _, child := range r.ownChildren(e) {
		switch child.Tag {
		case "Conditions", "Advice":
			continue
		case "AttributeStatement":
			for attribute := range ns.SAML11.Each(child, "Attribute") {
				namespace := xmltree.Attr(attribute, "AttributeNamespace")
				claimType := claims.Join(namespace, r.Attr(attribute, "AttributeName"))
				r.addClaim(&r.doc.Claims, claimType, attribute)
			}
		case "AuthenticationStatement":
			r.doc.Authentications = append(r.doc.Authentications, tokens.Authentication{
				Instant: r.TimeAttr(child, "AuthenticationInstant"),
				Method:  xmltree.Attr(child, "AuthenticationMethod"),
			})
		case "AuthorizationDecisionStatement":
			r.readDecision(child)
		case "SubjectStatement", "Statement":
		default:
			r.unexpected(child)
		}
		r.doc.Statements = append(r.doc.Statements, r.outline11(child))
	}
	if len(r.doc.Statements) == 0 {
		r.Failf("a SAML 1.1 assertion needs at least one statement")
	}
	for _, statement := range r.doc.Statements {
		if statement.Subject != nil {
			r.doc.Subject = *statement.Subject
			break
		}
	}
}

func (r *reader) outline11(e *etree.Element) Statement {
	subject := r.Optional(e, ns.SAML11, "Subject")
	statement := outline(e, subject)
	namespace, name := xmltree.ResolveQName(e, ns.XSI.Attr(e, "type"))
	if namespace == ns.SAMLSAP && name == "SubjectStatementType" {
		statement.Name = SubjectStatementType
	}
	if subject != nil {
		statement.Subject = r.readSubject11(subject)
	}
	return statement
}

func (r *reader) readSubject11(e *etree.Element) *tokens.Subject {
	subject := &tokens.Subject{Name: r.readName(r.Optional(e, ns.SAML11, "NameIdentifier"))}
	confirmation := r.Optional(e, ns.SAML11, "SubjectConfirmation")
	key := r.readKey(r.Optional(confirmation, ns.DS, "KeyInfo"))
	for _, uri := range r.Texts(ns.SAML11.All(confirmation, "ConfirmationMethod")) {
		r.addConfirmation(subject, tokens.Confirmation{Method: v11.methodFromURI(uri), Key: key})
	}
	if confirmation != nil && len(subject.Confirmations) == 0 {
		r.Failf("<SubjectConfirmation> has no <ConfirmationMethod>")
	}
	return subject
}

package saml

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

func (r *reader) read20(e *etree.Element) {
	if version := r.Attr(e, "Version"); version != string(tokens.SAML20) {
		r.Failf("the assertion has version %.20q, expected 2.0", version)
	}
	r.doc.Issuer = r.Text(r.Required(e, ns.SAML20, "Issuer"))
	r.readSubject20(r.Optional(e, ns.SAML20, "Subject"))
	for _, child := range r.ownChildren(e) {
		switch child.Tag {
		case "Issuer", "Subject", "Conditions", "Advice":
			continue
		case "AttributeStatement":
			r.readAttributes20(child)
		case "AuthnStatement":
			context := r.Optional(child, ns.SAML20, "AuthnContext")
			r.doc.Authentications = append(r.doc.Authentications, tokens.Authentication{
				Instant:             r.TimeAttr(child, "AuthnInstant"),
				Method:              r.Text(r.Optional(context, ns.SAML20, "AuthnContextClassRef")),
				Authorities:         r.Texts(ns.SAML20.All(context, "AuthenticatingAuthority")),
				SessionIndex:        xmltree.Attr(child, "SessionIndex"),
				SessionNotOnOrAfter: r.TimeAttr(child, "SessionNotOnOrAfter"),
			})
		case "AuthzDecisionStatement":
			r.readDecision(child)
		case "Statement":
		default:
			r.unexpected(child)
		}
		r.doc.Statements = append(r.doc.Statements, outline(child, nil))
	}
}

func (r *reader) readSubject20(e *etree.Element) {
	name := r.Optional(e, ns.SAML20, "NameID")
	if encrypted := r.Optional(e, ns.SAML20, "EncryptedID"); encrypted != nil {
		if name != nil {
			r.Failf("<Subject> has both a <NameID> and an <EncryptedID>")
		}
		name = r.open(encrypted, "NameID")
	}
	if r.Optional(e, ns.SAML20, "BaseID") != nil {
		r.Failf("the subject is named by a <BaseID> extension, which is not supported")
	}
	r.doc.Subject.Name = r.readName(name)

	for _, confirmation := range ns.SAML20.All(e, "SubjectConfirmation") {
		data := r.Optional(confirmation, ns.SAML20, "SubjectConfirmationData")
		c := tokens.Confirmation{
			Method:       v20.methodFromURI(r.Attr(confirmation, "Method")),
			NotBefore:    r.TimeAttr(data, "NotBefore"),
			NotOnOrAfter: r.TimeAttr(data, "NotOnOrAfter"),
			Recipient:    xmltree.Attr(data, "Recipient"),
			InResponseTo: xmltree.Attr(data, "InResponseTo"),
			Address:      xmltree.Attr(data, "Address"),
		}
		keyInfos := ns.DS.All(data, "KeyInfo")
		if len(keyInfos) == 0 {
			r.addConfirmation(&r.doc.Subject, c)
		}
		// X.1141 §8.1.4.3: the holder of any one of the keys is confirmed.
		for _, keyInfo := range keyInfos {
			c.Key = r.readKey(keyInfo)
			r.addConfirmation(&r.doc.Subject, c)
		}
	}
}

func (r *reader) readAttributes20(statement *etree.Element) {
	for _, e := range xmltree.Children(statement) {
		if ns.SAML20.Is(e, "EncryptedAttribute") {
			e = r.open(e, "Attribute")
		} else if !ns.SAML20.Is(e, "Attribute") {
			r.unexpected(e)
		}
		if e != nil {
			r.addClaim(&r.doc.Claims, r.Attr(e, "Name"), e)
		}
	}
}

// open decrypts a part of the assertion that must hold the element local.
func (r *reader) open(encrypted *etree.Element, local string) *etree.Element {
	if r.Err() != nil {
		return nil
	}
	e, err := r.options.Decrypter.Decrypt(encrypted)
	switch {
	case err != nil && r.options.SkipSealed:
		r.doc.Sealed = append(r.doc.Sealed, encrypted.Tag)
	case err != nil:
		r.Fail(err)
	case !ns.SAML20.Is(e, local):
		r.Failf("<%s> holds <%s>, expected <%s>", encrypted.Tag, e.Tag, local)
	default:
		return e
	}
	return nil
}

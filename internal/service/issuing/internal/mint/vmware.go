package mint

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/cardface"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// shapeForVMware rewrites an unsigned SAML 2.0 assertion as vCenter writes its
// own. govmomi digests its own rendering of a token that it sends back, and
// that matches only this shape.
func shapeForVMware(assertion *etree.Element) {
	assertion.RemoveAttr("xmlns:saml")
	assertion.CreateAttr("xmlns:saml2", string(ns.SAML20))
	assertion.CreateAttr("xmlns:xs", string(ns.XS))
	var reshape func(*etree.Element)
	reshape = func(e *etree.Element) {
		if e.Space == "saml" {
			e.Space = "saml2"
		}
		switch e.Tag {
		case "Issuer":
			e.CreateAttr("Format", "urn:oasis:names:tc:SAML:2.0:nameid-format:entity")
		case "Attribute":
			e.CreateAttr("FriendlyName", cardface.Tag(xmltree.Attr(e, "Name"), "en"))
			e.CreateAttr("NameFormat", "urn:oasis:names:tc:SAML:2.0:attrname-format:uri")
		case "AttributeValue":
			ns.XSI.SetAttr(e, "type", "xs:string")
		case "SubjectConfirmationData":
			if ns.XSI.Attr(e, "type") != "" {
				ns.XSI.SetAttr(e, "type", "saml2:KeyInfoConfirmationDataType")
			}
		}
		for _, child := range xmltree.Children(e) {
			reshape(child)
		}
	}
	reshape(assertion)
}

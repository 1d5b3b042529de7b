package saml

import (
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const nameFormatURI = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"

func write20(a tokens.Assertion, recipient *xmlenc.Recipient) (*etree.Element, error) {
	e := v20.newAssertion(a)
	e.CreateAttr("Version", "2.0")
	ns.SAML20.AddText(e, "Issuer", a.Issuer)

	if err := addSubject20(e, a.Subject, recipient); err != nil {
		return nil, err
	}
	v20.addConditions(e, a.Conditions)

	for _, authentication := range a.Authentications {
		statement := ns.SAML20.Add(e, "AuthnStatement")
		statement.CreateAttr("AuthnInstant", xmltree.FormatTime(authentication.Instant))
		xmltree.SetOptional(statement, "SessionIndex", authentication.SessionIndex)
		xmltree.SetOptional(statement, "SessionNotOnOrAfter", xmltree.FormatTime(authentication.SessionNotOnOrAfter))
		context := ns.SAML20.Add(statement, "AuthnContext")
		ns.SAML20.AddText(context, "AuthnContextClassRef", authentication.Method)
		for _, authority := range authentication.Authorities {
			ns.SAML20.AddText(context, "AuthenticatingAuthority", authority)
		}
	}
	if a.Claims.Len() > 0 {
		addAttributes20(ns.SAML20.Add(e, "AttributeStatement"), a.Claims)
	}
	for _, decision := range a.Decisions {
		v20.fillDecision(ns.SAML20.Add(e, "AuthzDecisionStatement"), decision)
	}
	return e, nil
}

func addConfirmation20(subject *etree.Element, c tokens.Confirmation, recipient *xmlenc.Recipient) error {
	confirmation := ns.SAML20.Add(subject, "SubjectConfirmation")
	confirmation.CreateAttr("Method", v20.methodURI(c.Method))
	data := ns.SAML20.Add(confirmation, "SubjectConfirmationData")
	xmltree.SetOptional(data, "NotBefore", xmltree.FormatTime(c.NotBefore))
	xmltree.SetOptional(data, "NotOnOrAfter", xmltree.FormatTime(c.NotOnOrAfter))
	xmltree.SetOptional(data, "Recipient", c.Recipient)
	xmltree.SetOptional(data, "InResponseTo", c.InResponseTo)
	xmltree.SetOptional(data, "Address", c.Address)
	if c.Key.Type() == proofkeys.Bearer {
		return nil
	}
	keyInfo, err := keyinfo.Write(c.Key, recipient)
	if err != nil {
		return err
	}
	ns.XSI.SetAttr(data, "type", ns.SAML20.QName(data, "KeyInfoConfirmationDataType"))
	data.AddChild(keyInfo)
	return nil
}

func addSubject20(parent *etree.Element, subject tokens.Subject, recipient *xmlenc.Recipient) error {
	e := ns.SAML20.Add(parent, "Subject")
	v20.addName(e, "NameID", subject.Name)
	for _, c := range subject.Confirmations {
		if err := addConfirmation20(e, c, recipient); err != nil {
			return err
		}
	}
	return nil
}

func addAttributes20(parent *etree.Element, set claims.Set) {
	for claimType, values := range set.All() {
		addAttribute20(parent, claimType, values...)
	}
}

func addAttribute20(parent *etree.Element, claimType string, values ...string) {
	attribute := ns.SAML20.Add(parent, "Attribute")
	attribute.CreateAttr("Name", claimType)
	if strings.Contains(claimType, ":") {
		attribute.CreateAttr("NameFormat", nameFormatURI)
	}
	v20.addValues(attribute, values)
}

package saml

import (
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// write11 gives every statement a copy of one subject, so that they very
// strongly match (Subject-based Profiles §3.3).
func write11(a tokens.Assertion, recipient *xmlenc.Recipient) (*etree.Element, error) {
	if a.Conditions.Proxy != nil || len(a.Conditions.Delegates) > 0 {
		return nil, errors.New("SAML 1.1 has no ProxyRestriction and no delegation condition")
	}
	subject, err := subject11(a.Subject, recipient)
	if err != nil {
		return nil, err
	}
	e := v11.newAssertion(a)
	e.CreateAttr("MajorVersion", "1")
	e.CreateAttr("MinorVersion", "1")
	e.CreateAttr("Issuer", a.Issuer)
	v11.addConditions(e, a.Conditions)

	statements := 0
	addStatement := func(local string) *etree.Element {
		statements++
		statement := ns.SAML11.Add(e, local)
		own := ns.SAML11.Add(statement, "Subject")
		for _, part := range xmltree.Children(subject) {
			own.AddChild(part.Copy())
		}
		return statement
	}
	var attributes *etree.Element
	for claimType, values := range a.Claims.All() {
		if len(values) == 0 {
			continue // The 1.1 schema has no attribute without a value.
		}
		if attributes == nil {
			attributes = addStatement("AttributeStatement")
		}
		addAttribute11(attributes, claimType, values...)
	}
	for _, authentication := range a.Authentications {
		statement := addStatement("AuthenticationStatement")
		statement.CreateAttr("AuthenticationMethod", authentication.Method)
		statement.CreateAttr("AuthenticationInstant", xmltree.FormatTime(authentication.Instant))
	}
	for _, decision := range a.Decisions {
		v11.fillDecision(addStatement("AuthorizationDecisionStatement"), decision)
	}
	if statements == 0 {
		statement := addStatement("SubjectStatement")
		ns.XSI.SetAttr(statement, "type", ns.SAMLSAP.QName(statement, "SubjectStatementType"))
	}
	return e, nil
}

func subject11(subject tokens.Subject, recipient *xmlenc.Recipient) (*etree.Element, error) {
	if len(subject.Confirmations) > 1 {
		return nil, errors.New("a SAML 1.1 subject takes one confirmation (Subject-based Profiles §2.3)")
	}
	e := ns.SAML11.New("Subject")
	v11.addName(e, "NameIdentifier", subject.Name)
	for _, c := range subject.Confirmations {
		confirmation := ns.SAML11.Add(e, "SubjectConfirmation")
		ns.SAML11.AddText(confirmation, "ConfirmationMethod", v11.methodURI(c.Method))
		if c.Key.Type() != proofkeys.Bearer {
			keyInfo, err := keyinfo.Write(c.Key, recipient)
			if err != nil {
				return nil, err
			}
			confirmation.AddChild(keyInfo)
		}
	}
	return e, nil
}

func addAttribute11(parent *etree.Element, claimType string, values ...string) {
	namespace, name := claims.Split(claimType)
	attribute := ns.SAML11.Add(parent, "Attribute")
	attribute.CreateAttr("AttributeName", name)
	attribute.CreateAttr("AttributeNamespace", namespace)
	v11.addValues(attribute, values)
}

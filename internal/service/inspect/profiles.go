package inspect

import (
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

// A Profile is the verdict of one token profile.
type Profile struct {
	Name       string                     `json:"name"`
	Conforms   bool                       `json:"conforms"`
	Violations []subjectprofile.Violation `json:"violations"`
}

type rule struct {
	section string
	level   subjectprofile.Level
	broken  bool
	message string
}

func verdict(name string, violations []subjectprofile.Violation) Profile {
	return Profile{name, subjectprofile.Conforms(violations), append([]subjectprofile.Violation{}, violations...)}
}

func judge(name string, rules []rule) Profile {
	var violations []subjectprofile.Violation
	for _, r := range rules {
		if r.broken {
			violations = append(violations, subjectprofile.Violation{Section: r.section, Level: r.level, Message: r.message})
		}
	}
	return verdict(name, violations)
}

func profiles(assertion *etree.Element, doc saml.Document, signed bool) ([]Profile, error) {
	if doc.Version == tokens.SAML20 {
		return []Profile{judge("SAML 2.0 Information Card Token Profile (rules unconfirmed)", cardRules20(doc, signed))}, nil
	}
	xml, err := xmltree.Marshal(assertion)
	if err != nil {
		return nil, err
	}
	violations, err := subjectprofile.CheckAssertion(xml)
	return []Profile{
		judge("SAML 1.1 Information Card Token Profile", cardRules11(doc, signed)),
		verdict("SAML 1.1 Subject-based Assertion Profile", violations),
	}, err
}

func cardRules11(doc saml.Document, signed bool) []rule {
	const must, should = subjectprofile.Must, subjectprofile.Should
	return []rule{
		{"2.3.3", must, count(doc, "AttributeStatement") != 1 || doc.Claims.Len() == 0, "there is not exactly one AttributeStatement with an attribute"},
		{"2.3.3", should, doc.Subject.Name.Value != "", "the subject has a NameIdentifier"},
		{"2.3.3", must, len(doc.Subject.Confirmations) == 0, "the subject has no confirmation"},
		{"2.3.3", must, !signed, "the assertion is not signed"},
		{"2.3.5", must, anyConfirmation(doc, lacksKey), "a holder-of-key confirmation has no KeyInfo"},
		{"2.3.5", should, anyConfirmation(doc, hasCertificate), "the proof key is a certificate, not an RSAKeyValue"},
		{"2.5.1", should, isUnconstrained(doc), "it is a bearer assertion without an audience"},
	}
}

// cardRules20 have topics for sections, because that profile's text was not at hand.
func cardRules20(doc saml.Document, signed bool) []rule {
	const must, should = subjectprofile.Must, subjectprofile.Should
	lacksExpiry := func(c tokens.Confirmation) bool { return c.Method == tokens.Bearer && c.NotOnOrAfter.IsZero() }
	forBrowserSignOn := func(c tokens.Confirmation) bool { return c.Recipient != "" || !c.NotBefore.IsZero() }
	return []rule{
		{"statements", must, count(doc, "AuthnStatement") != 1, "there is not exactly one AuthnStatement"},
		{"statements", must, count(doc, "AttributeStatement") > 1, "there is more than one AttributeStatement"},
		{"signature", must, !signed, "the assertion is not signed"},
		{"confirmation", must, len(doc.Subject.Confirmations) == 0, "the subject has no confirmation"},
		{"confirmation", must, anyConfirmation(doc, lacksKey), "a holder-of-key confirmation has no KeyInfo"},
		{"confirmation", must, anyConfirmation(doc, lacksExpiry), "a bearer confirmation has no NotOnOrAfter"},
		{"confirmation", must, anyConfirmation(doc, forBrowserSignOn), "a confirmation has a Recipient or a NotBefore"},
		{"security", should, isUnconstrained(doc), "it is a bearer assertion without an audience"},
	}
}

func count(doc saml.Document, statementName string) (n int) {
	for _, statement := range doc.Statements {
		if statement.Name == statementName {
			n++
		}
	}
	return n
}

func anyConfirmation(doc saml.Document, is func(tokens.Confirmation) bool) bool {
	return slices.ContainsFunc(doc.Subject.Confirmations, is)
}

func lacksKey(c tokens.Confirmation) bool {
	return c.Method == tokens.HolderOfKey && c.Key.Type() == proofkeys.Bearer
}

func hasCertificate(c tokens.Confirmation) bool { return c.Key.Certificate() != nil }

func isUnconstrained(doc saml.Document) bool {
	return len(doc.Conditions.AudienceRestrictions) == 0 &&
		anyConfirmation(doc, func(c tokens.Confirmation) bool { return c.Method == tokens.Bearer })
}

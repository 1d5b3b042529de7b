package inspect

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/saml11"
	"example.com/cardbridge/tokens/saml20"
)

// A Profile is the verdict of one token profile.
type Profile struct {
	Name       string                     `json:"name"`
	Conforms   bool                       `json:"conforms"`
	Violations []subjectprofile.Violation `json:"violations"`
}

func verdict(name string, violations []subjectprofile.Violation) Profile {
	return Profile{name, subjectprofile.Conforms(violations), append([]subjectprofile.Violation{}, violations...)}
}

// profiles holds an assertion, which is not encrypted, against each profile for its version.
func profiles(assertion *etree.Element, version tokens.Version) ([]Profile, error) {
	xml, err := xmltree.Marshal(assertion)
	if err != nil {
		return nil, err
	}
	if version == tokens.SAML20 {
		token, err := saml20.ParseUnverified(xml)
		if err != nil {
			return nil, err
		}
		const name = "SAML 2.0 Information Card Token Profile (rules unconfirmed)"
		return []Profile{verdict(name, token.CheckProfile())}, nil
	}
	token, err := saml11.ParseUnverified(xml)
	if err != nil {
		return nil, err
	}
	subjectViolations, err := subjectprofile.CheckAssertion(xml)
	if err != nil {
		return nil, err
	}
	return []Profile{
		verdict("SAML 1.1 Information Card Token Profile", token.CheckProfile()),
		verdict("SAML 1.1 Subject-based Assertion Profile", subjectViolations),
	}, nil
}

package subjectprofile

import (
	"fmt"
	"slices"

	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// A Level is the strength of a rule.
type Level string

// Only a broken Must makes an assertion invalid under the profiles.
const (
	Must   Level = "MUST"
	Should Level = "SHOULD"
)

// A Violation is a rule that a subject or an assertion breaks.
type Violation struct {
	Section string `json:"section"`
	Level   Level  `json:"level"`
	Message string `json:"message"`
}

func (v Violation) String() string { return fmt.Sprintf("§%s %s: %s", v.Section, v.Level, v.Message) }

// Conforms reports whether none of violations breaks a MUST.
func Conforms(violations []Violation) bool {
	return !slices.ContainsFunc(violations, func(v Violation) bool { return v.Level == Must })
}

const (
	formatPrefix           = "urn:oasis:names:tc:SAML:1.1:nameid-format:"
	deprecatedFormatPrefix = "urn:oasis:names:tc:SAML:1.0:assertion#"
)

// CheckSubject returns the rules of the Subject Profile that subject breaks.
func CheckSubject(subject tokens.Subject) []Violation {
	var violations []Violation
	add := func(level Level, format string, args ...any) {
		violations = append(violations, Violation{"2.3", level, fmt.Sprintf(format, args...)})
	}
	name := withFormat(subject.Name)
	if name.Value == "" {
		add(Should, "the subject has no NameIdentifier")
	}
	coreFormat := name.Format == tokens.FormatUnspecified
	for _, kind := range []string{"emailAddress", "X509SubjectName", "WindowsDomainQualifiedName"} {
		deprecated := name.Format == deprecatedFormatPrefix+kind
		if deprecated {
			add(Must, "the Format %s is deprecated; use %s", name.Format, formatPrefix+kind)
		}
		coreFormat = coreFormat || deprecated || name.Format == formatPrefix+kind
	}
	if coreFormat && name.NameQualifier != "" {
		add(Should, "the NameIdentifier has a NameQualifier, which its Format does not define")
	}
	if count := len(subject.Confirmations); count > 1 {
		add(Must, "the SubjectConfirmation has %d ConfirmationMethods, not one", count)
	}
	return violations
}

// CheckAssertion returns the rules of both profiles that a SAML 1.1 assertion
// breaks. The assertion may be inside a response or a SOAP message. Its
// signature is not checked. The error is for input that is no such assertion.
func CheckAssertion(xml []byte) ([]Violation, error) {
	doc, err := read(xml)
	if err != nil {
		return nil, fmt.Errorf("subjectprofile: %w", err)
	}
	var violations []Violation
	var first *tokens.Subject
	for i, statement := range doc.Statements {
		broken := checkStatement(statement)
		if first == nil {
			first = statement.Subject
		} else if statement.Subject != nil && !VeryStronglyMatches(*first, *statement.Subject) {
			// The relation is an equivalence, so the first subject stands for every pair.
			const message = "the subject does not very strongly match the first subject"
			broken = append(broken, Violation{"3.3", Must, message})
		}
		for _, v := range broken {
			v.Message = fmt.Sprintf("statement %d (%s): %s", i+1, statement.Name, v.Message)
			violations = append(violations, v)
		}
	}
	return violations, nil
}

func read(xml []byte) (saml.Document, error) {
	found, err := carrier.Open(xml, xmltree.Options{})
	if err != nil {
		return saml.Document{}, err
	}
	assertion, err := found.Assertion(xmlenc.Decrypter{})
	if err != nil {
		return saml.Document{}, err
	}
	doc, err := saml.Read(assertion, saml.ReadOptions{SkipSealed: true})
	if err == nil && doc.Version != tokens.SAML11 {
		err = fmt.Errorf("the profiles are for SAML 1.1, and this assertion is SAML %s", doc.Version)
	}
	return doc, err
}

func checkStatement(statement saml.Statement) []Violation {
	var violations []Violation
	if statement.Subject == nil {
		const message = "it has no Subject, so its type is not derived from SubjectStatementAbstractType"
		violations = append(violations, Violation{"3.3", Must, message})
	} else {
		violations = CheckSubject(*statement.Subject)
	}
	if slices.Contains(statement.Content, "AuthorityBinding") {
		violations = append(violations, Violation{"3.3", Must, "it has a deprecated AuthorityBinding"})
	}
	if statement.Name == saml.SubjectStatementType && len(statement.Content) > 0 {
		violations = append(violations, Violation{"4.1", Must, "this type has no content apart from its Subject"})
	}
	return violations
}

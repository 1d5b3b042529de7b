package relyingparty

import (
	"fmt"
	"slices"
	"strings"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
)

// commonSubject returns the one subject that all of a token is about. In SAML
// 1.1 each statement has its own, and real issuers abbreviate some, so this
// takes the subject that strongly matches all the others. Of its confirmations
// it keeps those that every statement accepts.
func commonSubject(doc saml.Document) (tokens.Subject, error) {
	fullest := doc.Subject
	var subjects []tokens.Subject
	for _, statement := range doc.Statements {
		if statement.Subject == nil {
			if doc.Version == tokens.SAML11 && statement.Name != "Statement" {
				return tokens.Subject{}, refuse(Malformed, "<%s> has no <Subject>", statement.Name)
			}
			continue
		}
		subjects = append(subjects, *statement.Subject)
		if !subjectprofile.StronglyMatches(fullest, *statement.Subject) {
			fullest = *statement.Subject
		}
	}
	common := tokens.Subject{Name: fullest.Name, Confirmations: slices.Clone(fullest.Confirmations)}
	for _, subject := range subjects {
		if !subjectprofile.StronglyMatches(fullest, subject) {
			return tokens.Subject{}, refuse(Confirmation,
				"the token's statements are about different subjects, or confirm them differently")
		}
		common.Confirmations = slices.DeleteFunc(common.Confirmations, func(c tokens.Confirmation) bool {
			confirmedSo := tokens.Subject{Name: fullest.Name, Confirmations: []tokens.Confirmation{c}}
			return !subjectprofile.StronglyMatches(confirmedSo, subject)
		})
	}
	return common, nil
}

// checkSubjectsMatch lists the statements that keep a SAML 1.1 assertion from having one subject.
func checkSubjectsMatch(doc saml.Document) error {
	if doc.Version != tokens.SAML11 {
		return nil
	}
	var violations []string
	for i, statement := range doc.Statements {
		if statement.Subject == nil || !subjectprofile.VeryStronglyMatches(doc.Subject, *statement.Subject) {
			violations = append(violations, fmt.Sprintf("statement %d (%s)", i+1, statement.Name))
		}
	}
	if violations != nil {
		return refuse(Condition,
			"the subject of %.400s does not very strongly match the first subject (Subject-based Profiles §3.3)",
			strings.Join(violations, " and of "))
	}
	return nil
}

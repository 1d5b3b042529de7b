package access

import (
	"fmt"
	"regexp"
	"strings"

	"example.com/cardbridge/tokens"
)

var (
	permissions = regexp.MustCompile(`^(Read|Write|Execute|Delete|Control)$`)
	negatable   = regexp.MustCompile(`^~?(Read|Write|Execute|Delete|Control)$`)
	methods     = regexp.MustCompile(`^(GET|HEAD|PUT|POST)$`)
	modes       = regexp.MustCompile(`^[0246][0-7]{3}$`)
)

// definedActions are those of X.1141 §8.7.1, which spells "rwdc" where OASIS has "rwedc".
var definedActions = map[string]*regexp.Regexp{
	tokens.ActionsRWEDC:                                permissions,
	tokens.ActionsNegatable:                            negatable,
	tokens.ActionsHTTP:                                 methods,
	tokens.ActionsUnix:                                 modes,
	"urn:oasis:names:tc:SAML:1.0:action:rwdc":          permissions,
	"urn:oasis:names:tc:SAML:1.0:action:rwdc-negation": negatable,
}

// ParseAction reads a standard action by its name, or any other as NAMESPACE#NAME.
func ParseAction(text string) (tokens.Action, error) {
	if i := strings.LastIndexByte(text, '#'); i > 0 {
		return tokens.Action{Namespace: text[:i], Name: text[i+1:]}, nil
	}
	standard := []string{tokens.ActionsRWEDC, tokens.ActionsNegatable, tokens.ActionsHTTP, tokens.ActionsUnix}
	for _, namespace := range standard {
		if definedActions[namespace].MatchString(text) {
			return tokens.Action{Namespace: namespace, Name: text}, nil
		}
	}
	return tokens.Action{}, fmt.Errorf("the action %.100q is not Read, Write, Execute, Delete or Control "+
		"(with or without ~), GET, HEAD, PUT, POST, a mode such as 0644, or NAMESPACE#NAME", text)
}

// actionID returns what policies call an action.
func actionID(action tokens.Action) (id string, negated bool, err error) {
	defined, standard := definedActions[action.Namespace]
	if !standard {
		return action.Namespace + "#" + action.Name, false, nil
	}
	if !defined.MatchString(action.Name) {
		return "", false, fmt.Errorf("%s defines no action %.100q", action.Namespace, action.Name)
	}
	id, negated = strings.CutPrefix(action.Name, "~")
	return id, negated, nil
}

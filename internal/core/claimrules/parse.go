// Package claimrules is the small language in which admins reshape claims, as they
// come from a trusted issuer or go to a relying party.
package claimrules

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/xmltree"
)

type verb string

const (
	rename   verb = "rename"
	constant verb = "constant"
	filter   verb = "filter"
	mapValue verb = "map"
	require  verb = "require"
	preset   verb = "preset"
)

var forms = map[verb]string{
	rename:   "CLAIM NEW_CLAIM",
	constant: "CLAIM VALUE",
	filter:   "CLAIM PATTERN",
	mapValue: "CLAIM VALUE NEW_VALUE",
	require:  "CLAIM VALUE",
	preset:   "NAME",
}

// A Rule is one parsed line. It is stored as its text.
type Rule struct {
	text  string
	verb  verb
	claim string
	// from is the value that is looked for, and to the value or claim that results.
	from, to string
	pattern  *regexp.Regexp
}

func (r Rule) String() string { return r.text }

// MarshalText implements encoding.TextMarshaler.
func (r Rule) MarshalText() ([]byte, error) { return []byte(r.text), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Rule) UnmarshalText(text []byte) (err error) {
	*r, err = Parse(string(text))
	return err
}

// Parse reads a rule such as `map role "Domain Admins" admin`.
func Parse(text string) (Rule, error) {
	r := Rule{text: strings.TrimSpace(text)}
	if err := r.parse(); err != nil {
		return Rule{}, fmt.Errorf("the rule %q: %w", r.text, err)
	}
	return r, nil
}

func (r *Rule) parse() error {
	words, err := split(r.text)
	if err != nil {
		return err
	}
	if len(words) > 0 {
		r.verb = verb(strings.ToLower(words[0].text))
	}
	form, known := forms[r.verb]
	if !known {
		return errors.New("a rule starts with rename, constant, filter, map, require or preset")
	}
	if len(words) != 1+len(strings.Fields(form)) {
		return fmt.Errorf("expected %s %s, with double quotes around a value that has spaces", r.verb, form)
	}
	last := words[len(words)-1]
	if r.verb == preset {
		r.to = strings.ToLower(last.text)
		if presets[r.to] == nil {
			return errors.New("the presets are ldap, eduperson and adfs")
		}
		return nil
	}
	r.claim, err = words[1].claimType()
	if err != nil {
		return err
	}
	r.from = words[2].text
	r.to = last.text
	switch r.verb {
	case rename:
		r.to, err = last.claimType()
	case filter:
		if _, err = regexp.Compile(r.from); err == nil {
			r.pattern, err = regexp.Compile(`^(?s:` + r.from + `)$`)
		}
	}
	return err
}

type word struct {
	text   string
	quoted bool
}

// claimType takes a quoted name as it is, for the names that are not URIs. An
// unquoted one must be known, which catches typing errors.
func (w word) claimType() (string, error) {
	if w.quoted && xmltree.Trim(w.text) != "" {
		return w.text, nil
	}
	claimType, err := claims.ParseType(w.text)
	if err != nil {
		return "", fmt.Errorf("%w. Put any other name in double quotes", err)
	}
	return claimType, nil
}

// wordPattern is a quoted word, in which only \" is special, or a plain one.
var wordPattern = regexp.MustCompile(`^(?:"((?:\\"|[^"])*)"|([^\s"]+))(?:\s+|$)`)

func split(text string) (words []word, err error) {
	if err := xmltree.CheckText(text); err != nil {
		return nil, err
	}
	for text != "" {
		match := wordPattern.FindStringSubmatch(text)
		if match == nil {
			return nil, fmt.Errorf("a double quote is out of place at %s", strconv.Quote(text))
		}
		words = append(words, word{strings.ReplaceAll(match[1], `\"`, `"`) + match[2], text[0] == '"'})
		text = text[len(match[0]):]
	}
	return words, nil
}

package adfsrules

import (
	"fmt"
	"slices"
	"strings"
)

// A Set is a rule set that has been read. It is safe for concurrent use.
type Set struct{ Rules []*Rule }

// A Rule makes claims when its conditions hold. It has selectors or aggregates, never both.
type Rule struct {
	// Name is its @RuleName, or "". Position is where it starts.
	Name string
	Position

	selectors  []selector
	aggregates []aggregate
	// issues says that its claims go to the output, and not only to later rules.
	issues bool
	// One of copied, assignments and lookup is set.
	copied      *int
	assignments []assignment
	lookup      *lookup
}

// String names the rule for people.
func (r *Rule) String() string {
	if r.Name == "" {
		return fmt.Sprintf("the rule at line %d", r.Line)
	}
	return fmt.Sprintf("the rule %q at line %d", r.Name, r.Line)
}

// Stores returns the names of the attribute stores that the rules ask.
func (s Set) Stores() []string {
	var names []string
	for _, rule := range s.Rules {
		if rule.lookup != nil && !slices.Contains(names, rule.lookup.store) {
			names = append(names, rule.lookup.store)
		}
	}
	return names
}

// A selector matches each claim that passes all its tests.
type selector struct {
	name  string
	tests []test
}

type test struct {
	field field
	// against is compared with the field, unless pattern is set.
	against expression
	pattern *pattern
	negated bool
}

// An aggregate compares the number of claims that pass its tests with a number.
type aggregate struct {
	tests   []test
	compare func(count, number int) bool
	number  int
}

var comparisons = map[string]func(count, number int) bool{
	"==": func(count, number int) bool { return count == number },
	"!=": func(count, number int) bool { return count != number },
	"<":  func(count, number int) bool { return count < number },
	"<=": func(count, number int) bool { return count <= number },
	">":  func(count, number int) bool { return count > number },
	">=": func(count, number int) bool { return count >= number },
}

type assignment struct {
	field field
	value expression
}

// A lookup asks an attribute store.
type lookup struct {
	store, query string
	types        []string
	parameters   []expression
}

// An expression is its terms, one after another.
type expression []term

// A term is a literal, unless one of its other fields is set.
type term struct {
	literal string
	read    *read
	replace *replacement
}

// A read is a field of the claim that one of the rule's selectors matched.
type read struct {
	selector int
	field    field
}

type replacement struct {
	input, with expression
	pattern     *pattern
}

// constant returns the expression's value, if that depends on no claim.
func (e expression) constant() (string, bool) {
	var value strings.Builder
	for _, t := range e {
		if t.read != nil || t.replace != nil {
			return "", false
		}
		value.WriteString(t.literal)
	}
	return value.String(), true
}

package claimrules

import (
	"slices"
	"strings"

	"example.com/cardbridge/claims"
)

// Follow returns the values of one claim as the chain's filter and map rules
// leave them, whatever it renames the claim to. It adds no constant, since a
// value that everyone gets cannot be anyone's name.
func (c Chain) Follow(claim string, values []string) []string {
	for _, r := range c {
		switch {
		case r.claim != claim:
		case r.verb == rename:
			claim = r.to
		case r.verb == filter, r.verb == mapValue:
			values = r.values(values)
		}
	}
	return values
}

// ValuesBefore returns value with all the values that the chain maps to it, in any letter case.
func (c Chain) ValuesBefore(value string) []string {
	values := []string{value}
	for _, r := range slices.Backward(c) {
		isResult := func(v string) bool { return strings.EqualFold(strings.TrimSpace(v), r.to) }
		if r.verb == mapValue && slices.ContainsFunc(values, isResult) {
			values = append(values, r.from)
		}
	}
	return values
}

// CouldGive reports whether the chain can leave a claim with a value, when it starts from the accepted claims.
func (c Chain) CouldGive(accepted []string, claim, value string) bool {
	var possible claims.Set
	for _, source := range c.NamesBefore(accepted) {
		possible.Add(source, c.ValuesBefore(value)...)
	}
	return slices.Contains(c.ApplyTo(possible, []string{claim}).Values(claim), value)
}

// Requirements returns the chain's require rules, as text.
func (c Chain) Requirements() []string {
	var texts []string
	for _, r := range c {
		if r.verb == require {
			texts = append(texts, r.text)
		}
	}
	return texts
}

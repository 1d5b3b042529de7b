package claimrules

import (
	"fmt"
	"slices"

	"example.com/cardbridge/claims"
)

// A Chain is rules that run in order, each on the result of the one before.
type Chain []Rule

// A Change records that a rule touched a claim, for explanations.
type Change struct {
	Claim string
	Rule  Rule
}

// An UnmetError is a require rule that did not hold.
type UnmetError struct{ Rule Rule }

func (e *UnmetError) Error() string { return fmt.Sprintf("the rule %q is not met", e.Rule.text) }

// Apply returns set as the rules leave it, or an *UnmetError.
func (c Chain) Apply(set claims.Set) (claims.Set, []Change, error) {
	if len(c) == 0 {
		return set, nil, nil
	}
	set = set.Clone()
	var changes []Change
	for _, r := range c {
		before := set.Values(r.claim)
		after := r.values(before)
		switch {
		case r.verb == require && !slices.Contains(before, r.from):
			return claims.Set{}, changes, &UnmetError{r}
		case r.verb == rename && len(before) > 0 && r.to != r.claim:
			set.Delete(r.claim)
			set.Add(r.to, before...)
			changes = append(changes, Change{r.claim, r}, Change{r.to, r})
		case !slices.Equal(before, after):
			set.Delete(r.claim)
			if len(after) > 0 {
				set.Add(r.claim, after...)
			}
			changes = append(changes, Change{r.claim, r})
		}
	}
	return set, changes, nil
}

// ApplyTo is Apply on only the listed claims and those that are renamed to them, and
// without the require rules. So a rename never brings along what its target already held.
func (c Chain) ApplyTo(set claims.Set, listed []string) claims.Set {
	if len(c) == 0 {
		return set
	}
	var chosen claims.Set
	sources := c.NamesBefore(listed)
	for claimType, values := range set.All() {
		if slices.Contains(sources, claimType) {
			chosen.Add(claimType, values...)
		}
	}
	withoutRequire := slices.DeleteFunc(slices.Clone(c), func(r Rule) bool { return r.verb == require })
	chosen, _, _ = withoutRequire.Apply(chosen) // Only a require rule can fail.
	return chosen
}

func (r Rule) values(before []string) []string {
	var after []string
	for _, value := range before {
		if r.verb == mapValue && value == r.from {
			value = r.to
		}
		if r.verb != filter || r.pattern.MatchString(value) {
			after = append(after, value)
		}
	}
	if r.verb == constant && !slices.Contains(after, r.to) {
		after = append(after, r.to)
	}
	return after
}

// NamesAfter returns names with all that the chain renames them to.
func (c Chain) NamesAfter(names []string) []string {
	names = slices.Clone(names)
	for _, r := range c {
		if i := slices.Index(names, r.claim); r.verb == rename && i >= 0 && !slices.Contains(names, r.to) {
			names = slices.Insert(names, i+1, r.to)
		}
	}
	return names
}

// NamesBefore returns names with all that the chain renames to one of them.
func (c Chain) NamesBefore(names []string) []string {
	names = slices.Clone(names)
	for _, r := range slices.Backward(c) {
		if r.verb == rename && slices.Contains(names, r.to) {
			names = append(names, r.claim)
		}
	}
	return names
}

// Check refuses rules that cannot do what they say: one on a claim that an
// earlier rule renamed away, or one that would forge the PPID.
func (c Chain) Check() error {
	gone := map[string]Rule{}
	for _, r := range c {
		earlier, renamed := gone[r.claim]
		switch {
		case r.verb == rename && r.to == claims.PPID, r.verb != rename && r.verb != require && r.claim == claims.PPID:
			return fmt.Errorf("the rule %q: the PPID is computed, and no rule can set it", r)
		case renamed && r.verb != constant && r.verb != rename:
			return fmt.Errorf("the rule %q never applies, because %q has renamed that claim; put it first", r, earlier)
		case r.verb == rename:
			gone[r.claim] = r
			delete(gone, r.to)
		case r.verb == constant:
			delete(gone, r.claim)
		}
	}
	return nil
}

// Writes reports whether the chain can give a claim a value that it did not have.
func (c Chain) Writes(claim string) bool {
	return slices.ContainsFunc(c, func(r Rule) bool {
		return r.verb == rename && r.to == claim || (r.verb == constant || r.verb == mapValue) && r.claim == claim
	})
}

// CheckReleased refuses a constant that would never leave, because it is not among the released claims.
func (c Chain) CheckReleased(released []string) error {
	reaching := c.NamesBefore(c.NamesAfter(released))
	for _, r := range c {
		if r.verb == constant && !slices.Contains(reaching, r.claim) {
			return fmt.Errorf("the rule %q sets a claim that is not released; add it to the release list", r)
		}
	}
	return nil
}

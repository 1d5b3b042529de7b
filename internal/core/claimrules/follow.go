package claimrules

import "slices"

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

// ValuesBefore returns value with all the values that the chain maps to it.
func (c Chain) ValuesBefore(value string) []string {
	values := []string{value}
	for _, r := range slices.Backward(c) {
		if r.verb == mapValue && slices.Contains(values, r.to) {
			values = append(values, r.from)
		}
	}
	return values
}

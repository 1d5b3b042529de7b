package claims

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"
)

// A Set maps claim types to their values, keeping the order of both. The zero
// value is empty and ready to use. Like a map, a copy shares its contents.
type Set struct{ contents *contents }

type contents struct {
	claims []claim
	// positions indexes claims once they are too many to search.
	positions map[string]int
}

type claim struct {
	claimType string
	values    []string
}

const searchLimit = 16

func (s Set) list() []claim {
	if s.contents == nil {
		return nil
	}
	return s.contents.claims
}

func (s Set) find(claimType string) (position int, found bool) {
	if s.contents != nil && s.contents.positions != nil {
		position, found = s.contents.positions[claimType]
		return position, found
	}
	position = slices.IndexFunc(s.list(), func(c claim) bool { return c.claimType == claimType })
	return position, position >= 0
}

// index records the positions of the claims that start at from.
func (c *contents) index(from int) {
	if c.positions == nil {
		if len(c.claims) <= searchLimit {
			return
		}
		c.positions = map[string]int{}
		from = 0
	}
	for i := from; i < len(c.claims); i++ {
		c.positions[c.claims[i].claimType] = i
	}
}

// Add appends values to a claim, so repeated attributes merge.
func (s *Set) Add(claimType string, values ...string) {
	if s.contents == nil {
		s.contents = &contents{claims: make([]claim, 0, searchLimit*3/4)}
	}
	c := s.contents
	i, found := s.find(claimType)
	if !found {
		i = len(c.claims)
		c.claims = append(c.claims, claim{claimType: claimType})
		c.index(i)
	}
	c.claims[i].values = append(c.claims[i].values, values...)
}

// Delete removes a claim with all its values.
func (s *Set) Delete(claimType string) {
	if i, found := s.find(claimType); found {
		delete(s.contents.positions, claimType)
		s.contents.claims = slices.Delete(s.contents.claims, i, i+1)
		s.contents.index(i)
	}
}

// Values returns a claim's values, which the caller must not change.
func (s Set) Values(claimType string) []string {
	if i, found := s.find(claimType); found {
		return slices.Clip(s.contents.claims[i].values)
	}
	return nil
}

// First returns a claim's first value, or "" if it has none.
func (s Set) First(claimType string) string {
	if values := s.Values(claimType); len(values) > 0 {
		return values[0]
	}
	return ""
}

// Types returns the claim types in the order in which they were added.
func (s Set) Types() []string {
	types := slices.Grow([]string(nil), s.Len())
	for _, c := range s.list() {
		types = append(types, c.claimType)
	}
	return types
}

// Len returns the number of claim types.
func (s Set) Len() int { return len(s.list()) }

// All yields each claim type with its values, in order.
func (s Set) All() iter.Seq2[string, []string] {
	return func(yield func(string, []string) bool) {
		for _, claimType := range s.Types() {
			if !yield(claimType, s.Values(claimType)) {
				return
			}
		}
	}
}

// Clone returns a copy that shares nothing with s.
func (s Set) Clone() Set {
	var clone Set
	for claimType, values := range s.All() {
		clone.Add(claimType, values...)
	}
	return clone
}

// MarshalJSON writes an object of arrays, in order.
func (s Set) MarshalJSON() ([]byte, error) {
	out := bytes.NewBufferString("{")
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false) // The outer encoder decides.
	for claimType, values := range s.All() {
		if out.Len() > 1 {
			out.WriteByte(',')
		}
		if err := encoder.Encode(claimType); err != nil {
			return nil, err
		}
		out.WriteByte(':')
		if err := encoder.Encode(append([]string{}, values...)); err != nil {
			return nil, err
		}
	}
	out.WriteByte('}')
	return out.Bytes(), nil
}

// UnmarshalJSON reads what MarshalJSON writes.
func (s *Set) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	opening, _ := decoder.Token() // It is nil for malformed JSON.
	if opening != json.Delim('{') {
		return errors.New("claims: expected a JSON object of string arrays")
	}
	*s = Set{}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		var values []string
		if err := decoder.Decode(&values); err != nil {
			return err
		}
		claimType, _ := key.(string)
		s.Add(claimType, values...)
	}
	return nil
}

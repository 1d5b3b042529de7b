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
	types  []string
	values map[string][]string
}

// Add appends values to a claim, so repeated attributes merge.
func (s *Set) Add(claimType string, values ...string) {
	if s.contents == nil {
		s.contents = &contents{values: map[string][]string{}}
	}
	earlier, present := s.contents.values[claimType]
	if !present {
		s.contents.types = append(s.contents.types, claimType)
	}
	s.contents.values[claimType] = append(earlier, values...)
}

// Delete removes a claim with all its values.
func (s *Set) Delete(claimType string) {
	if s.contents != nil {
		delete(s.contents.values, claimType)
		s.contents.types = slices.DeleteFunc(s.contents.types, func(t string) bool { return t == claimType })
	}
}

// Values returns a claim's values, which the caller must not change.
func (s Set) Values(claimType string) []string {
	if s.contents == nil {
		return nil
	}
	return slices.Clip(s.contents.values[claimType])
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
	if s.contents == nil {
		return nil
	}
	return slices.Clone(s.contents.types)
}

// Len returns the number of claim types.
func (s Set) Len() int {
	if s.contents == nil {
		return 0
	}
	return len(s.contents.types)
}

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
	if opening, err := decoder.Token(); err != nil || opening != json.Delim('{') {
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

package userfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var jsonStart = regexp.MustCompile(`^\s*(?:\{|\[\s*[\]{])`)

// readJSON reads an array of objects, or objects one after another. PowerShell writes a list of one as just the object.
func (r *reader) readJSON(text []byte) {
	in := json.NewDecoder(bytes.NewReader(text))
	counted := 0
	line := 1
	lineAt := func(offset int64) int {
		end := min(max(int(offset), counted), len(text))
		line += bytes.Count(text[counted:end], []byte("\n"))
		counted = end
		return line
	}
	inArray := bytes.TrimSpace(text)[0] == '['
	if inArray {
		_, _ = in.Token() // Skip the opening bracket.
	}
	for in.More() {
		var object json.RawMessage
		if err := in.Decode(&object); err != nil {
			r.flaws.Add(lineAt(in.InputOffset()), fmt.Errorf("the entry after this is not JSON: %w", err))
			return
		}
		start := lineAt(in.InputOffset() - int64(len(object)))
		if fields, err := r.members(object, true); err != nil {
			r.flaws.Add(start, err)
		} else {
			r.add(start, fields)
		}
	}
	if rest := string(bytes.TrimSpace(text[in.InputOffset():])); inArray && rest != "]" || !inArray && rest != "" {
		r.flaws.Add(lineAt(in.InputOffset()), errors.New("the JSON is cut short, or has something after its end"))
	}
}

// members returns an object's fields in order. Those of a member named "claims" count as its own.
func (r *reader) members(object json.RawMessage, outermost bool) (fields []field, err error) {
	in := json.NewDecoder(bytes.NewReader(object))
	if opening, _ := in.Token(); opening != json.Delim('{') {
		return nil, errors.New("expected an object")
	}
	for in.More() {
		key, _ := in.Token() // It has been parsed once.
		var value json.RawMessage
		_ = in.Decode(&value)
		name := fmt.Sprint(key)
		var more []field
		switch {
		case outermost && strings.EqualFold(name, "claims"):
			more, err = r.members(value, false)
		case r.column(name).kind <= noise && r.column(name).nameRank == 0:
			more = []field{{name: name}}
		default:
			more, err = jsonValues(name, value)
		}
		if err != nil {
			return nil, err
		}
		fields = append(fields, more...)
	}
	return fields, nil
}

func jsonValues(name string, value json.RawMessage) (fields []field, err error) {
	items := []json.RawMessage{value}
	inArray := value[0] == '['
	if inArray {
		_ = json.Unmarshal(value, &items) // It is an array.
	}
	for _, item := range items {
		text := string(item)
		switch item[0] {
		case '{', '[':
			return nil, fmt.Errorf("%.80q must be text, or a list of texts", name)
		case 'n':
			continue
		case '"':
			_ = json.Unmarshal(item, &text) // It is a string.
		}
		fields = append(fields, field{name, text, inArray})
	}
	return fields, nil
}

package console

import (
	"strings"
	"unicode"
)

func (v *visit) query(name string) string { return v.r.URL.Query().Get(name) }

func (v *visit) form(name string) string { return strings.TrimSpace(v.r.PostFormValue(name)) }

func (v *visit) ticked(name string) *bool { return new(v.r.PostFormValue(name) != "") }

// given returns nil for a field that was left empty.
func (v *visit) given(name string) *string {
	if v.form(name) == "" {
		return nil
	}
	return new(v.r.PostFormValue(name))
}

func (v *visit) lines(name string) *[]string {
	var lines []string
	for line := range strings.Lines(v.r.PostFormValue(name)) {
		line = strings.TrimSpace(line)
		if line != "" {
			lines = append(lines, line)
		}
	}
	return &lines
}

// words is lines for items that have no spaces or commas.
func (v *visit) words(name string) *[]string {
	return new(strings.FieldsFunc(v.r.PostFormValue(name), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }))
}

package xmltree

import (
	"strconv"
	"strings"
)

func (s *scanner) unescape(raw string) (string, error) {
	if !strings.Contains(raw, "&") {
		return raw, nil
	}
	var text strings.Builder
	for {
		before, after, found := strings.Cut(raw, "&")
		text.WriteString(before)
		if !found {
			return text.String(), nil
		}
		name, rest, closed := strings.Cut(after, ";")
		r := referencedRune(name)
		if !closed || !isChar(r) {
			return "", s.errorf("an & does not start a valid reference; write it as &amp;")
		}
		text.WriteRune(r)
		raw = rest
	}
}

// referencedRune returns what &name; stands for, or 0.
func referencedRune(name string) rune {
	switch name {
	case "lt":
		return '<'
	case "gt":
		return '>'
	case "amp":
		return '&'
	case "quot":
		return '"'
	case "apos":
		return '\''
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits = hex
		base = 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	if !numeric || err != nil {
		return 0
	}
	return rune(code)
}

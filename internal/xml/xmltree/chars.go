package xmltree

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const whitespace = " \t\r\n"

// Trim removes XML white space from both ends of s.
func Trim(s string) string {
	if s == "" || s[0] > ' ' && s[len(s)-1] > ' ' {
		return s
	}
	return strings.Trim(s, whitespace)
}

// CheckText refuses text that XML cannot carry.
func CheckText(s string) error {
	if at := firstForbidden(s); at >= 0 {
		return fmt.Errorf("byte %d is not UTF-8, or starts a character that XML forbids", at+1)
	}
	return nil
}

func firstForbidden(s string) int {
	for i := 0; i < len(s); {
		if len(s)-i >= wordSize && isPrintable(word(s[i:])) {
			i += wordSize
			continue
		}
		if ' ' <= s[i] && s[i] < utf8.RuneSelf {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if !isChar(r) || r == utf8.RuneError && size == 1 {
			return i
		}
		i += size
	}
	return -1
}

// isChar is production 2 of XML 1.0.
func isChar(r rune) bool {
	return r == '\t' || r == '\n' || r == '\r' ||
		0x20 <= r && r <= 0xD7FF || 0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= 0x10FFFF
}

// endsName has what usually follows a name.
var endsName = [256]bool{':': true, ' ': true, '=': true, '>': true, '/': true}

// nameLength returns the size in bytes of the name, without colons, that starts s.
func nameLength(s string) int {
	letters := 0
	for letters < len(s) && (s[letters]|0x20)-'a' < 26 { // An ASCII letter of either case.
		letters++
	}
	if letters < len(s) && endsName[s[letters]] {
		return letters
	}
	for i, r := range s[letters:] {
		if !isNameStart(r) && (letters+i == 0 || !isNamePart(r)) {
			return letters + i
		}
	}
	return len(s)
}

// isNameStart is production 4 of XML 1.0, without the colon.
func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || r == '_'
	}
	return 0xC0 <= r && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		0x370 <= r && r <= 0x1FFF && r != 0x37E || r == 0x200C || r == 0x200D ||
		0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF || 0x3001 <= r && r <= 0xD7FF ||
		0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD || 0x10000 <= r && r <= 0xEFFFF
}

// isNamePart is what production 4a of XML 1.0 adds to isNameStart.
func isNamePart(r rune) bool {
	return '0' <= r && r <= '9' || r == '-' || r == '.' ||
		r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

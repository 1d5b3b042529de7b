package xmltree

import (
	"strings"
	"testing"
)

func TestWordsAgreeWithBytes(t *testing.T) {
	for b := range 256 {
		for at := range 2*wordSize + 3 {
			text := strings.Repeat("!", at) + string([]byte{byte(b)}) + strings.Repeat("~", 2*wordSize+2-at)
			plain := len(text)
			forbidden := -1
			if b < ' ' || strings.ContainsRune(`<>&"`, rune(b)) {
				plain = at
			}
			if b >= 0x80 || !isChar(rune(b)) {
				forbidden = at
			}
			if plainPrefix(text) != plain || firstForbidden(text) != forbidden {
				t.Errorf("%q: plain up to %d and forbidden at %d, want %d and %d",
					text, plainPrefix(text), firstForbidden(text), plain, forbidden)
			}
		}
	}
}

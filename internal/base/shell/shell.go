// Package shell writes the commands that messages suggest, so that they can be pasted.
package shell

import (
	"regexp"
	"strings"
)

var safe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Quote makes one word of any text, for a POSIX shell. A peer may have chosen the text.
func Quote(word string) string {
	if safe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

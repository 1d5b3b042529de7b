package web

import (
	"fmt"
	"unicode"
)

// Sentence turns an error into a sentence for people, at a length fit for a page, a fault or a log line.
func Sentence(err error) string {
	text := []rune(fmt.Sprintf("%.600s.", err))
	text[0] = unicode.ToUpper(text[0])
	return string(text)
}

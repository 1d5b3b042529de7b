package adfsrules

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Position is a place in a rule set's text. Both numbers start at 1, and a column counts characters.
type Position struct{ Line, Column int }

// A SyntaxError says where a rule set cannot be read, and what would be right there.
type SyntaxError struct {
	Position
	Problem, Hint string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s; %s", e.Line, e.Column, e.Problem, e.Hint)
}

type tokenKind int

const (
	endToken tokenKind = iota
	wordToken
	numberToken
	stringToken
	symbolToken
)

type token struct {
	Position
	kind tokenKind
	text string
}

func (t token) String() string {
	switch t.kind {
	case endToken:
		return "the end of the rules"
	case stringToken:
		return "a string"
	default:
		return fmt.Sprintf("%.40q", t.text)
	}
}

// symbols has each before any that it starts with.
var symbols = strings.Fields("=> == =~ != !~ <= >= && = < > [ ] ( ) , ; : . + @")

// strayHints explain the characters that people write, and the language lacks.
var strayHints = []struct{ characters, hint string }{
	{"“”„‘’", `replace curly quotes, which web pages and word processors put in, by "`},
	{"'", `strings go in double quotes`},
	{"|", `there is no "or": write two rules, or a pattern with =~`},
	{"&", `conditions are joined by &&`},
	{"#/", `there are no comments: describe a rule with @RuleName = "…"`},
}

// scan splits text into tokens, of which the last is the end.
func scan(text string) ([]token, error) {
	var tokens []token
	at := Position{1, 1}
	for {
		rest := strings.TrimLeftFunc(text, unicode.IsSpace)
		at = at.after(text[:len(text)-len(rest)])
		if rest == "" {
			return append(tokens, token{Position: at}), nil
		}
		next, size, err := scanOne(rest, at)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, next)
		at = at.after(rest[:size])
		text = rest[size:]
	}
}

func (p Position) after(text string) Position {
	for _, character := range text {
		p.Column++
		if character == '\n' {
			p = Position{p.Line + 1, 1}
		}
	}
	return p
}

// scanOne returns the token that text starts with, and how many bytes it takes.
func scanOne(text string, at Position) (token, int, error) {
	first, _ := utf8.DecodeRuneInString(text)
	run := func(kind tokenKind, belongs func(rune) bool) (token, int, error) {
		size := len(text) - len(strings.TrimLeftFunc(text, belongs))
		return token{at, kind, text[:size]}, size, nil
	}
	switch {
	case first == '"':
		// A string has no escapes, so "\" is one backslash.
		end := strings.IndexAny(text[1:], "\"\r\n") + 1
		if end == 0 || text[end] != '"' {
			return token{}, 0, &SyntaxError{at, "the string is not closed", `a string ends with " on the line where it starts`}
		}
		return token{at, stringToken, text[1:end]}, end + 1, nil
	case isDigit(first):
		return run(numberToken, isDigit)
	case isWordCharacter(first):
		return run(wordToken, isWordCharacter)
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(text, symbol) {
			return token{at, symbolToken, symbol}, len(symbol), nil
		}
	}
	stray := &SyntaxError{at, fmt.Sprintf("the character %q has no meaning here", first), "remove it, or put it in a string"}
	for _, known := range strayHints {
		if strings.ContainsRune(known.characters, first) {
			stray.Hint = known.hint
		}
	}
	return token{}, 0, stray
}

func isDigit(character rune) bool { return '0' <= character && character <= '9' }

func isWordCharacter(character rune) bool {
	return character == '_' || isDigit(character) || unicode.IsLetter(character)
}

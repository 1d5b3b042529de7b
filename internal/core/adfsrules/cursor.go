package adfsrules

import (
	"fmt"
	"strconv"
	"strings"
)

// A cursor walks through tokens. After its first error it stays at the end, so its users need not check each step.
type cursor struct {
	tokens []token
	err    error
}

func (c *cursor) peek() token { return c.tokens[0] }

func (c *cursor) take() token {
	next := c.peek()
	if next.kind != endToken {
		c.tokens = c.tokens[1:]
	}
	return next
}

// is reports whether the token is a symbol, or a keyword in any letter case.
func (t token) is(text string) bool { return t.kind != stringToken && strings.EqualFold(t.text, text) }

// sees reports whether the next tokens are these.
func (c *cursor) sees(texts ...string) bool {
	for i, text := range texts {
		if i >= len(c.tokens) || !c.tokens[i].is(text) {
			return false
		}
	}
	return true
}

// accept takes the next tokens if they are these.
func (c *cursor) accept(texts ...string) bool {
	if !c.sees(texts...) {
		return false
	}
	c.tokens = c.tokens[len(texts):]
	return true
}

func (c *cursor) expect(hint string, texts ...string) {
	for _, text := range texts {
		if !c.accept(text) {
			c.unexpected(strconv.Quote(text), hint)
		}
	}
}

func (c *cursor) expectKind(kind tokenKind, wanted, hint string) string {
	if c.peek().kind != kind {
		c.unexpected(wanted, hint)
	}
	return c.take().text
}

func (c *cursor) unexpected(wanted, hint string) {
	c.fail(c.peek().Position, fmt.Sprintf("found %s where %s belongs", c.peek(), wanted), hint)
}

func (c *cursor) fail(at Position, problem, hint string) {
	if c.err == nil {
		c.err = &SyntaxError{at, problem, hint}
	}
	c.tokens = c.tokens[len(c.tokens)-1:]
}

// separated calls item, and again after each separator.
func (c *cursor) separated(separator string, item func()) {
	item()
	for c.accept(separator) {
		item()
	}
}

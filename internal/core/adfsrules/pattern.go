package adfsrules

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dlclark/regexp2/v2"
)

const (
	maxPatternBytes = 64 << 10
	// maxPatternTime is for all the patterns of one run. One match that starts in time may take as long again.
	maxPatternTime = time.Second
	// maxReplacedBytes bounds what a replacement could come to, before it is made.
	maxReplacedBytes = 16 << 20
)

var errSlowPatterns = fmt.Errorf("%w: patterns took more than %s", ErrLimit, maxPatternTime)

// A pattern is a .NET regular expression. Go's own lack lookahead, and number their groups differently.
type pattern struct {
	source expression
	// compiled is nil if source depends on a claim.
	compiled *regexp2.Regexp
}

func compile(text string) (*regexp2.Regexp, error) {
	if len(text) > maxPatternBytes {
		return nil, fmt.Errorf("the pattern is longer than %d bytes", maxPatternBytes)
	}
	compiled, err := regexp2.Compile(text)
	if err != nil {
		return nil, fmt.Errorf("the pattern is not valid: %.200w", err)
	}
	compiled.MatchTimeout = maxPatternTime
	return compiled, nil
}

func (r *run) compiled(p *pattern) (*regexp2.Regexp, error) {
	if p.compiled != nil {
		return p.compiled, nil
	}
	text, err := r.value(p.source)
	if err != nil {
		return nil, err
	}
	var compiled *regexp2.Regexp
	var invalid error
	err = r.timed(func() error {
		compiled, invalid = compile(text)
		return nil
	})
	if invalid != nil {
		// The library's error would repeat the claim's value.
		return nil, errors.New("the pattern that it made from a claim is not valid")
	}
	return compiled, err
}

// timed counts the time of a step against the run's allowance. A step fails only by running away.
func (r *run) timed(step func() error) error {
	start := time.Now()
	err := step()
	r.patternTime += time.Since(start)
	if err != nil || r.patternTime > maxPatternTime {
		return errSlowPatterns
	}
	return nil
}

// matches reports whether the pattern is found anywhere in text.
func (r *run) matches(p *pattern, text string) (found bool, err error) {
	compiled, err := r.compiled(p)
	if err != nil {
		return false, err
	}
	err = r.timed(func() (err error) {
		found, err = compiled.MatchString(text)
		return err
	})
	return found, err
}

// replace replaces every match, as Regex.Replace does.
func (r *run) replace(replacement *replacement) (result string, err error) {
	input, inputErr := r.value(replacement.input)
	with, withErr := r.value(replacement.with)
	compiled, err := r.compiled(replacement.pattern)
	if err := cmp.Or(inputErr, withErr, err); err != nil {
		return "", err
	}
	count, err := r.countMatches(compiled, input)
	if err != nil {
		return "", err
	}
	// Each $ may stand for the whole input.
	if count*(len(with)+strings.Count(with, "$")*len(input)) > maxReplacedBytes {
		return "", fmt.Errorf("%w: a replacement could come to more than %d bytes", ErrLimit, maxReplacedBytes)
	}
	err = r.timed(func() (err error) {
		result, err = compiled.Replace(input, with, -1, -1)
		return err
	})
	return result, err
}

// countMatches times each match. The library's own limit starts anew with each.
func (r *run) countMatches(compiled *regexp2.Regexp, input string) (count int, err error) {
	var match *regexp2.Match
	err = r.timed(func() (err error) {
		match, err = compiled.FindStringMatch(input)
		return err
	})
	for ; err == nil && match != nil; count++ {
		err = r.timed(func() (err error) {
			match, err = compiled.FindNextMatch(match)
			return err
		})
	}
	return count, err
}

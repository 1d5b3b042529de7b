package userfile

import (
	"fmt"
	"slices"
	"strings"
)

// Errors are the flaws of a file, by line.
type Errors struct {
	first []string
	count int
}

// Add records a flaw.
func (e *Errors) Add(line int, err error) {
	const shown = 20
	e.count++
	if e.count <= shown {
		e.first = append(e.first, fmt.Sprintf("line %d: %v", line, err))
	}
}

// Lines returns the first flaws, and says if there are more.
func (e *Errors) Lines() []string {
	if more := e.count - len(e.first); more > 0 {
		return append(slices.Clone(e.first), fmt.Sprintf("and %d more", more))
	}
	return e.first
}

func (e *Errors) Error() string { return strings.Join(e.Lines(), "; ") }

// OrNil returns nil if there are no flaws.
func (e *Errors) OrNil() error {
	if e.count == 0 {
		return nil
	}
	return e
}

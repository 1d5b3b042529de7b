package main

import (
	"fmt"
	"io"
	"time"

	"github.com/urfave/cli/v2"
)

// A progress reports on a long job: once a second, and at its end.
type progress struct {
	w           io.Writer
	unit        string
	done, total int
	next        time.Time
}

func newProgress(c *cli.Context, unit string, total int) *progress {
	return &progress{w: c.App.ErrWriter, unit: unit, total: total, next: time.Now().Add(time.Second)}
}

func (p *progress) step() {
	if p.done++; p.total > 1 && (p.done == p.total || time.Now().After(p.next)) {
		fmt.Fprintf(p.w, "%d of %d %s\n", p.done, p.total, p.unit)
		p.next = time.Now().Add(time.Second)
	}
}

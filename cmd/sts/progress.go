package main

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/service/admin"
)

// newProgress reports on a long job: once a second, and at its end.
func newProgress(c *cli.Context, unit string) admin.Progress {
	next := time.Now().Add(time.Second)
	return func(done, total int) {
		if total > 1 && (done == total || time.Now().After(next)) {
			fmt.Fprintf(c.App.ErrWriter, "%d of %d %s\n", done, total, unit)
			next = time.Now().Add(time.Second)
		}
	}
}

// Mutate lists the refusal conditions that can be disabled without any test failing.
//
// It builds the tests once, with a switch around each condition. One pass records which tests make which
// conditions true. Then it disables each condition in turn, and runs only those tests.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
)

const usage = `usage: mutate [flags] PACKAGE...

Lists the refusal conditions in the packages that no test notices being disabled.
Run it in the module's root. It changes no source file. The exit status is 1 if any survives.

  mutate ./internal/xml/xmlenc
  mutate -tests './internal/server/... ./relyingparty' ./internal/service/...

`

type options struct {
	// root is the folder that the package patterns start from.
	root           string
	mutated, tests []string
	skip           string
	listOnly       bool
}

func main() {
	o := options{root: "."}
	tests := flag.String("tests", "", "the `packages` whose tests count, separated by spaces (default: those mutated)")
	flag.StringVar(&o.skip, "skip", "", "leave out the tests whose names match this `regexp`")
	flag.BoolVar(&o.listOnly, "list", false, "list the conditions and run nothing")
	flag.Usage = func() {
		fmt.Fprint(os.Stderr, usage)
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() == 0 {
		flag.Usage()
		os.Exit(2)
	}
	o.mutated = flag.Args()
	o.tests = o.mutated
	if *tests != "" {
		o.tests = strings.Fields(*tests)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	survivors, err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(2)
	}
	if survivors > 0 {
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, out io.Writer) (survivors int, err error) {
	scratch, err := os.MkdirTemp("", "mutate-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(scratch)

	conditions, overlay, err := instrument(ctx, o, scratch)
	if err != nil {
		return 0, err
	}
	if o.listOnly {
		for _, c := range conditions {
			fmt.Fprintf(out, "%s: %s\n", c.id, c.text)
		}
		return 0, nil
	}
	tests, err := buildTests(ctx, o, overlay, scratch)
	if err != nil {
		return 0, err
	}
	testsByCondition, err := trace(ctx, tests, scratch, out)
	if err != nil {
		return 0, err
	}
	for _, c := range conditions {
		result := disable(ctx, c, testsByCondition[c.id])
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if result != noticed {
			fmt.Fprintf(out, "%s: %s: %s\n", c.id, result, c.text)
		}
		if result == neverTrue || result == unnoticed {
			survivors++
		}
	}
	fmt.Fprintf(out, "%d of %d conditions survive\n", survivors, len(conditions))
	return survivors, nil
}

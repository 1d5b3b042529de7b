package testenv

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var grow = flag.Bool("grow", false, "add what is new to the lists in testdata/released")

// Released returns the lines of a list in testdata/released.
func Released(t testing.TB, name string) []string {
	t.Helper()
	text := string(Read(t, releasedPath(name)))
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

// OnlyGrows compares what the product offers with a list in testdata/released.
// A line on the list is a promise, and no run removes one. A new line must be
// promised on purpose, by running the test with -grow.
func OnlyGrows(t testing.TB, name string, offered []string) {
	t.Helper()
	promised := Released(t, name)
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("promised in %s, but gone: %s", name, line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) && !*grow {
			t.Errorf("not in %s; run this test with -grow to promise it: %s", name, line)
		}
	}
	if *grow {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
		OK(t, os.WriteFile(releasedPath(name), []byte(strings.Join(all, "\n")+"\n"), 0o600))
	}
}

func releasedPath(name string) string { return filepath.Join(Root(), "testdata", "released", name) }

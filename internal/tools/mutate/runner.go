package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A test is a top-level test, example or fuzz target in a built test binary.
type test struct {
	binary, dir, name string
	// duration is how long it takes with nothing disabled.
	duration time.Duration
}

// An outcome is what the tests made of a disabled condition.
type outcome string

const (
	noticed   outcome = "noticed"
	neverTrue outcome = "never true"
	unnoticed outcome = "unnoticed"
	// timedOut counts as noticed, but is shown, because a busy machine can cause it too.
	timedOut outcome = "timed out"
)

func buildTests(ctx context.Context, o options, overlay, scratch string) ([]test, error) {
	skip, err := regexp.Compile(cmp.Or(o.skip, "^$"))
	if err != nil {
		return nil, err
	}
	packages, err := listPackages(ctx, o.root, o.tests)
	if err != nil {
		return nil, err
	}
	var tests []test
	for i, p := range packages {
		if len(p.TestGoFiles)+len(p.XTestGoFiles) == 0 {
			continue
		}
		binary := filepath.Join(scratch, fmt.Sprintf("%d.test.exe", i))
		args := []string{"test", "-c", "-vet=off", "-ldflags=-s -w", "-overlay", overlay, "-o", binary, p.ImportPath}
		if _, err := goCommand(ctx, o.root, args...); err != nil {
			return nil, err
		}
		list := exec.CommandContext(ctx, binary, "-test.list", "^(Test|Example|Fuzz)") //nolint:gosec // Built above.
		list.Dir = p.Dir
		names, err := list.Output()
		if err != nil {
			return nil, fmt.Errorf("listing the tests of %s: %w", p.ImportPath, err)
		}
		for name := range strings.FieldsSeq(string(names)) {
			if !skip.MatchString(name) {
				tests = append(tests, test{binary: binary, dir: p.Dir, name: name})
			}
		}
	}
	return tests, nil
}

// run runs the test alone, with one more environment variable.
func (t test) run(ctx context.Context, timeout time.Duration, variable string) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	//nolint:gosec // buildTests built it.
	command := exec.CommandContext(ctx, t.binary, "-test.failfast", "-test.run", "^"+t.name+"$")
	command.Dir = t.dir
	// A proxy that cannot be found stops requests to other hosts' IP addresses. Loopback never uses a proxy.
	command.Env = append(os.Environ(), variable,
		"HTTP_PROXY=proxy.invalid", "HTTPS_PROXY=proxy.invalid", "NO_PROXY=localhost")
	err := command.Run()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// trace runs each test once. For each condition's ID, it returns the tests that make it true, quickest first.
func trace(ctx context.Context, tests []test, scratch string, out io.Writer) (map[string][]test, error) {
	path := filepath.Join(scratch, "trace")
	testsByCondition := map[string][]test{}
	for _, t := range tests {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return nil, err
		}
		start := time.Now()
		err := t.run(ctx, 10*time.Minute, "MUTATE_TRACE="+path)
		t.duration = time.Since(start)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			fmt.Fprintf(out, "%s in %s is left out: it fails with nothing disabled\n", t.name, t.dir)
			continue
		}
		ids, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(string(ids)) {
			id := strings.TrimSpace(line)
			if !slices.Contains(testsByCondition[id], t) { // Each process that a test starts records its own.
				testsByCondition[id] = append(testsByCondition[id], t)
			}
		}
	}
	for _, tests := range testsByCondition {
		slices.SortFunc(tests, func(a, b test) int { return cmp.Compare(a.duration, b.duration) })
	}
	return testsByCondition, nil
}

// disable runs tests without a condition, until one fails.
func disable(ctx context.Context, c condition, tests []test) outcome {
	if len(tests) == 0 {
		return neverTrue
	}
	for _, t := range tests {
		err := t.run(ctx, 5*t.duration+10*time.Second, "MUTATE_DISABLE="+c.id)
		if errors.Is(err, context.DeadlineExceeded) {
			return timedOut
		}
		if err != nil {
			return noticed
		}
	}
	return unnoticed
}

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "example.com/cardbridge/internal/testenv"
)

func TestWhichConditionsAreRefusals(t *testing.T) {
	for name, c := range map[string]struct {
		body string
		want []string
	}{
		"a new error":        {`if a { return errors.New("no") }`, []string{"a"}},
		"a sentinel":         {`if a { err = store.ErrBusy }`, []string{"a"}},
		"an error type":      {`if a { return &WeakError{Name: a} }`, []string{"a"}},
		"a recorded failure": {`if a { r.Failf("no") }`, []string{"a"}},
		"a refusal":          {`if a { return refusal.New(refusal.Replay, "no") }`, []string{"a"}},
		"a wrapped refusal":  {`if err != nil { return refusal.Wrap(refusal.Replay, err) }`, []string{"err != nil"}},
		"an added cause":     {`if a { return told.Because("no") }`, []string{"a"}},
		"a failed sign-in":   {`if a { return authn.Failure("", "no") }`, []string{"a"}},
		"a bad message":      {`if a { return visit.BadMessagef("no") }`, []string{"a"}},
		"a mismatch":         {`if a { return mismatch(Untrusted, "no", b, c) }`, []string{"a"}},
		"a refusal's reason": {`if a { ok = refusal.Is(err, refusal.Replay) }`, nil},
		"a false result":     {`if a { return nil, false }`, []string{"a"}},
		"alternatives":       {`if a || (b || c && d) { return ErrNo }`, []string{"a", "b", "c && d"}},
		"inner alternatives": {`if a && (b || c) { return ErrNo }`, []string{"b", "c"}},
		"cases":              {`switch { case a, b: return ErrNo; case c: return nil }`, []string{"a", "b"}},
		"a replaced error":   {`if err != nil { return ErrNo }`, []string{"err != nil"}},
		"a wrapped error":    {`if err != nil { return fmt.Errorf("reading: %w", err) }`, nil},
		"a nested refusal":   {`if a { if b { return ErrNo } }`, []string{"b"}},
		"a switch on values": {`switch a { case 1: return ErrNo }`, nil},
		"a network guard":    {`if a || !loopback.OrHTTPS(u) { return ErrNo }`, []string{"a"}},
	} {
		t.Run(name, func(t *testing.T) {
			conditions, err := findConditions("p.go", []byte("package p; func f() { "+c.body+" }"))
			OK(t, err)
			var got []string
			for _, condition := range conditions {
				got = append(got, condition.text)
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

const sampleSource = `package sample

import "errors"

func Check(n int) error {
	if n == 1 || n == 2 || n == 3 {
		return errors.New("refused")
	}
	return nil
}
`

const sampleTests = `package sample

import "testing"

func TestOneIsRefused(t *testing.T) {
	if Check(1) == nil {
		t.Fail()
	}
}

func TestTwoIsNotLookedAt(t *testing.T) { Check(2) }

func TestBroken(t *testing.T) { t.Error(Check(3)) }
`

func TestSurvivorsAreListed(t *testing.T) {
	Tool(t, "go")
	root := t.TempDir()
	files := map[string]string{"go.mod": "module sample\ngo 1.26\n", "a.go": sampleSource, "a_test.go": sampleTests}
	for name, content := range files {
		OK(t, os.WriteFile(filepath.Join(root, name), []byte(content), 0o600))
	}
	var out strings.Builder
	survivors, err := run(t.Context(), options{root: root, mutated: []string{"."}, tests: []string{"."}}, &out)
	OK(t, err)
	Equal(t, survivors, 2)
	warning, report, _ := strings.Cut(out.String(), "\n")
	Contains(t, warning, "TestBroken", "left out")
	want := "a.go:6:15: unnoticed: n == 2\na.go:6:25: never true: n == 3\n2 of 3 conditions survive\n"
	if diff := cmp.Diff(want, report); diff != "" {
		t.Error(diff)
	}
}

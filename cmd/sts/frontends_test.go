package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "example.com/cardbridge/internal/testenv"
)

// An operation is one thing that an admin asks for, in the words of each front end that offers it.
type operation struct {
	name string
	// given is a command line that runs first.
	given               string
	shell, api, console string
	// Exactly one of these is set. stores matches a record that is new or changed, removes one that is gone,
	// and refusal is part of the answer.
	stores, removes, refusal string
}

// TestEveryFrontEndDoesTheSame runs each operation through each front end that offers it, on its own copy of one
// installation. All must store the same records, or all refuse for the same reason and store nothing.
func TestEveryFrontEndDoesTheSame(t *testing.T) {
	f := newFixture(t)
	operations := slices.Concat(userOperations, partyOperations, nameOperations, issuerOperations, otherOperations)
	for _, op := range operations {
		t.Run(op.name, func(t *testing.T) { op.tryEverywhere(t, f) })
	}
}

func (op operation) tryEverywhere(t *testing.T, f *fixture) {
	var first []string
	for _, front := range []struct {
		name, request string
		send          func(*install, string) outcome
	}{
		{"command line", op.shell, (*install).throughShell},
		{"API", op.api, (*install).throughAPI},
		{"console", op.console, (*install).throughConsole},
	} {
		if front.request == "" {
			continue
		}
		t.Run(front.name, func(t *testing.T) {
			at := f.copy(t)
			if op.given != "" {
				at.mustRun(op.given)
			}
			before := at.stored()
			answer := front.send(at, front.request)
			after := at.stored()
			op.check(t, answer, before, after)
			if !answer.refused {
				Contains(t, at.lastActor(), front.name)
			}
			if first == nil {
				first = after
			}
			if diff := cmp.Diff(first, after); diff != "" {
				t.Errorf("-the first front end +this one:\n%s", diff)
			}
		})
	}
}

func (op operation) check(t *testing.T, answer outcome, before, after []string) {
	t.Helper()
	if answer.refused != (op.refusal != "") {
		t.Fatalf("refused is %v:\n%s", answer.refused, answer.text)
	}
	has := func(records []string, pattern string) bool {
		return slices.ContainsFunc(records, regexp.MustCompile(pattern).MatchString)
	}
	switch {
	case answer.refused:
		Contains(t, strings.ToLower(answer.text), strings.ToLower(op.refusal))
		if diff := cmp.Diff(before, after); diff != "" {
			t.Errorf("a refusal changed records:\n%s", diff)
		}
	case op.removes != "":
		if !has(before, op.removes) || has(after, op.removes) {
			t.Errorf("%s was not removed:\n%s", op.removes, strings.Join(after, "\n"))
		}
	case has(before, op.stores) || !has(after, op.stores):
		t.Errorf("%s was not stored:\n%s", op.stores, strings.Join(after, "\n"))
	}
}

func TestTheShellMayLockTheLastAdminOutAndWarns(t *testing.T) {
	f := newFixture(t)
	for _, line := range []string{
		"user remove root", "user update root --admin=false", "user update root --disabled",
		"user update root --remove-password",
	} {
		t.Run(line, func(t *testing.T) { Contains(t, f.copy(t).mustRun(line), "warning: no admin") })
	}
	Lacks(t, f.copy(t).mustRun("user remove alice"), "warning")
}

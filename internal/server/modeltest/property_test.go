// Package modeltest_test runs random histories against a real service, and compares each answer with a model's.
package modeltest_test

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/cardbridge/internal/testenv"
)

// steps has what can happen next, each with how often it does.
var steps = []struct {
	weight int
	take   func(*machine)
}{
	{1, (*machine).addOrRemoveUser},
	{1, (*machine).disableOrEnableUser},
	{1, (*machine).changePassword},
	{1, (*machine).removeOrRestoreCertificate},
	{2, (*machine).changeEmail},
	{1, (*machine).replaceCard},
	{3, (*machine).linkOrUnlink},
	{1, (*machine).removeOrRestorePartner},
	{4, (*machine).restoreAll},
	{2, (*machine).changePartner},
	{5, (*machine).changeSite},
	{1, (*machine).changeClient},
	{2, (*machine).publishAggregate},
	{1, (*machine).wait},

	{14, (*machine).issue},
	{10, (*machine).delegate},
	{4, (*machine).convert},
	{6, (*machine).exchangeByOAuth},
	{6, (*machine).renew},
	{3, (*machine).cancel},

	{4, (*machine).signInAtThePage},
	{3, (*machine).signInByToken},
	{7, (*machine).signInUpstream},
	{24, (*machine).visitSite},
	{3, (*machine).signInByECP},
	{6, (*machine).queryAuthentication},
	{3, (*machine).signOut},
}

// TestTheServiceAgreesWithItsModel holds that nobody gets a token that the model forbids or is refused one that it
// allows, that two subjects never share a name identifier at a site, and that nothing outlives its source.
// For a longer search, give -rapid.seed and -rapid.checks.
func TestTheServiceAgreesWithItsModel(t *testing.T) {
	setDefault(t, "rapid.checks", "10")
	setDefault(t, "rapid.steps", "300")
	var weighted []func(*machine)
	for _, step := range steps {
		weighted = append(weighted, slices.Repeat([]func(*machine){step.take}, step.weight)...)
	}
	counts := tally{}
	testenv.Property(t, func(rt *rapid.T) {
		m := newMachine(run{t, rt}, counts)
		rt.Repeat(map[string]func(*rapid.T){
			"step": func(*rapid.T) {
				m.service.Clock.Advance(time.Second)
				pick(m, weighted...)(m)
			},
			"": func(*rapid.T) { m.checkInvariants() },
		})
	})
	counts.check(t)
}

func setDefault(t *testing.T, name, value string) {
	t.Helper()
	if f := flag.Lookup(name); f.Value.String() == f.DefValue {
		testenv.OK(t, f.Value.Set(value))
	}
}

// A run is a test that lasts for one history, so that its service stops with it and rapid sees its failures.
type run struct {
	testing.TB
	rapid *rapid.T
}

func (r run) Cleanup(f func())                  { r.rapid.Cleanup(f) }
func (r run) Context() context.Context          { return r.rapid.Context() }
func (r run) Logf(format string, args ...any)   { r.rapid.Logf(format, args...) }
func (r run) Fatalf(format string, args ...any) { r.rapid.Fatalf(format, args...) }

// evenly draws a number bit by bit. The numbers that rapid draws whole are mostly small.
var evenly = rapid.Custom(func(t *rapid.T) (number int) {
	for range 12 {
		number *= 2
		if rapid.Bool().Draw(t, "bit") {
			number++
		}
	}
	return number
})

func pick[T any](m *machine, options ...T) T {
	return options[evenly.Draw(m.t.rapid, "choice")%len(options)]
}

func (m *machine) oneIn(n int) bool { return evenly.Draw(m.t.rapid, "chance")%n == n-1 }

// prefer mostly picks an option that fits, so that histories get somewhere.
func prefer[T any](m *machine, options []T, fits func(T) bool) T {
	fitting := slices.DeleteFunc(slices.Clone(options), func(option T) bool { return !fits(option) })
	if len(fitting) == 0 || m.oneIn(5) {
		return pick(m, options...)
	}
	return pick(m, fitting...)
}

// judge compares the service's answer with the model's verdict. refusal is nil if the request was granted.
func (m *machine) judge(kind string, v verdict, refusal error) {
	m.t.Logf("    %s is %s; refusal: %v", kind, v, refusal)
	m.counts.add(kind, v)
	switch {
	case refusal == nil && v.isForbidden():
		m.t.Fatalf("%s was granted, and is %s", kind, v)
	case refusal != nil && v.isAllowed():
		lines := strings.Split(strings.TrimSpace(m.service.Log.String()), "\n")
		m.t.Logf("the service logged %s", lines[len(lines)-1])
		m.t.Fatalf("%s was refused, and the model allows it", kind)
	}
}

// A tally counts the verdicts on each kind of request.
type tally map[string]struct{ allowed, forbidden, open int }

func (c tally) add(kind string, v verdict) {
	count := c[kind]
	switch {
	case v.isForbidden():
		count.forbidden++
	case v.open:
		count.open++
	default:
		count.allowed++
	}
	c[kind] = count
}

// check fails if the histories were too poor to show anything about some kind of request.
func (c tally) check(t *testing.T) {
	t.Helper()
	const kinds = 21
	if len(c) < kinds {
		t.Errorf("only %d of the %d kinds of request were made", len(c), kinds)
	}
	for _, kind := range slices.Sorted(maps.Keys(c)) {
		count := c[kind]
		line := fmt.Sprintf("%s: %d allowed, %d forbidden, %d open", kind, count.allowed, count.forbidden, count.open)
		t.Log(line)
		total := count.allowed + count.forbidden + count.open
		if count.allowed*10 < total || count.forbidden == 0 {
			t.Errorf("too one-sided: %s", line)
		}
	}
}

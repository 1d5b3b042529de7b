package interop

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

// stuckUser is an entry that slapd finds at once, but whose password it takes ten minutes to refuse.
const stuckUser = "dn: cn=stuck," + suffix + "\nobjectClass: inetOrgPerson\nobjectClass: errAuxObject\nuid: stuck\nsn: Example\n" +
	"errOp: bind\nerrCode: 49\nerrSleepTime: 600\n"

func serviceWithDirectory(t *testing.T) *service {
	t.Helper()
	s := startService(t)
	address := FreeAddress(t)
	slapd, certificate := newSlapd(t, directoryEntries()+stuckUser, "ldaps://"+address)
	slapd.pid = new(int)
	slapd.background(t, address)
	t.Cleanup(func() { _ = syscall.Kill(*slapd.pid, syscall.SIGKILL) }) // It would wait for its sleepers.
	s.sts("directory", "add", "corp", "--url", "ldaps://"+address, "--ca", certificate, "--base-dn", suffix,
		"--bind-dn", "cn=service,"+suffix, "--password-stdin", "--timeout", "1m")
	return s
}

// guessAtOnce counts the answers that hold words. The guesses run until they are answered or ctx is done.
func (s *service) guessAtOnce(ctx context.Context, name string, guesses int, words string) (*atomic.Int32, *sync.WaitGroup) {
	count := new(atomic.Int32)
	group := new(sync.WaitGroup)
	for range guesses {
		caller := wstrust.Client{URL: s.url + "/trust", HTTPClient: s.httpClient(), Username: name, Password: "guess"}
		group.Go(func() {
			if _, err := caller.Issue(ctx, wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer}); strings.Contains(fmt.Sprint(err), words) {
				count.Add(1)
			}
		})
	}
	return count, group
}

func TestGuessesSentAtOnceDoNotAllReachTheDirectory(t *testing.T) {
	s := serviceWithDirectory(t)
	const guesses, allowed, atOnce = 60, 2, 4
	s.sts("config", "set", "account-failures", fmt.Sprint(allowed))
	throttled, group := s.guessAtOnce(t.Context(), "carol", guesses, "many failed attempts")
	group.Wait()
	if checked := guesses - throttled.Load(); checked < allowed || checked >= allowed+atOnce {
		t.Errorf("%d guesses were checked, want %d to %d", checked, allowed, allowed+atOnce-1)
	}
}

func TestAStuckDirectoryHoldsUpNoOtherUser(t *testing.T) {
	s := serviceWithDirectory(t)
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	const guesses, room = 140, 4 + 64
	shed, group := s.guessAtOnce(ctx, "stuck", guesses, "Try again later")
	Eventually(t, func() bool { return shed.Load() >= guesses-room })
	OK(t, s.issueAs(s.httpClient(), "alice", awkwardPassword))
	Equal(t, shed.Load(), guesses-room) // So the others are still waiting.
	giveUp()
	group.Wait()
}

package interop

import (
	"crypto"
	"fmt"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/ns"
	. "example.com/cardbridge/internal/testenv"
)

// cpu returns the processor time of all the server's threads.
func (s *service) cpu() (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprint("/proc/", s.pid, "/task/*/schedstat"))
	OK(s.t, err)
	for _, thread := range threads {
		nanoseconds, err := strconv.ParseInt(strings.Fields(string(Read(s.t, thread)))[0], 10, 64)
		OK(s.t, err)
		total += time.Duration(nanoseconds)
	}
	return total
}

// issuing is a race entry that is timed by the server's processor time.
func (s *service) issuing(name string) entry {
	client := s.httpClient()
	OK(s.t, s.issueAs(client, "alice", awkwardPassword))
	return entry{name, func() time.Duration {
		start := s.cpu()
		timed(s.t, func() error { return s.issueAs(client, "alice", awkwardPassword) })()
		return s.cpu() - start
	}}
}

func (s *service) populate(users, parties int) *service {
	list, aggregate := []byte("username,givenname\n"), fmt.Appendf(nil, "<EntitiesDescriptor xmlns=%q>", ns.MD)
	for i := range users {
		list = fmt.Appendf(list, "user%d,Name\n", i)
	}
	for i := range parties {
		aggregate = fmt.Appendf(aggregate, `<EntityDescriptor entityID="urn:sp:%d"><SPSSODescriptor/></EntityDescriptor>`, i)
	}
	s.sts("user", "import", Write(s.t, "users.csv", list))
	s.sts("rp", "add", "--all", "--metadata", Write(s.t, "all.xml", append(aggregate, "</EntitiesDescriptor>"...)))
	return s
}

func BenchmarkIssuing(b *testing.B) {
	usual, large, fast, curve := newService(b).populate(10, 10), newService(b).populate(100_000, 10_000), newService(b), newService(b)
	fast.program = filepath.Join(b.TempDir(), "sts")
	run(b, "go", "build", "-C", Root(), "-tags", "libcrypto", "-o", fast.program, "./cmd/sts")
	curve.sts("key", "rotate", "--type", "ecdsa", "--after", "0s")
	for _, s := range []*service{usual, large, fast, curve} {
		s.serve()
	}
	key, digest, client := Pair(b, "issuer").Key, make([]byte, 32), usual.httpClient()
	race(b,
		entry{"one RSA signature in Go", timed(b, func() error { _, err := key.Sign(nil, digest, crypto.SHA256); return err })},
		usual.issuing("issue, repeat login"), large.issuing("the same with 100,000 users and 10,000 RPs"),
		fast.issuing("the same with libcrypto"), curve.issuing("the same with ECDSA P-256"),
		entry{"issue, first login", func() time.Duration { return usual.firstLogin(client) * batch }},
	)
}

// firstLogin returns the processor time for a password that is not remembered.
func (s *service) firstLogin(client *http.Client) time.Duration {
	s.sts("user", "update", "user1", "--password-stdin")
	start := s.cpu()
	OK(s.t, s.issueAs(client, "user1", awkwardPassword))
	return s.cpu() - start
}

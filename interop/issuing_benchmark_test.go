package interop

import (
	"crypto"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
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

// issuing is a race entry for so many callers at once, timed by the server's processor time.
func (s *service) issuing(name string, callers int) entry {
	work := s.callers(callers)
	return entry{name, func() time.Duration {
		start := s.cpu()
		work()
		return (s.cpu() - start) / batch
	}}
}

// throughput is issuing, timed by the clock.
func (s *service) throughput(name string) entry {
	work := s.callers(busy)
	return entry{name, func() time.Duration {
		start := time.Now()
		work()
		return time.Since(start) / batch
	}}
}

// busy is how many callers keep a server from idling between requests, as in `sts bench`.
const busy = 4

const batch = 200

// callers returns work that gets one batch of tokens. It sends ready-made requests, to leave the processors to the server.
func (s *service) callers(count int) func() {
	request := s.request()
	clients := make([]*http.Client, count)
	for i := range clients {
		clients[i] = s.httpClient()
		OK(s.t, s.issueAs(clients[i], "alice", awkwardPassword))
	}
	return func() {
		var group sync.WaitGroup
		for _, client := range clients {
			group.Go(func() {
				for range batch / count {
					if status, answer := s.post(client, request); status != http.StatusOK {
						s.t.Error(answer)
						return
					}
				}
			})
		}
		group.Wait()
	}
}

// request returns the message with which the library's client asks for alice's token.
func (s *service) request() (message string) {
	recorder := httptest.NewTLSServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // Then the server refuses it.
		message = strings.ReplaceAll(string(body), "https://"+r.Host, s.url)
	}))
	defer recorder.Close()
	caller := wstrust.Client{URL: recorder.URL + "/trust", HTTPClient: recorder.Client(), Username: "alice", Password: awkwardPassword}
	_, _ = caller.Issue(s.t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
	return message
}

func (s *service) populate(users, parties int) *service {
	list := []byte("username,givenname\n")
	aggregate := fmt.Appendf(nil, "<EntitiesDescriptor xmlns=%q>", ns.MD)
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
	usual := newService(b).populate(10, 10)
	fast := newService(b)
	curve := newService(b)
	fast.program = filepath.Join(b.TempDir(), "sts")
	run(b, "go", "build", "-C", Root(), "-tags", "libcrypto", "-o", fast.program, "./cmd/sts")
	curve.sts("key", "rotate", "--type", "ecdsa", "--after", "0s")
	for _, s := range []*service{usual, fast, curve} {
		s.serve()
	}
	key := Pair(b, "issuer").Key
	digest := make([]byte, 32)
	client := usual.httpClient()
	race(b,
		entry{"one RSA signature in Go", timed(b, batch, func() error { _, err := key.Sign(nil, digest, crypto.SHA256); return err })},
		usual.issuing("issue, repeat login", busy), usual.issuing("the same for one caller at a time", 1),
		fast.issuing("the same with libcrypto", busy), curve.issuing("the same with ECDSA P-256", busy),
		entry{"issue, first login", func() time.Duration { return usual.firstLogin(client) }},
	)
}

func BenchmarkScale(b *testing.B) {
	usual := newService(b).populate(10, 10)
	large := newService(b).populate(100_000, 10_000)
	usual.serve()
	large.serve()
	race(b, usual.throughput("a token, with 10 users and 10 RPs"), large.throughput("with 100,000 users and 10,000 RPs"))
}

// firstLogin returns the processor time for a password that is not remembered.
func (s *service) firstLogin(client *http.Client) time.Duration {
	s.sts("user", "update", "user1", "--password-stdin")
	start := s.cpu()
	OK(s.t, s.issueAs(client, "user1", awkwardPassword))
	return s.cpu() - start
}

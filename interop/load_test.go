package interop

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

// memory returns one of the server's figures in MiB, such as VmHWM for its peak.
func (s *service) memory(name string) float64 {
	kibibytes, err := strconv.ParseFloat(regexp.MustCompile(name + `:\s*(\d+)`).FindStringSubmatch(string(Read(s.t, fmt.Sprint("/proc/", s.pid, "/status"))))[1], 64)
	OK(s.t, err)
	return kibibytes / 1024
}

func (s *service) issueAs(client *http.Client, name, password string) error {
	caller := wstrust.Client{URL: s.url + "/trust", HTTPClient: client, Username: name, Password: password}
	_, err := caller.Issue(s.t.Context(), wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer})
	return err
}

func TestAFloodOfWrongPasswordsIsShedAndKnownCallersGetThrough(t *testing.T) {
	s := newService(t, "GOMAXPROCS=2")
	s.flood(1000, func(client *http.Client, i int) string {
		fault, ok := errors.AsType[*wstrust.Fault](s.issueAs(client, fmt.Sprint("nobody", i), "wrong"))
		if !ok {
			t.Error("a wrong password got no fault")
			return ""
		}
		return fault.Error()
	})
}

func TestAFloodOfLargeMessagesIsShedToo(t *testing.T) {
	s := newService(t, "GOMAXPROCS=2")
	message := fmt.Sprintf("<Envelope xmlns=%q><Body>%s</Body></Envelope>", ns.SOAP12, strings.Repeat("<a>text of some length</a>", 40_000))
	s.flood(200, func(client *http.Client, _ int) string {
		_, answer := s.post(client, message)
		return answer
	})
}

func (s *service) post(client *http.Client, message string) (status int, answer string) {
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, s.url+"/trust", strings.NewReader(message))
	var response *http.Response
	if err == nil {
		response, err = client.Do(request)
	}
	if err != nil {
		s.t.Error(err)
		return 0, ""
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body) // Then it lacks what is looked for.
	return response.StatusCode, string(text)
}

// flood has so many strangers ask at once, each on a connection of its own.
func (s *service) flood(flood int, ask func(client *http.Client, i int) (answer string)) {
	t := s.t
	metrics := FreeAddress(t)
	scraper := s.agent()
	s.sts("config", "set", "address-failures", "10000") // As if they came from many addresses.
	s.serve("--metrics-listen", metrics)
	goroutines := func() int {
		count, err := strconv.Atoi(regexp.MustCompile(`\ngo_goroutines (\d+)`).FindStringSubmatch(scraper.Get("http://" + metrics + "/metrics").Text)[1])
		OK(t, err)
		return count
	}
	idle := s.memory("VmRSS")
	before := goroutines()
	known := s.httpClient()
	OK(t, s.issueAs(known, "alice", awkwardPassword))

	strangers := make([]*http.Client, flood)
	for i := range strangers {
		strangers[i] = s.httpClient()
		Equal(t, NewAgent(t, strangers[i]).Get(s.url+"/healthz").Status, http.StatusOK)
	}
	var shed atomic.Int32
	var group sync.WaitGroup
	for i, stranger := range strangers {
		group.Go(func() {
			if strings.Contains(ask(stranger, i), "Try again later") {
				shed.Add(1)
			}
		})
	}
	Eventually(t, func() bool { return shed.Load() > 0 })
	for range 20 {
		OK(t, s.issueAs(known, "alice", awkwardPassword))
	}
	group.Wait()
	// Memory comes back in two steps: that of the requests, and then that of their connections.
	Eventually(t, func() bool { return s.memory("VmRSS") < idle+80 })
	for _, stranger := range strangers {
		stranger.CloseIdleConnections()
	}
	Eventually(t, func() bool { return goroutines() < before+20 })
	defer func() {
		t.Logf("%d of %d shed; %.0f MiB idle, %.0f at the peak, %.0f afterwards", shed.Load(), flood, idle, s.memory("VmHWM"), s.memory("VmRSS"))
	}()
	Eventually(t, func() bool { return s.memory("VmRSS") < idle+20 })
	Equal(t, idle <= 64 && s.memory("VmHWM") <= 256, true)
}

func TestSilentConnectionsAreBoundedAndShutNobodyOut(t *testing.T) {
	s := startService(t)
	for range 5000 {
		connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "https://"))
		OK(t, err)
		t.Cleanup(func() { connection.Close() })
	}
	OK(t, s.issueAs(s.httpClient(), "alice", awkwardPassword))
	files, err := os.ReadDir(fmt.Sprint("/proc/", s.pid, "/fd"))
	OK(t, err)
	if len(files) > 4200 {
		t.Errorf("the server has %d files open, want 4,096 connections and a few more", len(files))
	}
}

func TestBench(t *testing.T) {
	s := startService(t)
	bench := s.command("bench", "--url", s.url, "--ca", s.tlsCertificate, "--user", "alice", "--password-stdin", "--applies-to", plainRP, "--duration", "300ms")
	Contains(t, bench.run(t), "tokens a second", " 0 failures", "p99")
	bench.stdin = "wrong\n"
	_, err := bench.try(t)
	Fails(t, err, "not accepted")
	Equal(t, strings.Count(s.log.String(), "wrong password") <= 1, true)
}

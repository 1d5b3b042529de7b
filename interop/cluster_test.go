package interop

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

// sibling starts another node of the same installation.
func (s *service) sibling() *service {
	s.t.Helper()
	other := *s
	address := FreeAddress(s.t)
	other.url = "https://" + address
	other.serve("--listen", address)
	return &other
}

// call returns the status and the body of a request, or 0 and the error.
func call(client *http.Client, method, address, token, body string) (int, string) {
	request, _ := http.NewRequest(method, address, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(answer)
}

func (s *service) apiToken() string {
	s.sts("user", "update", "alice", "--admin")
	return strings.Fields(s.sts("api-token", "add", "test", "--user", "alice"))[1]
}

// A writer adds users and cards through the API, and remembers those that were acknowledged.
type writer struct {
	next         atomic.Int64
	acknowledged sync.Map
	count        atomic.Int64
}

// run writes from several connections until stop is called.
func (w *writer) run(s *service, token string) (stop func()) {
	var stopped atomic.Bool
	var group sync.WaitGroup
	client := s.httpClient()
	for range 3 {
		group.Go(func() {
			for !stopped.Load() && s.t.Context().Err() == nil {
				for path, body := range map[string]string{"/users": fmt.Sprintf(`{"name":"user%d"}`, w.next.Add(1)), "/cards": `{"user":"alice"}`} {
					var made struct{ ID, Name string }
					if status, answer := call(client, "POST", s.url+"/api/v1"+path, token, body); status == http.StatusCreated && json.Unmarshal([]byte(answer), &made) == nil {
						w.acknowledged.Store(cmp.Or(made.ID, made.Name), true)
						w.count.Add(1)
					}
				}
			}
		})
	}
	return func() { stopped.Store(true); group.Wait() }
}

func (w *writer) awaitMore(t *testing.T, more int64) {
	t.Helper()
	enough := w.count.Load() + more
	Eventually(t, func() bool { return w.count.Load() >= enough })
}

func (w *writer) check(t *testing.T, s *service) {
	t.Helper()
	stored := s.sts("user", "list", "--json") + s.sts("card", "list", "--json")
	for name := range w.acknowledged.Range {
		if !strings.Contains(stored, fmt.Sprintf("%q", name)) {
			t.Fatalf("%s was acknowledged, and is gone", name)
		}
	}
}

func TestTwoNodesSharePostgreSQL(t *testing.T) {
	// The installation starts on SQLite, and moves while it serves.
	database := StartPostgres(t)
	old := startService(t)
	old.sts("rp", "add", old.url+"/metadata")
	backup := filepath.Join(t.TempDir(), "backup")
	old.sts("backup", backup)
	old.env = []string{"STS_DATABASE=" + database.NewDatabase()}
	old.sts("restore", backup)
	_, err := old.command("init", "--url", old.url).try(t)
	Fails(t, err, "already exists")
	nodes := []*service{old.sibling(), old.sibling()}
	first, _ := nodes[0].client()
	second, _ := nodes[1].client()
	wish := wstrust.Request{AppliesTo: plainRP, KeyType: proofkeys.Bearer}

	credential, err := first.Issue(t.Context(), wstrust.Request{AppliesTo: old.url + "/metadata", KeyType: proofkeys.Bearer})
	OK(t, err)
	var granted, replays atomic.Int32
	var group sync.WaitGroup
	for i := range 100 {
		client := wstrust.Client{URL: nodes[i%2].url + "/trust", HTTPClient: nodes[i%2].httpClient(), Token: credential}
		group.Go(func() {
			if _, err := client.Issue(t.Context(), wish); err == nil {
				granted.Add(1)
			} else if strings.Contains(err.Error(), "replay") {
				replays.Add(1)
			}
		})
	}
	group.Wait()
	Equal(t, fmt.Sprint(granted.Load(), replays.Load()), "1 99")

	token, err := first.Issue(t.Context(), wish)
	OK(t, err)
	OK(t, first.Cancel(t.Context(), token))
	_, err = second.Renew(t.Context(), token, 0)
	Fails(t, err, "cancelled")

	apiToken := old.apiToken()
	w := new(writer)
	stop := w.run(nodes[0], apiToken)
	w.awaitMore(t, 20)
	database.Crash()
	_, err = second.Issue(t.Context(), wish)
	fault, _ := errors.AsType[*wstrust.Fault](err)
	status, _ := call(nodes[1].httpClient(), "GET", nodes[1].url+"/readyz", "", "")
	Equal(t, fault != nil && fault.Temporary && status == http.StatusServiceUnavailable, true)
	database.Start()
	w.awaitMore(t, 20)
	stop()
	w.check(t, old)
	Eventually(t, func() bool { _, err := second.Issue(t.Context(), wish); return err == nil })
	Contains(t, old.sts("doctor"), "passes its checks")

	old.sts("config", "set", "account-failures", "1")
	first.Password = "wrong"
	_, err = first.Issue(t.Context(), wish)
	Fails(t, err, "not accepted")
	_, err = second.Issue(t.Context(), wish)
	Fails(t, err, "many failed attempts")
}

func TestNothingAcknowledgedIsLostToKill9(t *testing.T) {
	for name, database := range map[string]string{"SQLite": "", "PostgreSQL": StartPostgres(t).NewDatabase()} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, "STS_DATABASE="+database)
			w := new(writer)
			token := s.apiToken()
			for round := range int64(50) {
				server := s.command("serve").start(t)
				OK(t, server.Start())
				Eventually(t, func() bool {
					status, _ := call(s.httpClient(), "GET", s.url+"/readyz", "", "")
					return status == http.StatusOK
				})
				stop := w.run(s, token)
				w.awaitMore(t, 1+round%4)
				OK(t, server.Process.Kill())
				Fails(t, server.Wait(), "killed")
				stop()
				w.check(t, s)
			}
		})
	}
}

package dotnettest

import (
	"context"
	"crypto/tls"
	"maps"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
)

// The service had these names when the captures were made.
const (
	serviceURL = "https://localhost:19100"
	serviceID  = serviceURL + "/metadata"
)

type capture struct {
	File, Certificate, Headers string
	ValidAt                    time.Time `json:"valid_at"`
	SentAs                     string    `json:"sent_as"`
}

// A check replays a capture, and compares the result with the known answer.
type check func(s *scene)

// A scene is a service at the time of one capture, and a browser.
type scene struct {
	*ststest.Service
	*Agent
	capture
	t        *testing.T
	admin    *admin.Service
	warnings []string
}

func TestEveryDotNetCaptureGetsItsKnownAnswer(t *testing.T) {
	checks := map[string]check{}
	for _, group := range []map[string]check{metadataChecks(), siteChecks(), providerChecks(), trustChecks(), tokenChecks()} {
		maps.Copy(checks, group)
	}
	captures := Manifest[capture](t, "captures/dotnet")
	Equal(t, len(checks), len(captures))
	for _, c := range captures {
		t.Run(c.File, func(t *testing.T) {
			replay, known := checks[strings.TrimSuffix(c.File, path.Ext(c.File))]
			if !known {
				t.Fatal("it has no known answer")
			}
			replay(newScene(t, c))
		})
	}
}

func newScene(t *testing.T, c capture) *scene {
	t.Helper()
	s := &scene{Service: ststest.Start(t), capture: c, t: t}
	s.Set("url", serviceURL)
	s.Set("entity-id", serviceID)
	s.Clock.Set(c.ValidAt.Add(time.Second))
	s.admin = admin.New(s.Store)
	s.admin.Now = s.Clock.Now

	// Whatever address a capture names, every connection goes to the test's own service.
	listener := strings.TrimPrefix(s.URL, "https://")
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: s.Roots, ServerName: "127.0.0.1"},
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, listener)
		},
	}
	t.Cleanup(transport.CloseIdleConnections)
	s.Agent = NewAgent(t, &http.Client{Transport: transport})
	return s
}

func (s *scene) read(file string) string {
	s.t.Helper()
	return string(ReadShared(s.t, "captures", "dotnet", file))
}

func (s *scene) keys() []proofkeys.Key {
	s.t.Helper()
	keys, err := keyfile.PublicKeys([]byte(s.read(s.Certificate)))
	OK(s.t, err)
	return keys
}

// addParty registers a site, and has the browser stop before it goes there.
func (s *scene) addParty(entityID string, change admin.PartyChange) admin.Party {
	s.t.Helper()
	warn := func(text string) { s.warnings = append(s.warnings, text) }
	party, err := s.admin.AddParty(admin.WithCaller(s.t.Context(), admin.Caller{Warn: warn}), entityID, change)
	OK(s.t, err)
	if len(party.ReplyURLs) > 0 {
		reply, err := url.Parse(party.ReplyURLs[0])
		OK(s.t, err)
		s.Hold = reply.Host
	}
	return party
}

// request returns the capture as a browser sent it.
func (s *scene) request() *http.Request {
	s.t.Helper()
	text := strings.TrimSpace(s.read(s.File))
	method, address, _ := strings.Cut(s.SentAs, " ")
	if method == http.MethodGet {
		address = text
		text = ""
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, address, strings.NewReader(text))
	OK(s.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	OK(s.t, request.ParseForm())
	return request
}

// send has the browser bring the capture.
func (s *scene) send() Page {
	s.t.Helper()
	request := s.request()
	if request.Method == http.MethodGet {
		return s.Get(request.URL.String())
	}
	return s.Submit(Page{Action: request.URL.String(), Fields: request.PostForm})
}

func (s *scene) signIn(p Page) Page {
	s.t.Helper()
	Contains(s.t, p.Text, `name="password"`)
	return s.Submit(p, "username", "alice", "password", ststest.Password)
}

// verified checks a token of the service, as the audience would.
func (s *scene) verified(data, audience string) *relyingparty.Token {
	s.t.Helper()
	options := relyingparty.Options{
		Issuers:           new(relyingparty.IssuerPool),
		Audiences:         []string{audience},
		Now:               s.Clock.Now,
		AllowDelegation:   true,
		InsecureSkipProof: true,
	}
	options.Issuers.AddCertificate(serviceID, Pair(s.t, "signing").Certificate)
	verifier, err := relyingparty.NewVerifier(options)
	OK(s.t, err)
	token, err := verifier.Verify(s.t.Context(), []byte(data), relyingparty.Presentation{})
	OK(s.t, err)
	return token
}

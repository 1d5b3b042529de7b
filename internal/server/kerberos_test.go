package server_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/server"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/kerberos"
	"example.com/cardbridge/internal/wire/kerberos/kerberostest"
	"example.com/cardbridge/internal/xml/ns"
)

// A realm is a service that takes Kerberos tickets.
type realm struct {
	*ststest.Service
	t      *testing.T
	keytab []byte
}

func newRealm(t *testing.T) realm {
	t.Helper()
	s := ststest.Start(t)
	s.Set("default-rp", ststest.PlainRP)
	return realm{s, t, s.UseKerberos("HTTP/127.0.0.1")}
}

func (r realm) ticket(name string, boundTo *x509.Certificate) *kerberostest.Client {
	r.t.Helper()
	return kerberostest.New(r.t, kerberostest.Request{Keytab: r.keytab, At: r.Clock.Now(), Client: name, BoundTo: boundTo})
}

// addNode runs another node of the service, and returns its host and port.
func (r realm) addNode(node *server.Server) string {
	r.t.Helper()
	node.Store = r.Store
	node.Now = r.Clock.Now
	listener := Listen(r.t)
	served := make(chan error, 1)
	go func() { served <- node.Serve(r.t.Context(), listener) }()
	r.t.Cleanup(func() { OK(r.t, <-served) })
	return listener.Addr().String()
}

// An outcome is what a request for a token got, and over which TLS connection.
type outcome struct {
	granted bool
	header  http.Header
	tls     *tls.ConnectionState
}

func (r realm) askForToken(client *http.Client, base string, ticket *kerberostest.Client) outcome {
	r.t.Helper()
	message := fmt.Sprintf(`<Envelope xmlns=%q><Body><RequestSecurityToken xmlns=%q><RequestType>%[2]s/Issue</RequestType>
		<KeyType>%[2]s/Bearer</KeyType></RequestSecurityToken></Body></Envelope>`, ns.SOAP12, ns.Trust13)
	address := base + "/adfs/services/trust/13/windowstransport"
	request, err := http.NewRequestWithContext(r.t.Context(), http.MethodPost, address, strings.NewReader(message))
	OK(r.t, err)
	request.Header.Set("Authorization", ticket.Authorization())
	response, err := client.Do(request)
	OK(r.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	OK(r.t, err)
	return outcome{strings.Contains(string(body), "RequestedSecurityToken"), response.Header, response.TLS}
}

// signIn posts the sign-in page's Kerberos form, and returns the very next reply.
func (r realm) signIn(ticket *kerberostest.Client) Page {
	r.t.Helper()
	r.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ReplyURLs = []string{r.URL + "/reply"} })
	browser := NewAgent(r.t, r.HTTPClient())
	page := browser.Get(r.URL + "/wsfed?wa=wsignin1.0&wtrealm=" + url.QueryEscape(ststest.PlainRP))
	browser.Hold = "/"
	browser.Header.Set("Authorization", ticket.Authorization())
	return browser.Submit(page, "method", "kerberos")
}

func TestEveryDoorAnswersNegotiateAndChecksItsBinding(t *testing.T) {
	r := newRealm(t)
	client := r.HTTPClient()
	ticket := r.ticket("alice", nil)
	first := r.askForToken(client, r.URL, ticket)
	Equal(t, first.granted, true)
	ticket.FinishHTTP(first.header)
	ours := first.tls.PeerCertificates[0]
	other := Pair(t, "ec-client").Certificate

	t.Log("WS-Trust")
	Equal(t, r.askForToken(client, r.URL, r.ticket("alice", ours)).granted, true)
	relayed := r.askForToken(client, r.URL, r.ticket("alice", other))
	Equal(t, relayed.granted, false)
	Equal(t, relayed.header.Get("WWW-Authenticate"), "") // The relay could pass for this service with it.
	ticket = r.ticket("nobody", ours)
	fault := r.askForToken(client, r.URL, ticket)
	Equal(t, fault.granted, false)
	ticket.FinishHTTP(fault.header)

	t.Log("the sign-in page")
	ticket = r.ticket("alice", ours)
	page := r.signIn(ticket)
	Equal(t, page.Status < http.StatusBadRequest, true)
	ticket.FinishHTTP(page.Header)
	for _, refused := range []*kerberostest.Client{r.ticket("alice", other), r.ticket("nobody", ours)} {
		page = r.signIn(refused)
		Equal(t, page.Status, http.StatusUnauthorized)
		Equal(t, page.Header.Get("WWW-Authenticate"), "")
	}
}

func TestBindingsFollowARenewedCertificate(t *testing.T) {
	r := newRealm(t)
	var inForce atomic.Pointer[keyfile.Pair]
	renew := func() *x509.Certificate {
		template := keyfile.Template{Name: "node", Now: time.Now(), Validity: time.Hour, Hosts: []string{"127.0.0.1"}}
		pair, err := template.Sign(Pair(t, "ec-tls").Key)
		OK(t, err)
		inForce.Store(&pair)
		return pair.Certificate
	}
	old := renew()
	log := new(Buffer)
	node := &server.Server{Log: slog.New(slog.NewTextHandler(log, nil))}
	OK(t, node.UseCertificate(t.Context(), func(context.Context) (tls.Certificate, error) {
		return inForce.Load().TLS(), nil
	}))
	base := "https://" + r.addNode(node)
	config := &tls.Config{InsecureSkipVerify: true, ClientSessionCache: tls.NewLRUClientSessionCache(1)}
	// With one connection at most, the client waits for it and does not open another.
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config, MaxConnsPerHost: 1}}
	defer client.CloseIdleConnections()
	ask := func(boundTo *x509.Certificate) outcome {
		return r.askForToken(client, base, r.ticket("alice", boundTo))
	}

	Equal(t, ask(old).granted, true)
	client.CloseIdleConnections()
	resumed := ask(old)
	Equal(t, resumed.granted && resumed.tls.DidResume, true)

	renewed := renew()
	Eventually(t, func() bool { return strings.Contains(log.String(), "TLS certificate reloaded") })
	Equal(t, ask(old).granted, true)
	client.CloseIdleConnections()
	fresh := ask(renewed)
	Equal(t, fresh.granted, true)
	Equal(t, fresh.tls.PeerCertificates[0].Equal(renewed), true)
	Equal(t, ask(old).granted, false)
}

func TestBindingsBehindAProxyAreCheckedOnceItIsNamed(t *testing.T) {
	r := newRealm(t)
	log := new(Buffer)
	base := "http://" + r.addNode(&server.Server{
		Log: slog.New(slog.NewTextHandler(log, nil)), Proxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
	})
	proxy := Pair(t, "ec-proxy").Certificate
	other := Pair(t, "ec-client").Certificate
	client := r.HTTPClient()
	Equal(t, r.askForToken(client, base, r.ticket("alice", other)).granted, true)
	Contains(t, log.String(), "channel bindings are not checked", "sts kerberos proxy")

	r.Set("proxy-certificates", settings.CertificateHashes{kerberos.EndPoint(proxy)}.String())
	Equal(t, r.askForToken(client, base, r.ticket("alice", other)).granted, false)
	Equal(t, r.askForToken(client, base, r.ticket("alice", proxy)).granted, true)
}

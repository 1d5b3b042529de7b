package server_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"runtime"
	"strings"
	"sync"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
)

func get(t *testing.T, s *ststest.Service, path string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+path, nil)
	OK(t, err)
	request.Host = "evil.test"
	response, err := s.HTTPClient().Do(request)
	OK(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	OK(t, err)
	return fmt.Sprintf("%d %s %s", response.StatusCode, response.Header.Get("Allow"), body)
}

func TestRoutes(t *testing.T) {
	s := ststest.Start(t)
	Equal(t, get(t, s, "/healthz"), "200  ok\n")
	Contains(t, get(t, s, "/trust"), "405 POST")
	Contains(t, get(t, s, "/adfs/services/trust/14/usernamemixed"), "404")
	for _, path := range []string{"/mex", "/adfs/services/trust/mex"} {
		wsdl := get(t, s, path)
		Contains(t, wsdl, "200  <wsdl:definitions", s.URL+"/adfs/services/trust/13/usernamemixed",
			`<sp:TransportBinding xmlns:sp=`)
		Lacks(t, wsdl, "evil.test")
	}
}

func TestMetadataByTransferGet(t *testing.T) {
	s := ststest.Start(t)
	message := fmt.Sprintf(
		`<Envelope xmlns=%q><Header><Action xmlns=%q>http://schemas.xmlsoap.org/ws/2004/09/transfer/Get</Action>`+
			`<MessageID xmlns=%[2]q>urn:1</MessageID></Header><Body/></Envelope>`, ns.SOAP12, ns.WSA)
	Contains(t, s.PostTo(t, "/mex", message).Text, "transfer/GetResponse", "RelatesTo>urn:1<",
		`Dialect="`+string(ns.WSDL), "<wsdl:definitions")
	s.PostTo(t, "/mex", Replace(t, message, "/Get", "/Delete")).Refused("ActionNotSupported")
	s.PostTo(t, "/mex", "<").Refused("InvalidRequest")
}

func TestShutdownLetsARequestFinish(t *testing.T) {
	s := ststest.Start(t)
	body, writer := io.Pipe()
	stopped := make(chan error, 1)
	// The server says to continue only once its handler is reading.
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got100Continue: func() {
		go func() { stopped <- s.Stop() }()
		go func() {
			for listening(s) {
				runtime.Gosched()
			}
			_, err := io.Copy(writer, strings.NewReader("<html/>"))
			writer.CloseWithError(err)
		}()
	}})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL+"/trust", body)
	OK(t, err)
	request.Header.Set("Expect", "100-continue")
	response, err := s.HTTPClient().Do(request)
	OK(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	OK(t, err)
	Contains(t, string(answer), "expected a SOAP")
	OK(t, <-stopped)
}

func listening(s *ststest.Service) bool {
	connection, err := new(net.Dialer).Dial("tcp", strings.TrimPrefix(s.URL, "https://"))
	return err == nil && connection.Close() == nil
}

func TestWritersWaitingForTheLockHoldUpNoReader(t *testing.T) {
	s := ststest.Start(t)
	// The first request of all makes some secrets.
	Eventually(t, func() bool { return get(t, s, "/readyz") == "200  ok\n" })
	lock := s.Exec("BEGIN IMMEDIATE")
	var started, writers sync.WaitGroup
	for i := range 20 {
		started.Add(1)
		writers.Go(func() {
			started.Done()
			if _, err := s.Store.Use(t.Context(), fmt.Sprint(i), s.Clock.Now()); err != nil {
				t.Error(err)
			}
		})
	}
	started.Wait()
	for range 3 {
		Equal(t, get(t, s, "/readyz"), "200  ok\n")
	}
	OK(t, lock.Close())
	writers.Wait()
}

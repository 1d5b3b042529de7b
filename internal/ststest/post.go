package ststest

import (
	"crypto/tls"
	"io"
	"maps"
	"mime"
	"net/http"
	"strings"
	"testing"

	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Reply is the service's answer to a SOAP request.
type Reply struct {
	*soap.Envelope
	Status int
	HTTP   http.Header
	Text   string

	t testing.TB
}

// Post sends a message to /trust as it is, with these TLS client certificates.
func (s *Service) Post(t testing.TB, message string, certificates ...tls.Certificate) Reply {
	t.Helper()
	return s.PostTo(t, "/trust", message, certificates...)
}

// PostTo is Post for another path.
func (s *Service) PostTo(t testing.TB, path, message string, certificates ...tls.Certificate) Reply {
	t.Helper()
	return s.PostWith(t, path, nil, message, certificates...)
}

// PostWith is PostTo with more HTTP headers.
func (s *Service) PostWith(
	t testing.TB, path string, header http.Header, message string, certificates ...tls.Certificate,
) Reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+path, strings.NewReader(message))
	testenv.OK(t, err)
	request.Header.Set("Content-Type", "application/soap+xml; charset=utf-8")
	maps.Copy(request.Header, header)
	client := s.HTTPClient(certificates...)
	defer client.CloseIdleConnections()
	response, err := client.Do(request)
	testenv.OK(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.OK(t, err)
	if _, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type")); parameters["type"] == soap.XOPType {
		body, err = soap.Unpack(body, parameters["boundary"], parameters["start"], xmltree.Options{})
		testenv.OK(t, err)
	}
	envelope, err := soap.Parse(body, xmltree.Options{})
	testenv.OK(t, err)
	return Reply{envelope, response.StatusCode, response.Header, string(body), t}
}

// Granted returns the WS-Trust response, and stops the test at a fault.
func (r Reply) Granted() trustmsg.Response {
	r.t.Helper()
	if fault := r.Fault(); fault != nil || r.Status != http.StatusOK {
		r.t.Fatalf("HTTP %d: %v", r.Status, fault)
	}
	responses, err := trustmsg.ReadResponses(r.Body.ChildElements()[0])
	testenv.OK(r.t, err)
	return responses[0]
}

// Refused stops the test unless the reply is this fault, with these words in its reason.
func (r Reply) Refused(subcode string, words ...string) soap.Fault {
	r.t.Helper()
	fault := r.Fault()
	if fault == nil || fault.Subcode.Local != subcode || r.Status == http.StatusOK {
		r.t.Fatalf("HTTP %d with the fault %v, want %s", r.Status, fault, subcode)
		return soap.Fault{}
	}
	testenv.Contains(r.t, fault.Reason, words...)
	return *fault
}

package wstrust_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/wstrust"
)

func describe(endpoints []wstrust.Endpoint) (lines []string) {
	for _, e := range endpoints {
		name := strings.ToLower(path.Base(e.URL))
		lines = append(lines, fmt.Sprintf("%s %d %s %t", name, e.Version, e.Credential, e.Certificate != nil))
	}
	return lines
}

func TestDiscoverOurEndpoints(t *testing.T) {
	s := ststest.Start(t)
	endpoints, err := wstrust.Discover(t.Context(), s.HTTPClient(), s.URL+"/mex")
	OK(t, err)
	Contains(t, strings.Join(describe(endpoints), "\n"),
		"trust 0 password true\nx509 0 signature true\nself-issued 0 token true",
		"usernamemixed 1 password false", "certificatetransport 0 tls", "certificatetransport 1 tls")
	Equal(t, endpoints[0].Certificate.Equal(Pair(t, "encryption").Certificate), true)
	_, err = wstrust.Discover(t.Context(), s.HTTPClient(), s.URL+"/healthz")
	Fails(t, err, "XML")
}

func TestDiscoverTheEndpointsOfADFS(t *testing.T) {
	service := answering(t, string(ReadShared(t, "corpus", "mex-adfs.xml")))
	endpoints, err := wstrust.Discover(t.Context(), service.HTTPClient, service.URL)
	OK(t, err)
	for _, want := range []string{
		"usernamemixed 0 password", "usernamemixed 1 password",
		"certificatetransport 1 tls", "windowstransport 1 negotiate",
	} {
		if !slices.ContainsFunc(describe(endpoints), func(line string) bool { return strings.HasPrefix(line, want) }) {
			t.Errorf("%q is not among %q", want, describe(endpoints))
		}
	}
}

// A canned is a transport that gives one answer to everything.
type canned string

func (c canned) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(string(c)))}, nil
}

func FuzzAnswers(f *testing.F) {
	s := ststest.Start(f)
	client := s.Client()
	request := wstrust.Request{AppliesTo: ststest.EncryptedRP}
	inner := client.HTTPClient.Transport
	client.HTTPClient.Transport = recording{inner, func(answer []byte) { f.Add(string(answer)) }}
	_, err := client.Issue(f.Context(), request)
	OK(f, errors.Join(err, client.Locate(f.Context(), s.URL+"/mex"), s.Stop()))
	f.Fuzz(func(t *testing.T, answer string) {
		client.HTTPClient = &http.Client{Transport: canned(answer)}
		endpoints, err := wstrust.Discover(t.Context(), client.HTTPClient, s.URL)
		Equal(t, len(endpoints) > 0, err == nil)
		if token, err := client.Issue(t.Context(), request); err == nil {
			Equal(t, len(token.XML)+len(token.JWT) > 0, true)
		}
	})
}

type recording struct {
	http.RoundTripper
	keep func([]byte)
}

func (r recording) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := r.RoundTripper.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	r.keep(answer)
	return &http.Response{StatusCode: response.StatusCode, Body: io.NopCloser(bytes.NewReader(answer))}, err
}

package wstrust_test

import (
	"fmt"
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
		lines = append(lines, fmt.Sprintf("%s %d %s %t", strings.ToLower(path.Base(e.URL)), e.Version, e.Credential, e.Certificate != nil))
	}
	return lines
}

func TestDiscoverOurEndpoints(t *testing.T) {
	s := ststest.Start(t)
	endpoints, err := wstrust.Discover(t.Context(), s.HTTPClient(), s.URL+"/mex")
	OK(t, err)
	Contains(t, strings.Join(describe(endpoints), "\n"), "trust 0 password true\nx509 0 signature true\nself-issued 0 token true",
		"usernamemixed 1 password false", "certificatetransport 0 tls", "certificatetransport 1 tls")
	Equal(t, endpoints[0].Certificate.Equal(Pair(t, "encryption").Certificate), true)
	_, err = wstrust.Discover(t.Context(), s.HTTPClient(), s.URL+"/healthz")
	Fails(t, err, "XML")
}

func TestDiscoverTheEndpointsOfADFS(t *testing.T) {
	service := answering(t, string(ReadShared(t, "corpus", "mex-adfs.xml")))
	endpoints, err := wstrust.Discover(t.Context(), service.HTTPClient, service.URL)
	OK(t, err)
	for _, want := range []string{"usernamemixed 0 password", "usernamemixed 1 password", "certificatetransport 1 tls", "windowstransport 1 negotiate"} {
		if !slices.ContainsFunc(describe(endpoints), func(line string) bool { return strings.HasPrefix(line, want) }) {
			t.Errorf("%q is not among %q", want, describe(endpoints))
		}
	}
}

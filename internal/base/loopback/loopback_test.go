package loopback_test

import (
	"net/url"
	"testing"

	"example.com/cardbridge/internal/base/loopback"
	. "example.com/cardbridge/internal/testenv"
)

func TestPlainHTTPIsSafeOnlyOnThisMachine(t *testing.T) {
	for address, want := range map[string]bool{
		"https://site.test/":          true,
		"http://LOCALHOST:8080/":      true,
		"http://127.0.0.1/":           true,
		"http://[::1]/":               true,
		"http://site.test/":           false,
		"http://localhost.site.test/": false,
		"http://localhost@site.test/": false,
		"http://192.0.2.1/":           false,
		"ftp://localhost/":            false,
		"https:///path":               false,
	} {
		t.Run(address, func(t *testing.T) {
			u, err := url.Parse(address)
			OK(t, err)
			Equal(t, loopback.OrHTTPS(u), want)
		})
	}
}

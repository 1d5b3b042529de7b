package settings_test

import (
	"testing"

	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
)

func TestServes(t *testing.T) {
	const base = "https://sts.example.test"
	for address, want := range map[string]bool{
		base + "/trust":          true,
		base + ":443/trust/x509": true,
		base + "/adfs/services/trust/2005/usernamemixed": true,
		"https://STS.example.test/trust":                 true,

		base:                                        false,
		base + "/some-app/Service.svc":              false,
		base + "/app/trust":                         false,
		base + "/trustee":                           false,
		base + "/trust/app":                         false,
		base + "/trust/../app":                      false,
		base + "/trust%2Fx509":                      false,
		base + "/adfs/services/trust/13/..":         false,
		base + "/adfs/services/trust/13/x%2f..%2fy": false,
		base + "/oauth/token":                       false,
		base + ":8443/trust":                        false,
		base + ":port/trust":                        false,
		base + "@evil.test/trust":                   false,
		"http://sts.example.test:443/trust":         false,
		"https://localhost/trust":                   false,
	} {
		t.Run(address, func(t *testing.T) {
			Equal(t, settings.Settings{URL: base}.Serves(address), want)
		})
	}
	t.Run("another name of loopback", func(t *testing.T) {
		Equal(t, settings.Settings{URL: "https://localhost:1"}.Serves("https://127.0.0.1:1/trust"), true)
	})
}

func TestServesPlainHTTP(t *testing.T) {
	for address, want := range map[string]bool{
		"http://sts.example.test/trust/message":                    true,
		"http://sts.example.test:8080/trust/message":               true,
		"http://sts.example.test/adfs/services/trust/13/username":  true,
		"http://sts.example.test/adfs/services/trust/2005/Windows": true,

		"http://sts.example.test/trust":                                false,
		"http://sts.example.test/adfs/services/trust/13/usernamemixed": false,
		"http://sts.example.test/adfs/services/trust/13/other":         false,
		"http://other.example.test/trust/message":                      false,
		"ftp://sts.example.test/trust/message":                         false,
		"https://sts.example.test:8080/trust/message":                  false,
	} {
		t.Run(address, func(t *testing.T) {
			s := settings.Settings{URL: "https://sts.example.test"}
			Equal(t, s.Serves(address), false)
			s.AllowPlainHTTP = true
			Equal(t, s.Serves(address), want)
		})
	}
}

func TestEndpointAt(t *testing.T) {
	const adfs = "/adfs/services/trust/"
	for path, want := range map[string]settings.Endpoint{
		"/trust/message": {
			Path: "/trust/message", Version: "13", Credential: "password", Mode: settings.MessageMode,
		},
		adfs + "2005/UserNameBasicTransport": {
			Path: adfs + "2005/usernamebasictransport", Version: "2005", Credential: "password",
			Mode: settings.TransportMode,
		},
		adfs + "13/issuedtokenmixedsymmetrictripledes": {
			Path: adfs + "13/issuedtokenmixedsymmetrictripledes", Version: "13", Mode: settings.MixedMode,
		},
		"/trust/Message":     {},
		adfs + "14/username": {},
		adfs + "mex":         {},
	} {
		t.Run(path, func(t *testing.T) {
			got, found := settings.EndpointAt(path)
			Equal(t, got, want)
			Equal(t, found, want.Path != "")
		})
	}
}

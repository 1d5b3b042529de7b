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

package settings_test

import (
	"strings"
	"testing"

	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
)

func TestTheSettingsOfChannelBindings(t *testing.T) {
	var s settings.Settings
	OK(t, s.Set("channel-binding", "Require"))
	Equal(t, s.ChannelBinding, settings.RequireBinding)
	Fails(t, s.Set("channel-binding", "true"), "allow, require and off")

	asOpenSSLPrints := strings.Repeat("AB:", 31) + "AB"
	OK(t, s.Set("proxy-certificates", asOpenSSLPrints+", "+strings.Repeat("cd", 48)))
	Equal(t, s.ProxyCertificates.String(), strings.Repeat("ab", 32)+","+strings.Repeat("cd", 48))
	for _, wrong := range []string{"proxy.pem", strings.Repeat("ab", 20)} {
		Fails(t, s.Set("proxy-certificates", wrong), "sts kerberos proxy")
	}
	OK(t, s.Set("proxy-certificates", ""))
	Equal(t, len(s.ProxyCertificates), 0)
}

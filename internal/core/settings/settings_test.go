package settings_test

import (
	"path/filepath"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
)

func parse(values ...settings.Value) (settings.Settings, error) {
	return settings.Parse(append([]settings.Value{
		{Name: "url", Text: "https://STS.example.test/"}, {Name: "entity-id", Text: "urn:sts"},
	}, values...))
}

func TestDefaultsAreSafeAndReadBack(t *testing.T) {
	s, err := parse()
	OK(t, err)
	Equal(t, s.AllowUnregisteredRP || s.AllowUnconstrainedBearer, false)
	Equal(t, s.TokenLifetime, 30*time.Minute)
	manual := string(Read(t, filepath.Join(Root(), "docs", "configuration.md")))
	for _, key := range settings.Keys() {
		if key.Default != "" {
			Equal(t, key.Get(s), key.Default)
			Contains(t, manual, "| `"+key.Name+"` | `"+key.Default+"` |")
		}
		Contains(t, manual, "| `"+key.Name+"` |")
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	for value, want := range map[settings.Value]string{
		{Name: "nope", Text: "1"}:                     "the settings are",
		{Name: "url", Text: "http://a.test"}:          "https://HOST",
		{Name: "url", Text: "https://a.test/path"}:    "https://HOST",
		{Name: "url", Text: "https://u:p@a.test"}:     "https://HOST",
		{Name: "url", Text: "https://a.test:99999"}:   "port",
		{Name: "entity-id", Text: "two words"}:        "white space",
		{Name: "token-lifetime", Text: "30"}:          "duration",
		{Name: "token-lifetime", Text: "13h"}:         "longer than max-token-lifetime",
		{Name: "clock-skew", Text: "2h"}:              "from 0s to 1h",
		{Name: "account-failures", Text: "0"}:         "whole number",
		{Name: "allow-unregistered-rp", Text: "sure"}: "neither true nor false",
	} {
		_, err := parse(value)
		Fails(t, err, want)
	}
}

package settings_test

import (
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/metadata"
)

func TestARefusedSettingNamesItsRule(t *testing.T) {
	for name, c := range map[string]struct{ key, text, want string }{
		"no URL at all":           {"url", "https://%", "not of the form"},
		"no host":                 {"url", "https://:443", "not of the form"},
		"a path":                  {"url", "https://sts.test/a", "not of the form"},
		"a port that is too high": {"url", "https://sts.test:65536", "the port"},
		"port zero":               {"url", "https://sts.test:0", "the port"},
		"no boolean":              {"allow-cbc", "maybe", "neither true nor false"},
		"no number":               {"max-xml-depth", "deep", "whole number"},
		"a number too low":        {"max-xml-depth", "15", "whole number"},
		"a number too high":       {"max-xml-depth", "1025", "whole number"},
		"no duration":             {"clock-skew", "5", "not a duration"},
		"a duration too short":    {"clock-skew", "-1s", "not a duration"},
		"a duration too long":     {"clock-skew", "2h", "not a duration"},
		"another's domain":        {"common-domain", "other.test", "only from a host in it"},
		"longer than the longest": {"token-lifetime", "13h", "longer than max-token-lifetime"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := settings.Parse([]settings.Value{
				{Name: "url", Text: "https://sts.test"}, {Name: "entity-id", Text: "urn:sts"}, {Name: c.key, Text: c.text},
			})
			Fails(t, err, c.want)
		})
	}
}

func TestNeitherOfTheServicesNamesIsEnough(t *testing.T) {
	for _, key := range []string{"url", "entity-id"} {
		t.Run(key, func(t *testing.T) {
			_, err := settings.Parse([]settings.Value{{Name: key, Text: "https://sts.test"}})
			Fails(t, err, "must be set")
		})
	}
}

func TestNoTokenIsSentAwayUnderOurOwnName(t *testing.T) {
	s := settings.Settings{URL: "https://sts.test", EntityID: "urn:sts"}
	OK(t, s.CheckNamesOf(model.RelyingParty{EntityID: "urn:sts"}))
	for name, party := range map[string]model.RelyingParty{
		"with a reply URL": {EntityID: "urn:sts", ReplyURLs: []string{"https://rp.test/"}},
		"with an endpoint": {EntityID: "urn:sts", Endpoints: metadata.Endpoints{{URL: "https://rp.test/"}}},
		"from a feed":      {EntityID: "urn:sts", Origin: model.Origin{Feed: "https://feed.test/"}},
		"as a reply URL":   {EntityID: "urn:rp", ReplyURLs: []string{"https://STS.test/trust/"}},
	} {
		t.Run(name, func(t *testing.T) { Fails(t, s.CheckNamesOf(party), "is a name of this service") })
	}
}

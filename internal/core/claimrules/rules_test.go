package claimrules_test

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestRules(t *testing.T) {
	var set claims.Set
	set.Add(claims.Group, "Domain Admins", "app-1", "my-app-2")
	for text, want := range map[string]string{
		`filter group app-.*`:                          `{"group":["app-1"]}`,
		`filter group x|Domain`:                        `{}`,
		`map group "Domain Admins" a; filter group a`:  `{"group":["a"]}`,
		`filter group none; constant role "say \"x\""`: `{"role":["say \"x\""]}`,
		`filter group app-1; RENAME Group "groups"`:    `{"groups":["app-1"]}`,
		`filter group app-1; preset ldap`:              `{"memberOf":["app-1"]}`,
		`require group app`:                            `the rule "require group app" is not met`,
	} {
		after, _, err := claimrules.Outgoing(ststest.Rules(t, strings.Split(text, ";")...)).Apply(set)
		got, _ := json.Marshal(after)
		if err != nil {
			got = []byte(err.Error())
		}
		Equal(t, strings.NewReplacer(claims.Group, "group", claims.Role, "role").Replace(string(got)), want)
	}
	Equal(t, len(set.Values(claims.Group)), 3)
}

func TestBadRulesAreRefusedWhenSaved(t *testing.T) {
	for text, words := range map[string]string{
		"":                  "starts with",
		"drop role":         "starts with",
		"map role a":        "expected map",
		"rename rol group":  "double quotes",
		"filter role (":     "missing closing",
		"filter role a)|(b": "unexpected",
		`constant role "a`:  "out of place",
		"preset nis":        "presets are",
	} {
		_, err := claimrules.Parse(text)
		Fails(t, err, words)
	}
	check := func(texts ...string) error {
		return model.RelyingParty{EntityID: "urn:rp", Rules: ststest.Rules(t, texts...)}.Validate()
	}
	Fails(t, check("rename role group", "filter role a"), "never applies")
	Fails(t, check("rename name privatepersonalidentifier"), "PPID")
	Fails(t, check("constant role a"), "not released")
	OK(t, check("constant role a", "rename role name"))
}

func FuzzParse(f *testing.F) {
	f.Add(`map role "a \" b" c`)
	f.Fuzz(func(t *testing.T, text string) {
		if rule, err := claimrules.Parse(text); err == nil {
			again, err := claimrules.Parse(rule.String())
			OK(t, err)
			Equal(t, again.String(), rule.String())
		}
	})
}

func TestNoRuleSetsThePPID(t *testing.T) {
	rule, err := claimrules.Parse("constant privatepersonalidentifier AAAA")
	OK(t, err)
	Fails(t, claimrules.Chain{rule}.Check(), "the PPID is computed")
}

package access

import (
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
)

func TestDecisions(t *testing.T) {
	set, err := Compile([]Source{
		{"staff", `permit(principal, ` +
			`action in [Action::"GET", Action::"Read", Action::"0644", Action::"urn:x#sign"], ` +
			`resource) when { principal.role.contains("staff") };`},
		{"vault", `forbid(principal, action, resource) ` +
			`when { resource.url like "https://shop.test/vault/*" || resource.query like "*admin=1*" };`},
		{"lab", `forbid(principal, action, resource) ` +
			`when { resource.path == "/lab" && principal.country.contains("XX") };`},
		{"typo", `permit(principal, action, resource) when { resource.path == "/typo" && principal.missing };`},
	})
	OK(t, err)
	q := Question{Subject: "alice"}
	q.Claims.Add(claims.Role, "staff")
	q.Claims.Add("country", "not the standard claim")
	for question, want := range map[string]string{
		"https://shop.test/a GET Read 0644 urn:x#sign": "Permit staff",
		"urn:doc:1 Read":                                "Permit staff",
		"https://shop.test/typo GET":                    "Permit staff",
		"https://shop.test/a GET POST":                  "Deny ",
		"https://shop.test/a ~Write":                    "Permit ",
		"https://shop.test/a ~Read":                     "Deny staff",
		"https://shop.test/a Read ~Read":                "Deny staff",
		"HTTPS://Shop.test.:0443/x/..//%76ault/a#b GET": "Deny vault",
		"https://shop.test/x/%2e%2e/vault/. GET":        "Deny vault",
		"https://shop.test/lab GET":                     "Indeterminate lab",
		"https://shop.test/lab ~Write":                  "Indeterminate lab",
		"https://shop.test/typo PUT":                    "Indeterminate typo",
		"https://shop.test/vault%2Fa GET":               "Indeterminate ",
		"https://shop.test/vault;x/a GET":               "Indeterminate ",
		"/vault/a GET":                                  "Indeterminate ",
		"https://shop.test/?%61dmin=1 GET":              "Deny vault", "https:shop.test/vault/a GET": "Indeterminate ",
		"https://u@shop.test/vault/a GET":                     "Indeterminate ",
		"https://shop.test/a":                                 "Indeterminate ",
		"https://shop.test/a " + tokens.ActionsHTTP + "#Read": "Indeterminate ",
	} {
		words := strings.Fields(question)
		q.Resource = words[0]
		q.Actions = nil
		for _, word := range words[1:] {
			action, err := ParseAction(word)
			OK(t, err)
			q.Actions = append(q.Actions, action)
		}
		verdict := set.Decide(q)
		Equal(t, question+": "+string(verdict.Effect)+" "+strings.Join(verdict.Policies, ","), question+": "+want)
	}
	get := Question{Resource: "urn:a", Actions: []tokens.Action{{Namespace: tokens.ActionsHTTP, Name: "GET"}}}
	Equal(t, Set{}.Decide(get).Effect, tokens.Deny)
	Fails(t, Source{"a", "permit("}.Validate(), "the policy a")
	Fails(t, Source{"a", "// nothing"}.Validate(), "no permit")
}

func FuzzNormalise(f *testing.F) {
	f.Add("HTTP://[::1]:80/a/../%7e b/?q#f")
	f.Fuzz(func(t *testing.T, text string) {
		if once, err := normalise(text); err == nil {
			if twice, err := normalise(once.url); err == nil {
				Equal(t, twice.path, once.path)
			}
		}
	})
}

func TestResourcesThatAreNotJudged(t *testing.T) {
	for resource, want := range map[string]string{
		"https://[":               "must be an absolute URI",
		"https://site.test/a%ff":  "the resource's path has",
		"https://site.test/a%00b": "a control character",
	} {
		t.Run(resource, func(t *testing.T) {
			_, err := normalise(resource)
			Fails(t, err, want)
		})
	}
}

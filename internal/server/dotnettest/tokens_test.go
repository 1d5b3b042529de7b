package dotnettest

import (
	"cmp"
	"slices"
	"strings"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/inspect"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

// A knownToken is what Microsoft.IdentityModel was told to write.
type knownToken struct {
	subject string
	// claims are all but the e-mail address, as name=value|value.
	claims []string
	actors []string
	// lost is something that a conversion must say it loses.
	lost string
	// refusal is why the bridge gives no token for it, or "".
	refusal string
}

func tokenChecks() map[string]check {
	const unnamed = "an unnamed actor"
	grace := knownToken{subject: "grace"}
	checks := map[string]check{
		"tokens/actor-11":        knownToken{subject: "grace", actors: []string{unnamed}}.check,
		"tokens/actor-nameid-11": knownToken{subject: "grace", actors: []string{unnamed}}.check,
		"tokens/actor-chain-11":  knownToken{subject: "grace", actors: []string{unnamed, unnamed}}.check,
		"tokens/actor-20":        knownToken{subject: "grace", actors: []string{"portal"}}.check,
		"tokens/actor-nameid-20": knownToken{subject: "grace", actors: []string{"portal"}}.check,
		"tokens/actor-chain-20":  knownToken{subject: "grace", actors: []string{"outer"}}.check,
		"tokens/empty-20":        knownToken{subject: "grace", claims: []string{"givenname="}}.check,
		"tokens/short-20":        knownToken{subject: "grace", claims: []string{"department=Sales"}}.check,
		"tokens/urn-20":          knownToken{subject: "grace", claims: []string{"urn:oid:2.5.4.42=Grace"}}.check,
	}
	for name, want := range map[string]knownToken{
		"plain":           grace,
		"authn":           grace,
		"authn-claims":    grace,
		"jwtalg":          grace,
		"notimes":         grace,
		"email-only":      {refusal: "does not name its subject"},
		"format":          {subject: "grace@partner.example.test", claims: []string{"role=a"}},
		"multi":           {subject: "grace", claims: []string{"role=a|b|a"}},
		"no-nameid":       {claims: []string{"name=grace", "role=a"}},
		"original-issuer": {subject: "grace", claims: []string{"role=a|b"}, lost: "OriginalIssuer"},
	} {
		checks["tokens/"+name+"-11"] = want.check
		checks["tokens/"+name+"-20"] = want.check
	}
	return checks
}

func (want knownToken) check(s *scene) {
	t := s.t
	_, err := s.admin.AddIssuer(t.Context(), ststest.Partner, admin.IssuerChange{Keys: new(s.read(s.Certificate))})
	OK(t, err)
	text := s.read(s.File)
	token, err := bridge.New(s.Env()).VerifyWithoutProofOrAudience(t.Context(), []byte(text))
	OK(t, err)
	Equal(t, token.Subject.Name.Value, want.subject)
	Equal(t, strings.Join(claimLines(token.Claims), " "), strings.Join(want.claims, " "))
	actors := lists.Map(token.Conditions.Delegates, func(d tokens.Delegate) string { return d.Name.Value })
	Equal(t, strings.Join(actors, ", "), strings.Join(want.actors, ", "))

	changed := Replace(t, text, serviceID, serviceID+"x")
	_, err = bridge.New(s.Env()).VerifyWithoutProofOrAudience(t.Context(), []byte(changed))
	Fails(t, err, "changed after it was signed")

	report, err := inspect.Token([]byte(text), nil)
	OK(t, err)
	Contains(t, strings.Join(report.Unread, " "), want.lost)

	want.checkBridged(s, text)
}

func (want knownToken) checkBridged(s *scene, text string) {
	credential, err := wstrust.ParseToken([]byte(text))
	OK(s.t, err)
	client := wstrust.Client{URL: serviceURL + "/trust", HTTPClient: s.Agent.Client, Token: credential, Now: s.Clock.Now}
	issued, err := client.Issue(s.t.Context(), wstrust.Request{AppliesTo: ststest.PlainRP, KeyType: proofkeys.Bearer})
	if want.refusal != "" {
		Fails(s.t, err, want.refusal)
		return
	}
	OK(s.t, err)
	bridged := s.verified(string(issued.XML), ststest.PlainRP)
	Equal(s.t, bridged.Subject.Name.Value, ststest.Partner+"!"+cmp.Or(want.subject, "grace"))
	Equal(s.t, len(bridged.Conditions.Delegates), len(want.actors))
}

func claimLines(set claims.Set) (lines []string) {
	for claimType, values := range set.All() {
		if claimType != claims.EmailAddress {
			lines = append(lines, claims.ShortName(claimType)+"="+strings.Join(values, "|"))
		}
	}
	slices.Sort(lines)
	return lines
}

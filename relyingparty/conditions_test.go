package relyingparty_test

import (
	"fmt"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func TestValidityPeriodWithSkew(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, _ func(string) string) {
		signed := sign(t, token)
		at := func(clock string, skew time.Duration) *party {
			now, err := time.Parse(time.RFC3339, "2030-01-01T"+clock+"Z")
			OK(t, err)
			return with(t, func(p *party) { p.clock.Set(now); p.ClockSkew = skew })
		}
		at("11:54:59.999", 0).refuses(signed, NotYetValid)
		at("11:55:00", 0).accepts(signed)
		at("13:04:59.999", 0).accepts(signed)
		refusal := at("13:05:00", 0).refuses(signed, Expired)
		Contains(t, refusal.Expected+"|"+refusal.Found, "13:00:00.000Z|2030-01-01T13:05:00.000Z")
		at("13:00:00", -1).refuses(signed, Expired)
		at("13:59:00", time.Hour).accepts(signed)

		at("12:00:00", 0).refuses(sign(t, token, "T13:00", "T12:00"), Condition, "never valid")
		at("12:00:00", 0).refuses(sign(t, token, "2030-01-01T13:00:00Z", "0001-01-01T00:00:00Z"), Expired)
		at("12:00:00", 0).refuses(sign(t, token, "2030-01-01T13:00:00Z", ""), Malformed, "not a time")
	})
}

func TestAudience(t *testing.T) {
	for token, name := range map[string]string{saml11: "AudienceRestrictionCondition", saml20: "AudienceRestriction"} {
		ours := cut(t, token, name)
		restriction := func(audiences string) string { return "<" + name + ">" + audiences + "</" + name + ">" }
		const other = "<Audience>urn:other</Audience>"

		p := newParty(t)
		p.refuses(sign(t, token, "urn:rp", "urn:rp/"), Audience, `expected "urn:rp", found "urn:rp/"`)
		p.refuses(sign(t, token, ours, ours+restriction(other)), Audience)
		p.refuses(sign(t, token, ours, ours+restriction("")), Audience)
		p.refuses(sign(t, token, ours, ""), Audience, "not restricted")
		p.accepts(sign(t, token, ours, ours+restriction(other+"<Audience>\n urn:rp\n</Audience>")))

		with(t, func(p *party) { p.AllowNoAudience = true }).refuses(sign(t, token, ours, ""), Audience, "not restricted")
		lenient := with(t, func(p *party) { p.AllowUnconstrainedBearer = true })
		lenient.refuses(sign(t, token, ours, restriction(other)), Audience)
		lenient.accepts(sign(t, token, ours, ""))
		with(t, func(p *party) { p.Audiences, p.AnyAudience = nil, true }).accepts(sign(t, token, ours, restriction(other)))
	}
}

func TestUnknownConditionsRefuse(t *testing.T) {
	const xsi = ` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:x="urn:x" `
	bothVersions(t, func(t *testing.T, token string, _ func(string) string) {
		p := newParty(t)
		for _, condition := range []string{
			`<Condition` + xsi + `xsi:type="x:Custom"/>`,
			`<Condition` + xsi + `xsi:type="x:OneTimeUseType"/>`,
			`<OneTimeUse` + xsi + `xsi:type="x:Stricter"/>`,
			`<x:OneTimeUse xmlns:x="urn:x"/>`,
			`<Condition/>`,
		} {
			p.refuses(sign(t, token, "</Conditions>", condition+"</Conditions>"), Condition, "cannot be evaluated")
		}
		p.refuses(sign(t, token, "<Conditions ", `<Conditions MaxUses="1" `), Condition, "@MaxUses")
		p.refuses(sign(t, token, "</Conditions>", "</Conditions><Conditions/>"), Malformed, "more than one")
		p.refuses(sign(t, token, "</Conditions>", `</Conditions><x:Conditions xmlns:x="urn:x"/>`), Malformed, "does not belong")
		p.refuses(sign(t, token, "</Conditions>", `</Conditions><Condition/>`), Malformed, "does not belong")
	})
	typed := `<Condition` + xsi + `xsi:type="AudienceRestrictionType"><Audience>urn:other</Audience></Condition></Conditions>`
	newParty(t).refuses(sign(t, saml20, "</Conditions>", typed), Audience)
}

func TestConditionsOnUseAreReported(t *testing.T) {
	const proxy = `<ProxyRestriction Count="0"><Audience>urn:next</Audience></ProxyRestriction>`
	c := newParty(t).accepts(sign(t, saml20, "</Conditions>", "<OneTimeUse/>"+proxy+"</Conditions>")).Conditions
	Equal(t, fmt.Sprint(c.OneTimeUse, *c.Proxy.Count, c.Proxy.Audiences), "true 0 [urn:next]")
	Equal(t, newParty(t).accepts(sign(t, saml11, "</Conditions>", "<DoNotCacheCondition/></Conditions>")).Conditions.OneTimeUse, true)

	for _, wrong := range []string{proxy + proxy, "<OneTimeUse/><OneTimeUse/>", `<ProxyRestriction Count="-1"/>`} {
		newParty(t).refuses(sign(t, saml20, "</Conditions>", wrong+"</Conditions>"), Malformed)
	}
}

func TestADelegatedTokenNeedsAllowDelegation(t *testing.T) {
	const condition = `<Condition xmlns:d="urn:oasis:names:tc:SAML:2.0:conditions:delegation" ` +
		`xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="d:DelegationRestrictionType">` +
		`<d:Delegate><NameID>portal</NameID></d:Delegate></Condition>`
	for name, token := range map[string]string{
		"by a condition":     sign(t, saml20, "</Conditions>", condition+"</Conditions>"),
		"by the actor claim": sign(t, saml11, "urn:role", saml.ActorClaim, "reader", "portal"),
		"in a JWT":           signJWT(t, "issuer", func(a *tokens.Assertion) { a.Claims.Add(saml.ActorClaim, "portal") }),
	} {
		t.Run(name, func(t *testing.T) {
			newParty(t).refuses(token, Condition, `delegated to "portal"`)
			allowing := with(t, func(p *party) { p.AllowDelegation = true })
			Equal(t, allowing.accepts(token).Conditions.Delegates[0].Name.Value, "portal")
		})
	}
}

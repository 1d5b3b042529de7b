package selector_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/selector"
	. "example.com/cardbridge/internal/testenv"
)

const (
	objectPage = `<form action="/search"><input type="hidden" name="other" value="1"></form>
		<!-- <object type="application/x-informationcard"></object> -->
		<FORM ACTION="/in?a=1&amp;b=2"><input type=HIDDEN name=before value=1>
		<OBJECT TYPE="application/x-informationCard" NAME="tok">
			<PARAM Name="TokenType" Value=" urn:type "/><param name=issuer value="urn:issuer">
			<param name="optionalClaims" value="urn:c urn:a"><param name="requiredClaims" value="urn:a
				urn:b">
		</OBJECT><param name="issuer" value="urn:outside"><input type="hidden" name="after" value="2"></FORM>
		<form action="/later"><input type="hidden" name="later" value="3"></form>`
	xhtmlPage = `<html xmlns:ic="http://schemas.xmlsoap.org/ws/2005/05/identity"><form action="/in?a=1&amp;b=2">
		<input type="hidden" name="before" value="1"/><input type="hidden" name="after" value="2"/>
		<ic:informationCard name="tok" style="behavior:url(#default#informationCard)"
issuer="urn:issuer" tokenType="urn:type">
			<ic:add claimType="urn:a" optional="false"/><ic:add claimType="urn:b"/>
<ic:add claimType="urn:c" optional="true"/>
		</ic:informationCard></form></html>`
)

func TestBothSyntaxesGiveTheSamePolicy(t *testing.T) {
	for _, page := range []string{objectPage, xhtmlPage} {
		policy, err := selector.ParsePolicy(strings.NewReader(page))
		OK(t, err)
		Equal(t, fmt.Sprint(policy), "{urn:issuer urn:type [{urn:a  false} {urn:b  false} {urn:c  true}] bearer  "+
			"/in?a=1&b=2 tok map[after:[2] before:[1]]}")
	}
}

func TestUnusablePolicies(t *testing.T) {
	var many strings.Builder
	for i := range 200 {
		fmt.Fprint(&many, " urn:", i)
	}
	for page, want := range map[string]string{
		"<html><form></form>":                                     "does not ask",
		Replace(t, objectPage, "requiredClaims", "other"):         "requires no claim",
		Replace(t, objectPage, "urn:c", many.String()):            "more than 128",
		Replace(t, xhtmlPage, "issuer=", `keyType="odd" issuer=`): "key type",
	} {
		_, err := selector.ParsePolicy(strings.NewReader(page))
		Fails(t, err, want)
	}
}

func FuzzParsePolicy(f *testing.F) {
	f.Add(objectPage)
	f.Add(xhtmlPage)
	f.Fuzz(func(t *testing.T, page string) {
		policy, err := selector.ParsePolicy(strings.NewReader(page))
		requiresAClaim := slices.ContainsFunc(policy.Claims, func(c claims.Request) bool { return !c.Optional })
		Equal(t, err == nil, policy.Field != "" && requiresAClaim)
	})
}

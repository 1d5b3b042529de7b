package trustmsg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/beevik/etree"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// parse reads an element in a scope whose default namespace is that of WS-Trust 1.3.
func parse(t *testing.T, text string) *etree.Element {
	t.Helper()
	const format = `<scope xmlns=%q xmlns:ic=%q xmlns:wsp=%q xmlns:wsp15=%q xmlns:wsse=%q xmlns:x="urn:x">%s</scope>`
	text = fmt.Sprintf(format, ns.Trust13, ns.IC, ns.WSP, ns.WSP15, ns.WSSE, text)
	scope, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(t, err)
	return xmltree.Children(scope)[0]
}

func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func request(requestType string, content ...string) string {
	return tag("RequestSecurityToken", tag("RequestType", trustmsg.Trust13.URI(requestType)), strings.Join(content, ""))
}

func TestRequestsThatAreRefused(t *testing.T) {
	issue := func(content ...string) string { return request("Issue", content...) }
	batch := func(requests ...string) string { return tag("RequestSecurityTokenCollection", requests...) }
	card := func(id, version string) string {
		return tag("ic:InformationCardReference", tag("ic:CardId", id), tag("ic:CardVersion", version))
	}
	claim := func(content string) string {
		return tag("Claims", `<ic:ClaimType Uri="urn:claim">`+content+"</ic:ClaimType>")
	}
	const token = "<x:Token/>"
	actAs := tag("ActAs", token)
	onBehalfOf := tag("OnBehalfOf", token)
	reference := tag("RenewTarget", tag("wsse:SecurityTokenReference"))
	olderIssue := Replace(t, issue(), ">", ` xmlns="`+string(ns.Trust12)+`">`)

	for name, c := range map[string]struct{ text, want string }{
		"another namespace": {tag("x:RequestSecurityToken"), "does not hold a WS-Trust"},
		"another element":   {tag("RequestSecurityTokenResponse"), "does not hold a WS-Trust"},

		"an empty batch":            {batch(), "1 to 32 requests"},
		"a large batch":             {batch(strings.Repeat(issue(), 33)), "1 to 32 requests"},
		"a batch with two types":    {batch(issue(), request("Renew", tag("RenewTarget", token))), "one RequestType"},
		"a batch with two versions": {batch(issue(), olderIssue), "one version"},

		"a card without an ID": {issue(card("", "1")), "needs a CardId"},
		"a card of version 0":  {issue(card("urn:card", "0")), "versions start at 1"},

		"an unknown dialect":   {issue(`<Claims Dialect="urn:x"/>`), `dialect "urn:x"`},
		"an unknown claim tag": {issue(tag("Claims", `<x:ClaimType Uri="urn:claim"/>`)), "<Claims> holds"},
		"an encrypted value":   {issue(claim("<ic:EncryptedValue/>")), "not plain text"},

		"no address":       {issue(tag("wsp:AppliesTo", tag("wsp:URI"))), "has no address"},
		"two scopes":       {issue(tag("wsp:AppliesTo"), tag("wsp15:AppliesTo")), "more than one <AppliesTo>"},
		"empty entropy":    {issue(tag("Entropy", tag("BinarySecret"))), "not empty"},
		"another key hash": {issue(tag("ComputedKeyAlgorithm", "urn:x")), "use PSHA1"},

		"DelegateTo":           {issue(tag("DelegateTo", token)), "<DelegateTo> is not supported"},
		"a foreign ActAs":      {issue(tag("x:ActAs", token)), "is not of WS-Trust"},
		"ActAs twice":          {issue(actAs, actAs), "<ActAs> is repeated"},
		"ActAs and OnBehalfOf": {issue(actAs, onBehalfOf), "has both"},
		"ActAs with Renew":     {request("Renew", actAs), "only with Issue"},
		"Renew by reference":   {request("Renew", reference), "must hold the token itself"},
		"nothing to validate":  {request("Validate"), "no <ValidateTarget>"},
		"nothing to renew":     {request("Renew"), "no <RenewTarget>"},
		"nothing to cancel":    {request("Cancel"), "no <CancelTarget>"},
	} {
		t.Run(name, func(t *testing.T) {
			_, _, err := trustmsg.ReadRequests(parse(t, c.text))
			Fails(t, err, c.want)
		})
	}
}

func TestAnEmptyBodyHoldsNoRequest(t *testing.T) {
	_, _, err := trustmsg.ReadRequests(nil)
	Fails(t, err, "does not hold a WS-Trust")
}

func TestResponsesThatAreRefused(t *testing.T) {
	proof := func(content string) string {
		return tag("RequestSecurityTokenResponse", tag("RequestedProofToken", content))
	}
	for name, c := range map[string]struct{ text, want string }{
		"another namespace": {tag("x:RequestSecurityTokenResponse"), "does not hold a WS-Trust response"},
		"another element":   {request("Issue"), "does not hold a WS-Trust response"},
		"another key hash":  {proof(tag("ComputedKey", "urn:x")), `"urn:x" is not supported`},
		"an empty proof":    {proof(""), "holds neither"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := trustmsg.ReadResponses(parse(t, c.text))
			Fails(t, err, c.want)
		})
	}
}

func TestAStatusSurvivesItsResponse(t *testing.T) {
	sent := trustmsg.Response{Dialect: trustmsg.Trust13, Status: &trustmsg.Status{Reason: "It has expired."}}
	read, err := trustmsg.ReadResponses(sent.Element())
	OK(t, err)
	Equal(t, *read[0].Status, *sent.Status)
}

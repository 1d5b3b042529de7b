package xmltree_test

import (
	"crypto/sha256"
	"strings"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// The interop module holds whole documents equal to libxml2 and goxmldsig.
func TestCanonicalFormOfASubtree(t *testing.T) {
	root := parse(t, `<r xmlns="urn:d" xmlns:p="urn:p" xmlns:xs="urn:xs" xml:lang="en">`+
		`<p:a z="1" p:y="2"><!--c--><b xmlns=""/><c/></p:a></r>`)
	a := root.ChildElements()[0]
	for want, method := range map[string]xmltree.Canonical{
		`<p:a xmlns:p="urn:p" z="1" p:y="2"><b></b><c xmlns="urn:d"></c></p:a>`: {},
		`<p:a xmlns:p="urn:p" z="1" p:y="2"><!--c--><b></b></p:a>`: {
			Comments: true, Omit: a.ChildElements()[1],
		},
		`<p:a xmlns="urn:d" xmlns:p="urn:p" xmlns:xs="urn:xs" z="1" p:y="2"><b xmlns=""></b><c></c></p:a>`: {
			Prefixes: []string{"xs", "", "absent"},
		},
		`<p:a xmlns="urn:d" xmlns:p="urn:p" xmlns:xs="urn:xs" z="1" xml:lang="en" p:y="2">` +
			`<b xmlns=""></b><c></c></p:a>`: {Inclusive: true},
	} {
		Equal(t, string(method.Bytes(a)), want)
	}
}

func TestDigestIsTheHashOfBytes(t *testing.T) {
	e := parse(t, "<a>"+strings.Repeat("<b>text</b>", 2000)+"</a>")
	Equal(t, [32]byte(xmltree.Canonical{}.Digest(e, sha256.New())), sha256.Sum256(xmltree.Canonical{}.Bytes(e)))
}

func TestExtractDeclaresOnlyWhenItMust(t *testing.T) {
	for inner, inherits := range map[string]bool{
		`<q:a xmlns:q="urn:q"><q:b/></q:a>`:                                    false,
		`<q:a xmlns:q="urn:q"><p:b/></q:a>`:                                    true,
		`<q:a xmlns:q="urn:q" p:b=""/>`:                                        true,
		`<q:a xmlns:q="urn:q" PrefixList="p"/>`:                                true,
		`<q:a xmlns:q="urn:q" xmlns:i="` + string(ns.XSI) + `" i:type="p:T"/>`: true,
	} {
		extracted := xmltree.Extract(parse(t, `<p:r xmlns:p="urn:p">`+inner+`</p:r>`).ChildElements()[0])
		Equal(t, ns.Resolve(extracted, "p") == "urn:p", inherits)
	}
}

func TestUniqueIDs(t *testing.T) {
	const open = `<r xmlns:s="` + string(ns.SAML20) + `" xmlns:u="` + string(ns.WSU) + `">`
	for inner, unique := range map[string]bool{
		`<s:Assertion ID="1"/><s:Assertion ID="2"/>`:  true,
		`<s:Assertion ID="1" u:Id="1"/>`:              true,
		`<Order Id="1"/><Item Id="1"/>`:               true,
		`<s:Assertion ID="1"/><s:Assertion ID=" 1"/>`: false,
		`<x ID="1"/><y id="1"/><s:Assertion ID="1"/>`: false,
		`<s:Assertion ID="1"/><x><y Id="1"/></x>`:     false,
		`<x u:Id="1"/><y u:Id="1"/>`:                  false,
	} {
		if err := xmltree.CheckUniqueIDs(parse(t, open+inner+"</r>")); (err == nil) != unique {
			t.Errorf("%s: got %v", inner, err)
		}
	}
}

func TestTimes(t *testing.T) {
	for _, text := range []string{
		"2030-01-31T12:00:00.123456789Z", "2030-01-31T13:00:00.1234+01:00", "2030-01-31T12:00:00.123",
	} {
		parsed, err := xmltree.ParseTime(text)
		OK(t, err)
		Equal(t, xmltree.FormatTime(parsed), "2030-01-31T12:00:00.123Z")
	}
	Equal(t, xmltree.FormatTime(time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)), "2030-01-31T12:00:00.000Z")
	_, err := xmltree.ParseTime("31/01/2030")
	Fails(t, err, "not a time")
}

package xmltree_test

import (
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func parse(t Failer, text string) *etree.Element {
	t.Helper()
	e, err := xmltree.Parse([]byte(text), xmltree.Options{})
	OK(t, err)
	return e
}

func TestParseRefuses(t *testing.T) {
	for input, want := range map[string]string{
		``:                                   "empty",
		`text`:                               "root element should start",
		`<a/><b/>`:                           "after the root",
		`<a/>text`:                           "after the root",
		`<!DOCTYPE a [<!ENTITY x "y">]><a/>`: "DOCTYPE",
		`<a><!DOCTYPE a></a>`:                "name is expected",
		`<a>&x;</a>`:                         "valid reference",
		`<a>&amp</a>`:                        "valid reference",
		`<a>&#0;</a>`:                        "valid reference",
		`<a>&#xD800;</a>`:                    "valid reference",
		`<a>&#X41;</a>`:                      "valid reference",
		`<a>&65;</a>`:                        "valid reference",
		`<a>]]></a>`:                         "]]>",
		"<a>\x01</a>":                        "forbids",
		"<a>\xe4</a>":                        "not UTF-8",
		"<a>\uFFFE</a>":                      "forbids",
		`<a b="1" b="2"/>`:                   "twice",
		`<a xmlns:p="u" xmlns:p="v"/>`:       "twice",
		`<a xmlns:p="u" xmlns:q="u" p:b="" q:b=""/>`: "twice",
		`<p:a/>`:               "not declared",
		`<a p:b=""/>`:          "not declared",
		`<a xmlns:p=""/>`:      "empty namespace",
		`<a xmlns:xml="u"/>`:   "reserved",
		`<a xmlns:xmlns="u"/>`: "reserved",
		`<a xmlns:p="http://www.w3.org/2000/xmlns/"/>`: "reserved",
		`<a b"1"/>`:    "no quoted value",
		`<?a"b"?><a/>`: "instruction is malformed",
		`<a xmlns="http://www.w3.org/XML/1998/namespace"/>`: "reserved",
		`<a b=1/>`:                               "quoted",
		`<a b="<"/>`:                             "unescaped <",
		`<a b="1"c="2"/>`:                        "malformed",
		`<a:b:c xmlns:a="u"/>`:                   "malformed",
		`<:a/>`:                                  "name is expected",
		`<a></ab>`:                               "does not match",
		`<a></>`:                                 "does not match",
		`<a><b></a></b>`:                         "does not match",
		`<a>`:                                    "cut short",
		`<a><!-- a -- b --></a>`:                 "comment",
		`<a><![CDATA[x</a>`:                      "never closed",
		`<a><?xml version="1.0"?></a>`:           "declaration",
		`<a><? x?></a>`:                          "instruction",
		`<?xml version="1.1"?><a/>`:              "declaration",
		`<?xml version="1.0" encoding="x"?><a/>`: "not supported",
	} {
		t.Run(input, func(t *testing.T) {
			_, err := xmltree.Parse([]byte(input), xmltree.Options{})
			Fails(t, err, want)
		})
	}
}

func TestErrorsGiveThePositionButNotTheContent(t *testing.T) {
	for _, secret := range []string{"x&hunter2;", "x<hunter2>", "x<hunter2:y/>", "x</hunter2>"} {
		_, err := xmltree.Parse([]byte("<a>\n<password>"+secret+"</password></a>"), xmltree.Options{})
		Fails(t, err, "line 2")
		Lacks(t, err.Error(), "hunter2")
	}
}

func TestLimits(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }
	var attributes strings.Builder
	for i := range 300 {
		fmt.Fprintf(&attributes, ` a%d=""`, i)
	}
	wide := "<a" + attributes.String()
	parse(t, nested(64))
	parse(t, "<r>"+wide+"/>"+wide+"/></r>")
	for name, input := range map[string]string{
		"depth":      nested(65),
		"bytes":      "<a>" + strings.Repeat("x", xmltree.DefaultMaxBytes) + "</a>",
		"nodes":      "<a>" + strings.Repeat("<b/>", 300_000) + "</a>",
		"attributes": wide + ">" + wide + "/></a>",
		"namespace":  `<a xmlns="` + strings.Repeat("&amp;", 52) + `"/>`,
	} {
		if _, err := xmltree.Parse([]byte(input), xmltree.Options{}); !errors.Is(err, xmltree.ErrLimit) {
			t.Errorf("%s: got %v, want a limit error", name, err)
		}
	}
	_, err := xmltree.Parse([]byte(nested(65)), xmltree.Options{MaxDepth: 65})
	OK(t, err)
}

func TestEncodingsGiveTheSameText(t *testing.T) {
	const document = "<a>ä€</a>"
	declare := func(label string) string { return `<?xml version="1.0" encoding="` + label + `"?>` + "\r\n" }
	for name, input := range map[string]string{
		"BOM":                   "\ufeff" + declare("UTF-8") + document,
		"UTF-16LE":              string(UTF16(declare("utf-16")+document, binary.LittleEndian)),
		"UTF-16BE, mislabelled": string(UTF16(declare("utf-8")+document, binary.BigEndian)),
		"UTF-16 without BOM":    string(UTF16(document, binary.LittleEndian)[2:]),
		"UTF-8 labelled UTF-16": declare("utf-16") + document,
		"Windows-1252":          declare("Windows-1252") + "<a>\xe4\x80</a>",
		"blank line first":      "\n" + declare("utf-8") + document,
	} {
		t.Run(name, func(t *testing.T) { Equal(t, xmltree.Text(parse(t, input)), "ä€") })
	}
}

func TestLatin1FallbackAppliesOnlyToInvalidUTF8(t *testing.T) {
	for _, input := range []string{"<a>\xe4</a>", "<a>ä</a>"} {
		e, err := xmltree.Parse([]byte(input), xmltree.Options{Latin1Fallback: true})
		OK(t, err)
		Equal(t, xmltree.Text(e), "ä")
	}
}

func TestWhiteSpaceIsNormalisedOnce(t *testing.T) {
	e := parse(t, "<a b='1\t2\r\n3&#9;4&#13;5'>x\r\ny\rz&#13;</a>")
	Equal(t, xmltree.Attr(e, "b"), "1 2 3\t4\r5")
	Equal(t, xmltree.Text(e), "x\ny\nz\r")
}

func TestTextIsNotCutShort(t *testing.T) {
	Equal(t, xmltree.Text(parse(t, "<a>ad<!---->min<?x?>@<![CDATA[evil]]><b>.test</b></a>")), "admin@evil.test")
}

func TestAttrIgnoresPrefixedNamesakes(t *testing.T) {
	Equal(t, xmltree.Attr(parse(t, `<a xmlns:ID="u" ID:ID="forged" ID="real"/>`), "ID"), "real")
}

func TestParseInSeesTheContext(t *testing.T) {
	context := parse(t, `<a xmlns:p="urn:outer"><b xmlns:p="urn:inner"/></a>`).ChildElements()[0]
	e, err := xmltree.ParseIn(context, []byte(`<p:c/>`), xmltree.Options{})
	OK(t, err)
	Equal(t, ns.Of(e), "urn:inner")
	Equal(t, len(context.Child), 0)
}

func TestMarshalRefusesWhatXMLForbids(t *testing.T) {
	for _, text := range []string{"\x00", "\xff", "\uFFFF"} {
		for _, put := range []func(*etree.Element){
			func(e *etree.Element) { e.CreateText(text) },
			func(e *etree.Element) { e.CreateAttr("b", text) },
			func(e *etree.Element) { e.CreateComment(text) },
			func(e *etree.Element) { e.CreateProcInst("b", text) },
			func(e *etree.Element) { e.CreateElement(text) },
		} {
			root := etree.NewElement("a")
			put(root.CreateElement("inner"))
			_, err := xmltree.Marshal(root)
			Fails(t, err, "forbids")
		}
	}
}

func checkRoundTrip(t Failer, e *etree.Element) {
	t.Helper()
	written, err := xmltree.Marshal(e)
	OK(t, err)
	everything := xmltree.Canonical{Inclusive: true, Comments: true}
	Equal(t, string(everything.Bytes(parse(t, string(written)))), string(everything.Bytes(e)))
}

func TestWritingKeepsTheTree(t *testing.T) {
	Property(t, func(t *rapid.T) { checkRoundTrip(t, parse(t, XMLDocument().Draw(t, "document"))) })
}

func FuzzParse(f *testing.F) {
	f.Add(`<?xml version="1.0"?><!--c--><p:a xmlns:p="u" b='&#x41;&lt;'>x<![CDATA[y]]><?p i?><b xmlns="v"/></p:a>`)
	f.Fuzz(func(t *testing.T, input string) {
		e, err := xmltree.Parse([]byte(input), xmltree.Options{})
		if err != nil {
			return
		}
		checkRoundTrip(t, e)
		// encoding/xml knows fewer name characters, so it judges ASCII only.
		canonical := string(xmltree.Canonical{}.Bytes(e))
		if strings.ContainsFunc(canonical, func(r rune) bool { return r > 127 }) {
			return
		}
		for decoder := xml.NewDecoder(strings.NewReader(canonical)); err == nil; {
			_, err = decoder.Token()
		}
		if !errors.Is(err, io.EOF) {
			t.Fatalf("encoding/xml refuses %q: %v", canonical, err)
		}
	})
}

package xmltree_test

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

func TestAReaderNamesWhatIsWrong(t *testing.T) {
	type reader = *xmltree.Reader
	e := parse(t, `<a flag="yes" when="soon"><b>!</b><c/><c/></a>`)
	b := xmltree.Children(e)[0]
	for want, read := range map[string]func(reader){
		"<a> has no <d>":                    func(r reader) { r.Required(e, "", "d") },
		"<a> has more than one <c>":         func(r reader) { r.Optional(e, "", "c") },
		"<a> holds 3 elements":              func(r reader) { r.Only(e) },
		"<a> holds an element where text":   func(r reader) { r.Text(e) },
		"<a> has no ID":                     func(r reader) { r.Attr(e, "ID") },
		"<b> is not valid base64":           func(r reader) { r.Base64(b) },
		`<a> has "-1" where a whole number`: func(r reader) { r.Number(e, "-1") },
		`<a> has flag="yes", expected true`: func(r reader) { r.BoolAttr(e, "flag") },
		`<a>: "soon" is not a time`:         func(r reader) { r.TimeAttr(e, "when") },
	} {
		t.Run(want, func(t *testing.T) {
			var r xmltree.Reader
			read(&r)
			Fails(t, r.Err(), want)
		})
	}
}

func TestCheckTextGivesThePosition(t *testing.T) {
	OK(t, xmltree.CheckText("Zoë\n"))
	Fails(t, xmltree.CheckText("ab\x01"), "byte 3")
}

package soap_test

import (
	"fmt"
	"mime"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func part(id, content string) string {
	return "\r\n--b\r\nContent-ID: <" + id + ">\r\n\r\n" + content
}

func multipartOf(parts ...string) string { return strings.Join(parts, "") + "\r\n--b--\r\n" }

func including(href string) string {
	return fmt.Sprintf(`<v><Include xmlns=%q href=%q/></v>`, ns.XOP, href)
}

func TestAttachmentsAreReadAsBase64(t *testing.T) {
	attachment := part("http://tempuri.org/1", "\x00\r\n\xff")
	root := part("root", "<m>"+including("cid:http%3A%2F%2Ftempuri.org%2F1")+"</m>")
	for start, data := range map[string]string{"": multipartOf(root, attachment), "<root>": multipartOf(attachment, root)} {
		document, err := soap.Unpack([]byte(data), "b", start, xmltree.Options{})
		OK(t, err)
		Equal(t, string(document), "<m><v>AA0K/w==</v></m>")
	}
}

func TestPackagesThatAreRefused(t *testing.T) {
	root := func(content string) string { return part("root", "<m>"+content+"</m>") }
	attachment := part("1", "secret")
	var many []string
	for i := range 65 {
		many = append(many, part(fmt.Sprint(i), ""))
	}
	for name, c := range map[string]struct{ data, want string }{
		"no MIME":        {"<m>secret</m>", "not well-formed MIME"},
		"no parts":       {multipartOf(), "not well-formed MIME"},
		"cut short":      {root("secret"), "not well-formed MIME"},
		"a bad header":   {multipartOf("--b\r\nsecret\r\n\r\n<m/>"), "not well-formed MIME"},
		"no root":        {multipartOf(attachment), "lacks its first part"},
		"two roots":      {multipartOf(root(""), root("")), "its own Content-ID"},
		"too many parts": {multipartOf(many...), "64 parts"},
		"base64":         {multipartOf(Replace(t, root(""), "\r\n\r\n", "\r\nContent-Transfer-Encoding: base64\r\n\r\n")), "use binary"},

		"an unused part":    {multipartOf(root(""), attachment), "does not include"},
		"a missing part":    {multipartOf(root(including("cid:2")), attachment), "not in the package"},
		"another scheme":    {multipartOf(root(including("1")), attachment), "not in the package"},
		"a part used twice": {multipartOf(root(including("cid:1")+including("cid:1")), attachment), "included twice"},
		"the root itself":   {multipartOf(root(including("cid:root"))), "not in the package"},
		"text beside it":    {multipartOf(root(Replace(t, including("cid:1"), "<v>", "<v>AA")), attachment), "holds more"},
		"a child beside it": {multipartOf(root(Replace(t, including("cid:1"), "<v>", "<v><w/>")), attachment), "holds more"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := soap.Unpack([]byte(c.data), "b", "<root>", xmltree.Options{})
			Fails(t, err, c.want)
			Lacks(t, err.Error(), "secret")
		})
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(multipartOf(part("root", "<m>"+including("cid:1")+"</m>"), part("1", "bytes")))
	f.Fuzz(func(t *testing.T, data string) {
		document, err := soap.Unpack([]byte(data), "b", "", xmltree.Options{})
		if err != nil {
			return
		}
		packed, contentType := soap.Pack(document, "text/xml; charset=utf-8")
		_, parameters, err := mime.ParseMediaType(contentType)
		OK(t, err)
		again, err := soap.Unpack(packed, parameters["boundary"], parameters["start"], xmltree.Options{})
		OK(t, err)
		Equal(t, string(again), string(document))
	})
}

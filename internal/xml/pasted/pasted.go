// Package pasted undoes what happens to a document on its way through a browser and a clipboard.
package pasted

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/charset"
	"example.com/cardbridge/internal/xml/xmltree"
)

// formFields are the names under which browsers post tokens.
var formFields = []string{"SAMLResponse", "wresult", "xmlToken"}

// viewerNote is what Chrome and Firefox write above a document.
const viewerNote = "This XML file does not appear to have any style information associated with it. " +
	"The document tree is shown below."

var rawBase64 = strings.NewReplacer(" ", "", "\t", "", "=", "", "-", "+", "_", "/")

// XML returns the document in data: as it is, in a form body, URL-encoded, or
// in base64 of either alphabet. If there is none, it returns data.
func XML(data []byte) (document []byte, found bool) {
	if startsAsXML(data) {
		return data, true
	}
	text := Text(data)
	if startsAsXML([]byte(text)) {
		return []byte(text), true
	}
	text = rawBase64.Replace(text)
	if decoded, err := base64.RawStdEncoding.DecodeString(text); err == nil && startsAsXML(decoded) {
		return decoded, true
	}
	return data, false
}

// ParseXML is xmltree.Parse for what XML finds.
func ParseXML(data []byte, limits xmltree.Options) (*etree.Element, error) {
	if err := limits.CheckSize(len(data)); err != nil {
		return nil, err
	}
	data, _ = XML(data) // If there is no XML, the parser says what is wrong.
	return xmltree.Parse(data, limits)
}

// Text returns data as trimmed UTF-8, out of its JSON string, or its form field and its URL encoding.
func Text(data []byte) string {
	decoded, _, _ := charset.Decode(data) // Data that cannot be decoded gives no text.
	text := xmltree.Trim(strings.TrimPrefix(xmltree.Trim(string(decoded)), viewerNote))
	if strings.HasPrefix(text, "<") {
		return text
	}
	text = strings.TrimPrefix(text, "Bearer ")
	var unquoted string
	if json.Unmarshal([]byte(text), &unquoted) == nil {
		return unquoted
	}
	for field := range strings.SplitSeq(text, "&") {
		for _, name := range formFields {
			if value, ok := strings.CutPrefix(field, name+"="); ok {
				text = value
			}
		}
	}
	// A plus sign is a space in encoded XML and PEM, and itself in base64.
	unescape := url.PathUnescape
	if strings.Contains(strings.ToUpper(text), "%3C") || strings.Contains(text, "-BEGIN+") {
		unescape = url.QueryUnescape
	}
	if unescaped, err := unescape(text); err == nil {
		return unescaped
	}
	return text
}

func startsAsXML(data []byte) bool {
	evenLength := min(len(data), 1024) &^ 1 // An odd number of bytes would not decode as UTF-16.
	text, _, err := charset.Decode(data[:evenLength])
	return err == nil && bytes.HasPrefix(bytes.TrimLeft(text, " \t\r\n"), []byte("<"))
}

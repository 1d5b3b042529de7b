package container

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/url"
	"strings"

	"example.com/cardbridge/internal/charset"
	"example.com/cardbridge/internal/jwt"
	"example.com/cardbridge/internal/xmltree"
)

// formFields are the names under which browsers post tokens.
var formFields = []string{"SAMLResponse", "wresult", "xmlToken"}

// decodeTransport returns the XML or JWT in data, which may have been copied from a
// browser: a form body, a URL-encoded value, or base64 in either alphabet.
func decodeTransport(data []byte, limits xmltree.Options) ([]byte, error) {
	if err := limits.CheckSize(len(data)); err != nil {
		return nil, err
	}
	decoded, _, err := charset.Decode(data)
	if err != nil || startsAsXML(decoded) {
		return data, err
	}
	text := strings.TrimPrefix(xmltree.Trim(string(decoded)), "Bearer ")
	if text == "" {
		return nil, errors.New("the input is empty")
	}
	if text = unescapeForm(text); startsAsXML([]byte(text)) || jwt.IsCompact(text) {
		return []byte(text), nil
	}
	text = strings.NewReplacer(" ", "", "\t", "", "=", "", "-", "+", "_", "/").Replace(text)
	if data, err = base64.RawStdEncoding.DecodeString(text); err == nil {
		if decoded, _, err = charset.Decode(data); err == nil && startsAsXML(decoded) {
			return data, nil
		}
	}
	return nil, errors.New("the input is neither XML, XML in base64 nor a JWT")
}

func startsAsXML(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(text, " \t\r\n"), []byte("<"))
}

func unescapeForm(text string) string {
	for field := range strings.SplitSeq(text, "&") {
		for _, name := range formFields {
			if value, ok := strings.CutPrefix(field, name+"="); ok {
				text = value
			}
		}
	}
	// A plus sign is a space in encoded XML, and itself in base64.
	unescape := url.PathUnescape
	if strings.Contains(strings.ToUpper(text), "%3C") {
		unescape = url.QueryUnescape
	}
	if unescaped, err := unescape(text); err == nil {
		return unescaped
	}
	return text
}

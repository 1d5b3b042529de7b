package pasted_test

import (
	"encoding/base64"
	"net/url"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/pasted"
)

func FuzzXML(f *testing.F) {
	for _, text := range []string{"a+b c", "100%&wresult=x", "ä?>>~"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		pasted.XML([]byte(text))
		document := "<a>" + text + "</a>"
		encoded := base64.StdEncoding.EncodeToString([]byte(document))
		escaped := url.QueryEscape(document)
		for _, form := range []string{document, encoded, escaped, url.QueryEscape(encoded), "wa=1&wresult=" + escaped} {
			got, found := pasted.XML([]byte(form))
			Equal(t, found, true)
			Equal(t, string(got), document)
		}
	})
}

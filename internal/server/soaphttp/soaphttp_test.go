package soaphttp_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"testing/iotest"

	"example.com/cardbridge/internal/server/soaphttp"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmltree"
)

func TestRequestsThatCannotBeRead(t *testing.T) {
	for name, c := range map[string]struct {
		body           io.Reader
		encoding, want string
	}{
		"compressed":      {strings.NewReader("<a/>"), "gzip", `Content-Encoding "gzip"`},
		"broken off":      {iotest.ErrReader(io.ErrUnexpectedEOF), "", "did not arrive whole"},
		"too large":       {strings.NewReader(strings.Repeat(" ", 101)), "", "larger than 100 bytes"},
		"another version": {strings.NewReader(`<Envelope xmlns="urn:other"/>`), "", "VersionMismatch"},
	} {
		t.Run(name, func(t *testing.T) {
			r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", c.body)
			r.Header.Set("Content-Encoding", c.encoding)
			err := soaphttp.NewCall(httptest.NewRecorder(), r).Read(xmltree.Options{MaxBytes: 100})
			Fails(t, err, c.want)
		})
	}
}

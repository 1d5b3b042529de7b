package samlp

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/xml/xmltree"
)

type querySignature struct {
	algorithm     string
	signed, value []byte
}

// ReadForm returns the parameters of a browser's request: those of its body for a POST, and else of its query.
func ReadForm(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	r.Body = http.MaxBytesReader(w, r.Body, 2*xmltree.DefaultMaxBytes)
	if err := r.ParseForm(); err != nil {
		return nil, errors.New("the form or the query is malformed, or too large")
	}
	form := r.Form
	if r.Method == http.MethodPost {
		form = r.PostForm
	}
	for name, values := range form {
		if len(values) > 1 {
			return nil, fmt.Errorf("the parameter %.40q is repeated", name)
		}
	}
	return form, nil
}

// FromBrowser decodes a message that came by the redirect or the POST binding.
func FromBrowser(r *http.Request, form url.Values) (*Message, error) {
	field := "SAMLRequest"
	limits := xmltree.Options{MaxBytes: MaxBytes}
	if form.Has("SAMLResponse") {
		field = "SAMLResponse"
		limits = xmltree.Options{}
	}
	data, err := xmltree.DecodeBase64(form.Get(field))
	if err != nil || len(data) == 0 {
		return nil, errors.New("there is no SAMLRequest or SAMLResponse in base64")
	}
	binding := metadata.POST
	if r.Method != http.MethodPost {
		binding = metadata.Redirect
		limits = xmltree.Options{MaxBytes: MaxBytes}
		data, err = io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(data)), MaxBytes+1))
		if err != nil {
			return nil, fmt.Errorf("the %s is not deflated: %w", field, err)
		}
	}
	e, err := xmltree.Parse(data, limits)
	if err != nil {
		return nil, err
	}
	m, err := Read(e, binding)
	if err != nil {
		return nil, err
	}
	m.Raw = data
	m.RelayState = form.Get("RelayState")
	if binding == metadata.Redirect && form.Has("Signature") {
		m.query = &querySignature{algorithm: form.Get("SigAlg"), signed: signedPart(r.URL.RawQuery, field)}
		m.query.value, _ = xmltree.DecodeBase64(form.Get("Signature")) // A malformed value fails in Verify.
	}
	return m, nil
}

// signedPart keeps the sender's own URL encoding (X.1141 §10.2.4.4). It compares
// decoded names, so that a parameter with an escaped name cannot be used and yet stay unsigned.
func signedPart(query, field string) []byte {
	var parts []string
	for _, name := range []string{field, "RelayState", "SigAlg"} {
		for part := range strings.SplitSeq(query, "&") {
			key, _, _ := strings.Cut(part, "=")
			if decoded, _ := url.QueryUnescape(key); decoded == name {
				parts = append(parts, part)
			}
		}
	}
	return []byte(strings.Join(parts, "&"))
}

// Send has the browser carry a message to its Destination, signed if the sender has a key.
func (s Sender) Send(
	w http.ResponseWriter, r *http.Request, binding metadata.Binding, e *etree.Element, relayState string,
) error {
	destination := xmltree.Attr(e, "Destination")
	field := "SAMLRequest"
	if strings.HasSuffix(e.Tag, "Response") {
		field = "SAMLResponse"
	}
	if binding == metadata.Redirect {
		query, err := s.encodeQuery(e, field, relayState)
		if err == nil {
			Redirect(w, r, destination, query)
		}
		return err
	}
	action, err := url.Parse(destination)
	if err != nil {
		return err
	}
	if err := s.Sign(e); err != nil {
		return err
	}
	data, err := xmltree.Marshal(e)
	if err == nil {
		web.Handoff(w, action, WithRelayState(url.Values{field: {xmltree.EncodeBase64(data)}}, relayState))
	}
	return err
}

// WithRelayState adds relayState to values, unless it is empty.
func WithRelayState(values url.Values, relayState string) url.Values {
	if relayState != "" {
		values.Set("RelayState", relayState)
	}
	return values
}

// WithQuery adds to the query that an address may already have.
func WithQuery(address, query string) string {
	if strings.Contains(address, "?") {
		return address + "&" + query
	}
	return address + "?" + query
}

// Redirect sends the browser to a registered address.
func Redirect(w http.ResponseWriter, r *http.Request, address, query string) {
	w.Header().Set("Cache-Control", "no-store")
	http.Redirect(w, r, WithQuery(address, query), http.StatusSeeOther)
}

func (s Sender) encodeQuery(e *etree.Element, field, relayState string) (string, error) {
	data, err := xmltree.Marshal(e)
	if err != nil {
		return "", err
	}
	var deflated bytes.Buffer
	out, _ := flate.NewWriter(&deflated, flate.DefaultCompression) // The level is valid, and a buffer does not fail.
	_, _ = out.Write(data)
	_ = out.Close()
	query := field + "=" + url.QueryEscape(xmltree.EncodeBase64(deflated.Bytes()))
	if relayState != "" {
		query += "&RelayState=" + url.QueryEscape(relayState)
	}
	if s.Pair.Key == nil {
		return query, nil
	}
	method, err := s.signer().Algorithm()
	if err != nil {
		return "", err
	}
	query += "&SigAlg=" + url.QueryEscape(method)
	value, err := s.signer().SignOctets([]byte(query))
	return query + "&Signature=" + url.QueryEscape(xmltree.EncodeBase64(value)), err
}

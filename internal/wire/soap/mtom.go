package soap

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// XOPType is the media type of the envelope in an MTOM package.
const XOPType = "application/xop+xml"

// maxParts is well above the certificates, tickets and cipher texts that one message has.
const maxParts = 64

// attachments are the parts of a package that have not been put in their places yet, by Content-ID.
type attachments map[string][]byte

// Unpack returns the XML of an MTOM package, with each attachment in its place as base64 (XOP §3.2).
// That is the form that signatures cover. boundary and start are the parameters of the media type.
func Unpack(data []byte, boundary, start string, options xmltree.Options) ([]byte, error) {
	parts, first, err := readParts(data, boundary)
	if err != nil {
		return nil, err
	}
	if start == "" {
		start = first
	}
	document, found := parts.take(contentID(start))
	if !found {
		return nil, fmt.Errorf("the MTOM package lacks its first part %.80q", start)
	}
	root, err := xmltree.Parse(document, options)
	if err != nil {
		return nil, err
	}
	if err := parts.include(root); err != nil {
		return nil, err
	}
	if len(parts) > 0 {
		return nil, errors.New("the MTOM package has a part that the envelope does not include")
	}
	return xmltree.Marshal(root)
}

// readParts returns a package's parts, and the ID of the first.
func readParts(data []byte, boundary string) (parts attachments, first string, err error) {
	// The reader's own errors quote the message, which may hold a password.
	malformed := errors.New("the MTOM package is not well-formed MIME with the boundary in its Content-Type")
	parts = attachments{}
	reader := multipart.NewReader(bytes.NewReader(data), boundary)
	for {
		part, err := reader.NextRawPart()
		if err == io.EOF && len(parts) > 0 { //nolint:errorlint // A wrapped EOF means that the package was cut short.
			return parts, first, nil
		}
		if err != nil {
			return nil, "", malformed
		}
		id := contentID(part.Header.Get("Content-ID"))
		if len(parts) == 0 {
			first = id
		}
		if _, repeated := parts[id]; repeated || len(parts) == maxParts {
			return nil, "", fmt.Errorf("an MTOM package may have %d parts, each with its own Content-ID", maxParts)
		}
		switch encoding := strings.ToLower(part.Header.Get("Content-Transfer-Encoding")); encoding {
		case "", "binary", "8bit", "7bit":
		default:
			return nil, "", fmt.Errorf("the Content-Transfer-Encoding %.20q is not supported; use binary", encoding)
		}
		parts[id], err = io.ReadAll(part)
		if err != nil {
			return nil, "", malformed
		}
	}
}

func contentID(header string) string { return strings.Trim(header, "<> \t") }

// take hands out a part only once, so that a small package cannot unfold into a large message.
func (a attachments) take(id string) ([]byte, bool) {
	content, found := a[id]
	delete(a, id)
	return content, found
}

// include replaces each xop:Include under e with its attachment.
func (a attachments) include(e *etree.Element) error {
	children := xmltree.Children(e)
	for _, child := range children {
		if !ns.XOP.Is(child, "Include") {
			if err := a.include(child); err != nil {
				return err
			}
			continue
		}
		if len(children) > 1 || xmltree.Trim(xmltree.Text(e)) != "" {
			return fmt.Errorf("<%.80s> holds more than its <xop:Include>", e.Tag)
		}
		href := xmltree.Attr(child, "href")
		escaped, isPart := strings.CutPrefix(href, "cid:")
		id, err := url.PathUnescape(escaped)
		content, found := a.take(id)
		if !isPart || err != nil || !found {
			return fmt.Errorf("<xop:Include> names %.80q, which is not in the package or is included twice", href)
		}
		e.Child = nil
		e.CreateText(xmltree.EncodeBase64(content))
	}
	return nil
}

// Pack wraps an envelope's XML, which has the given media type, as an MTOM package without attachments.
func Pack(document []byte, documentType string) (data []byte, contentType string) {
	const start = "<envelope@cardbridge>"
	soapType, _, _ := strings.Cut(documentType, ";")
	boundary := rand.Text()
	data = fmt.Appendf(nil, "--%s\r\n", boundary)
	data = fmt.Appendf(data, "Content-ID: %s\r\n", start)
	data = fmt.Appendf(data, "Content-Transfer-Encoding: binary\r\n")
	data = fmt.Appendf(data, "Content-Type: %s; charset=utf-8; type=%q\r\n", XOPType, soapType)
	data = fmt.Appendf(data, "\r\n%s\r\n--%s--\r\n", document, boundary)
	return data, fmt.Sprintf("multipart/related; type=%q; start=%q; boundary=%q; start-info=%q",
		XOPType, start, boundary, soapType)
}

package xmltree

import (
	"fmt"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
)

// A Reader takes values out of a tree and remembers the first thing that was
// wrong, so that a decoder reads like its schema and checks Err once. Every
// method takes a nil element and then returns the zero value.
type Reader struct{ err error }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

// Fail records err, unless it is nil or an earlier failure stands.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Failf is Fail with formatting.
func (r *Reader) Failf(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// Optional returns the child that may appear at most once, or nil.
func (r *Reader) Optional(parent *etree.Element, namespace ns.Namespace, local string) *etree.Element {
	if parent == nil {
		return nil
	}
	var found *etree.Element
	for _, token := range parent.Child {
		if e, ok := token.(*etree.Element); ok && namespace.Is(e, local) {
			if found != nil {
				r.Failf("<%s> has more than one <%s>", parent.Tag, local)
				return nil
			}
			found = e
		}
	}
	return found
}

// Required returns the child that must appear exactly once.
func (r *Reader) Required(parent *etree.Element, namespace ns.Namespace, local string) *etree.Element {
	e := r.Optional(parent, namespace, local)
	if e == nil && parent != nil {
		r.Failf("<%s> has no <%s>", parent.Tag, local)
	}
	return e
}

// Only returns parent's single child element, whatever its name.
func (r *Reader) Only(parent *etree.Element) *etree.Element {
	children := Children(parent)
	if len(children) == 1 {
		return children[0]
	}
	if parent != nil {
		r.Failf("<%s> holds %d elements, expected one", parent.Tag, len(children))
	}
	return nil
}

// Exact returns the text of e, which must not hold elements.
func (r *Reader) Exact(e *etree.Element) string {
	if len(Children(e)) > 0 {
		r.Failf("<%s> holds an element where text is expected", e.Tag)
		return ""
	}
	return Text(e)
}

// Text is Exact, trimmed: for URIs and names.
func (r *Reader) Text(e *etree.Element) string { return Trim(r.Exact(e)) }

// Texts returns the trimmed text of each element.
func (r *Reader) Texts(elements []*etree.Element) []string {
	var texts []string
	for _, e := range elements {
		texts = append(texts, r.Text(e))
	}
	return texts
}

// Attr returns an unqualified attribute that must be present and not blank.
func (r *Reader) Attr(e *etree.Element, name string) string {
	value := Attr(e, name)
	if value == "" && e != nil {
		r.Failf("<%s> has no %s", e.Tag, name)
	}
	return value
}

// Base64 decodes the text of e.
func (r *Reader) Base64(e *etree.Element) []byte {
	if e == nil {
		return nil
	}
	data, err := DecodeBase64(r.Text(e))
	if err != nil {
		r.Failf("<%s> is not valid base64", e.Tag)
		return nil
	}
	return data
}

// Number reads text, which is part of e, as a non-negative 32-bit integer.
func (r *Reader) Number(e *etree.Element, text string) int {
	if e == nil {
		return 0
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		r.Failf("<%s> has %.40q where a whole number is expected", e.Tag, text)
		return 0
	}
	return int(n)
}

// BoolAttr reads an xs:boolean attribute, which is false when absent.
func (r *Reader) BoolAttr(e *etree.Element, name string) bool {
	switch value := Attr(e, name); value {
	case "true", "1":
		return true
	case "false", "0", "":
	default:
		r.Failf("<%s> has %s=%.40q, expected true or false", e.Tag, name, value)
	}
	return false
}

// Time reads the text of e as an xs:dateTime.
func (r *Reader) Time(e *etree.Element) time.Time {
	if e == nil {
		return time.Time{}
	}
	return r.parseTime(e, r.Text(e))
}

// TimeAttr reads an xs:dateTime attribute, which is the zero time when absent.
func (r *Reader) TimeAttr(e *etree.Element, name string) time.Time {
	text, ok := LookupAttr(e, name)
	if !ok {
		return time.Time{}
	}
	return r.parseTime(e, text)
}

// RequiredTimeAttr is TimeAttr for an attribute that must be present.
func (r *Reader) RequiredTimeAttr(e *etree.Element, name string) time.Time {
	r.Attr(e, name)
	return r.TimeAttr(e, name)
}

func (r *Reader) parseTime(e *etree.Element, text string) time.Time {
	t, err := ParseTime(text)
	if err != nil {
		r.Failf("<%s>: %w", e.Tag, err)
	}
	return t
}

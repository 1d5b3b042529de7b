package xmltree

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"example.com/cardbridge/internal/xml/ns"
)

// LookupAttr returns e's unqualified attribute, trimmed. Unlike etree's
// SelectAttr it does not match a prefixed attribute of the same name.
func LookupAttr(e *etree.Element, name string) (value string, ok bool) {
	if e != nil {
		for i := range e.Attr {
			if a := &e.Attr[i]; a.Key == name && a.Space == "" {
				return Trim(a.Value), true
			}
		}
	}
	return "", false
}

// Attr is LookupAttr, with "" for an absent attribute. e may be nil.
func Attr(e *etree.Element, name string) string {
	value, _ := LookupAttr(e, name)
	return value
}

// SetOptional sets an attribute unless value is empty.
func SetOptional(e *etree.Element, name, value string) {
	if value != "" {
		e.CreateAttr(name, value)
	}
}

// Children returns e's child elements. e may be nil.
func Children(e *etree.Element) []*etree.Element {
	if e == nil {
		return nil
	}
	var children []*etree.Element
	for i, token := range e.Child {
		if child, ok := token.(*etree.Element); ok {
			if children == nil {
				children = make([]*etree.Element, 0, len(e.Child)-i)
			}
			children = append(children, child)
		}
	}
	return children
}

// Count returns the number of elements and attributes in e, with e's own. e may be nil.
func Count(e *etree.Element) int {
	if e == nil {
		return 0
	}
	count := 1 + len(e.Attr)
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); ok {
			count += Count(child)
		}
	}
	return count
}

// Text returns all the text inside e, exactly. A comment or a child element
// does not cut it short. e may be nil.
func Text(e *etree.Element) string {
	if e == nil {
		return ""
	}
	if len(e.Child) == 1 {
		if only, ok := e.Child[0].(*etree.CharData); ok {
			return only.Data
		}
	}
	var text strings.Builder
	writeText(&text, e)
	return text.String()
}

func writeText(text *strings.Builder, e *etree.Element) {
	for _, token := range e.Child {
		switch t := token.(type) {
		case *etree.CharData:
			text.WriteString(t.Data)
		case *etree.Element:
			writeText(text, t)
		}
	}
}

// ResolveQName expands a qualified name that appears as a value in e.
func ResolveQName(e *etree.Element, qname string) (namespace ns.Namespace, local string) {
	prefix, local, prefixed := strings.Cut(Trim(qname), ":")
	if !prefixed {
		return ns.Resolve(e, ""), prefix
	}
	return ns.Resolve(e, prefix), local
}

// FormatTime writes t in UTC with milliseconds, the one form that AD FS, Entra
// and govmomi all read. The zero time gives "".
func FormatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// ParseTime reads an xs:dateTime of any precision. It never returns the zero time.
func ParseTime(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		// X.1141 §7.3: a time without a zone is in UTC.
		t, err = time.Parse(time.RFC3339, text+"Z")
		if err != nil {
			err = fmt.Errorf("%.40q is not a time such as 2030-01-31T12:00:00Z", text)
		}
	}
	if t.IsZero() {
		// .NET's DateTime.MinValue is Go's zero time, which would mean "no bound".
		t = t.Add(time.Nanosecond)
	}
	return t.UTC(), err
}

// EncodeBase64 writes an xs:base64Binary.
func EncodeBase64(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

// DecodeBase64 reads an xs:base64Binary, which may hold white space.
func DecodeBase64(text string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.ReplaceAll(strings.ReplaceAll(text, " ", ""), "\t", ""))
}

// NewID returns an xs:ID with the 160 random bits that X.1141 §7.4 asks for.
func NewID() string {
	var id [20]byte
	rand.Read(id[:])
	return "_" + hex.EncodeToString(id[:])
}

// NewUUID returns a random URI of the form urn:uuid:….
func NewUUID() string { return uuid.New().URN() }

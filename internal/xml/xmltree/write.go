package xmltree

import (
	"fmt"

	"github.com/beevik/etree"
)

// Marshal writes e as a UTF-8 document that reads back as the same tree, so
// signatures in it survive. It refuses characters that XML forbids, which
// etree's writer would silently replace.
func Marshal(e *etree.Element) ([]byte, error) {
	if e.Parent() != nil {
		e = Detach(e)
	}
	var m measure
	m.element(e)
	if m.forbidden {
		return nil, fmt.Errorf("<%s> holds text that is not UTF-8, or a character that XML forbids", e.Tag)
	}
	return appendElement(make([]byte, 0, m.size), e), nil
}

// A measure is the size of a tree's XML before any escapes, and whether it can be written.
type measure struct {
	size      int
	forbidden bool
}

func (m *measure) add(markup string, texts ...string) {
	m.size += len(markup)
	for _, text := range texts {
		m.size += len(text)
		m.forbidden = m.forbidden || firstForbidden(text) >= 0
	}
}

func (m *measure) element(e *etree.Element) {
	m.add("<:></:>", e.Space, e.Tag)
	m.size += len(e.Space) + len(e.Tag)
	for _, a := range e.Attr {
		m.add(` :=""`, a.Space, a.Key, a.Value)
	}
	for _, token := range e.Child {
		switch t := token.(type) {
		case *etree.Element:
			m.element(t)
		case *etree.CharData:
			m.add("", t.Data)
		case *etree.Comment:
			m.add("<!---->", t.Data)
		case *etree.ProcInst:
			m.add("<? ?>", t.Target, t.Inst)
		}
	}
}

func appendElement(out []byte, e *etree.Element) []byte {
	out = appendName(append(out, '<'), e.Space, e.Tag)
	for _, a := range e.Attr {
		out = appendAttribute(out, a.Space, a.Key, a.Value)
	}
	if len(e.Child) == 0 {
		return append(out, "/>"...)
	}
	out = append(out, '>')
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); ok {
			out = appendElement(out, child)
		} else {
			out = appendLeaf(out, token, true)
		}
	}
	return appendEndTag(out, e)
}

func appendEndTag(out []byte, e *etree.Element) []byte {
	return append(appendName(append(out, "</"...), e.Space, e.Tag), '>')
}

func appendName(out []byte, prefix, local string) []byte {
	if prefix != "" {
		out = append(append(out, prefix...), ':')
	}
	return append(out, local...)
}

func appendAttribute(out []byte, prefix, local, value string) []byte {
	out = append(appendName(append(out, ' '), prefix, local), `="`...)
	return append(appendEscaped(out, value, &attributeEscapes), '"')
}

func appendLeaf(out []byte, token etree.Token, comments bool) []byte {
	switch t := token.(type) {
	case *etree.CharData:
		return appendEscaped(out, t.Data, &textEscapes)
	case *etree.Comment:
		if comments {
			return fmt.Appendf(out, "<!--%s-->", t.Data)
		}
	case *etree.ProcInst:
		if t.Inst == "" {
			return fmt.Appendf(out, "<?%s?>", t.Target)
		}
		return fmt.Appendf(out, "<?%s %s?>", t.Target, t.Inst)
	}
	return out
}

// The escapes of Canonical XML 1.0 §2.3.
var (
	textEscapes      = [256]string{'&': "&amp;", '<': "&lt;", '>': "&gt;", '\r': "&#xD;"}
	attributeEscapes = [256]string{
		'&': "&amp;", '<': "&lt;", '"': "&quot;", '\t': "&#x9;", '\n': "&#xA;", '\r': "&#xD;",
	}
)

func appendEscaped(out []byte, s string, escapes *[256]string) []byte {
	start := 0
	for i := plainPrefix(s); i < len(s); i++ {
		if escape := escapes[s[i]]; escape != "" {
			out = append(append(out, s[start:i]...), escape...)
			start = i + 1
		}
	}
	return append(out, s[start:]...)
}

package xmltree

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"
)

// scanner is a recursive-descent parser for XML 1.0 with namespaces and
// without DTDs. Names and values are slices of text wherever possible.
type scanner struct {
	text              string
	pos               int
	maxDepth          int
	nodesLeft         int
	attributesInScope int

	elements slab[etree.Element]
	texts    slab[etree.CharData]
	attrs    slab[etree.Attr]
	children slab[etree.Token]
	// startTag holds the attributes being read, until their number is known.
	startTag []etree.Attr
}

func (s *scanner) newText(data string) etree.Token {
	text := &s.texts.take(1)[0]
	text.Data = data
	return text
}

func (s *scanner) errorf(format string, args ...any) error {
	before := s.text[:s.pos]
	column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Errorf("XML line %d, column %d: %w", strings.Count(before, "\n")+1, column, fmt.Errorf(format, args...))
}

func (s *scanner) accept(literal string) bool {
	found := s.pos < len(s.text) && s.text[s.pos] == literal[0] &&
		(len(literal) == 1 || strings.HasPrefix(s.text[s.pos:], literal))
	if found {
		s.pos += len(literal)
	}
	return found
}

func (s *scanner) skipSpace() bool {
	start := s.pos
	for s.pos < len(s.text) && (s.text[s.pos] == ' ' || s.text[s.pos] == '\n' || s.text[s.pos] == '\t') {
		s.pos++
	}
	return s.pos > start
}

// until returns the text up to end, and moves past end.
func (s *scanner) until(end, construct string) (string, error) {
	content, _, found := strings.Cut(s.text[s.pos:], end)
	if !found {
		return "", s.errorf("%s is never closed", construct)
	}
	s.pos += len(content) + len(end)
	return content, nil
}

func (s *scanner) countNode() error {
	s.nodesLeft--
	if s.nodesLeft < 0 {
		return s.errorf("%w: too many elements and attributes for a message of the allowed size", ErrLimit)
	}
	return nil
}

func (s *scanner) document(holder *etree.Element) (*etree.Element, error) {
	var root *etree.Element
	for s.skipSpace(); s.pos < len(s.text); s.skipSpace() {
		var err error
		switch {
		case s.accept("<!--"):
			_, err = s.comment()
		case s.accept("<?"):
			_, err = s.instruction()
		case s.accept("<!"):
			err = s.errorf("a DOCTYPE or other declaration is not allowed")
		case root != nil:
			err = s.errorf("content after the root element")
		case s.accept("<"):
			root, err = s.element(holder, 1)
		default:
			err = s.errorf("text where the root element should start")
		}
		if err != nil {
			return nil, err
		}
	}
	if root == nil {
		return nil, s.errorf("the document is empty")
	}
	return root, nil
}

func (s *scanner) element(parent *etree.Element, depth int) (*etree.Element, error) {
	if depth > s.maxDepth {
		return nil, s.errorf("%w: elements are nested more than %d deep", ErrLimit, s.maxDepth)
	}
	start := s.pos
	prefix, local, err := s.qualifiedName()
	if err != nil {
		return nil, err
	}
	name := s.text[start:s.pos]
	e := &s.elements.take(1)[0]
	e.Space = prefix
	e.Tag = local
	if parent != nil {
		parent.AddChild(e)
	}
	empty, err := s.attributes()
	if err == nil && len(s.startTag) > 0 {
		e.Attr = s.attrs.take(len(s.startTag))
		copy(e.Attr, s.startTag)
	}
	if err == nil {
		err = s.checkNamespaces(e, depth == 1)
	}
	if err == nil && !empty {
		err = s.content(e, name, depth)
	}
	s.attributesInScope -= len(e.Attr)
	return e, err
}

// attributes reads the rest of a start tag.
func (s *scanner) attributes() (empty bool, err error) {
	s.startTag = s.startTag[:0]
	for {
		spaced := s.skipSpace()
		switch {
		case s.accept(">"):
			return false, nil
		case s.accept("/>"):
			return true, nil
		case !spaced:
			return false, s.errorf("a start tag is malformed (is there an unescaped < in a value?)")
		}
		s.attributesInScope++
		if s.attributesInScope > maxAttributesInScope {
			return false, s.errorf("%w: more than %d attributes on an element and its ancestors",
				ErrLimit, maxAttributesInScope)
		}
		attribute, err := s.attribute()
		if err != nil {
			return false, err
		}
		s.startTag = append(s.startTag, attribute)
	}
}

func (s *scanner) attribute() (a etree.Attr, err error) {
	if err = s.countNode(); err != nil {
		return a, err
	}
	a.Space, a.Key, err = s.qualifiedName()
	if err != nil {
		return a, err
	}
	s.skipSpace()
	assigned := s.accept("=")
	s.skipSpace()
	if !assigned || !s.accept(`"`) && !s.accept("'") {
		return a, s.errorf("an attribute has no quoted value")
	}
	quote := s.text[s.pos-1 : s.pos]
	rest := s.text[s.pos:]
	if end := plainPrefix(rest); quote == `"` && end < len(rest) && rest[end] == '"' {
		a.Value = rest[:end]
		s.pos += end + 1
		return a, nil
	}
	raw, err := s.until(quote, "an attribute value")
	if err != nil {
		return a, err
	}
	if strings.Contains(raw, "<") {
		return a, s.errorf("an attribute value holds an unescaped <")
	}
	// XML 1.0 §3.3.3: literal white space becomes a space, references stay.
	a.Value, err = s.unescape(strings.ReplaceAll(strings.ReplaceAll(raw, "\n", " "), "\t", " "))
	return a, err
}

// content reads e's children and its end tag.
func (s *scanner) content(e *etree.Element, name string, depth int) error {
	e.Child = s.children.take(1)[:0]
	for !s.accept("</") {
		if err := s.countNode(); err != nil {
			return err
		}
		var child etree.Token
		var err error
		switch {
		case s.pos == len(s.text):
			err = s.errorf("the document ends inside an element; is it cut short?")
		case s.text[s.pos] != '<':
			child, err = s.characters()
		case s.accept("<!--"):
			child, err = s.comment()
		case s.accept("<![CDATA["):
			var data string
			data, err = s.until("]]>", "a CDATA section")
			child = s.newText(data)
		case s.accept("<?"):
			child, err = s.instruction()
		default:
			s.pos++
			if cap(e.Child) == 1 {
				e.Child = append(s.children.take(4)[:0], e.Child...) // Make room for its likely siblings.
			}
			_, err = s.element(e, depth+1)
		}
		if err != nil {
			return err
		}
		if child != nil {
			e.AddChild(child)
		}
	}
	matches := s.accept(name)
	s.skipSpace()
	if !matches || !s.accept(">") {
		return s.errorf("an end tag does not match its start tag")
	}
	return nil
}

func (s *scanner) characters() (etree.Token, error) {
	rest := s.text[s.pos:]
	if end := plainPrefix(rest); end < len(rest) && rest[end] == '<' {
		s.pos += end
		return s.newText(rest[:end]), nil
	}
	raw, _, _ := strings.Cut(rest, "<")
	if strings.Contains(raw, "]]>") {
		return nil, s.errorf("text holds an unescaped ]]>")
	}
	data, err := s.unescape(raw)
	s.pos += len(raw)
	return s.newText(data), err
}

func (s *scanner) comment() (etree.Token, error) {
	data, err := s.until("--", "a comment")
	if err == nil && !s.accept(">") {
		err = s.errorf("a comment holds --")
	}
	return etree.NewComment(data), err
}

func (s *scanner) instruction() (etree.Token, error) {
	target := s.name()
	if strings.EqualFold(target, "xml") {
		return nil, s.errorf("the XML declaration is misplaced, malformed or not version 1.0")
	}
	spaced := s.skipSpace()
	data, err := s.until("?>", "a processing instruction")
	if err == nil && (target == "" || !spaced && data != "") {
		err = s.errorf("a processing instruction is malformed")
	}
	return etree.NewProcInst(target, data), err
}

func (s *scanner) qualifiedName() (prefix, local string, err error) {
	local = s.name()
	if local != "" && s.accept(":") {
		prefix = local
		local = s.name()
	}
	if local == "" {
		return "", "", s.errorf("a name is expected (is there an unescaped < in a value?)")
	}
	return prefix, local, nil
}

func (s *scanner) name() string {
	rest := s.text[s.pos:]
	name := rest[:nameLength(rest)]
	s.pos += len(name)
	return name
}

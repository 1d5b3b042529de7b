package xmltree

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/ns"
)

// scanner is a recursive-descent parser for XML 1.0 with namespaces and
// without DTDs. Names and values are slices of text wherever possible.
type scanner struct {
	text              string
	pos               int
	maxDepth          int
	nodesLeft         int
	attributesInScope int

	elements  slab[etree.Element]
	texts     slab[etree.CharData]
	attrs     slab[etree.Attr]
	firstborn slab[etree.Token]
	// startTag holds the attributes being read, until their number is known.
	startTag []etree.Attr
}

// A slab hands out values from shared blocks, which spares the allocator a call for each node.
type slab[T any] []T

func (s *slab[T]) take(n int) []T {
	const block = 20
	if len(*s) < n {
		*s = make([]T, max(n, block))
	}
	taken := (*s)[:n:n]
	*s = (*s)[n:]
	return taken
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
	found := s.pos < len(s.text) && s.text[s.pos] == literal[0] && strings.HasPrefix(s.text[s.pos:], literal)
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
	if s.nodesLeft--; s.nodesLeft < 0 {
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
	e.Space, e.Tag = prefix, local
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
		if s.attributesInScope++; s.attributesInScope > maxAttributesInScope {
			return false, s.errorf("%w: more than %d attributes on an element and its ancestors", ErrLimit, maxAttributesInScope)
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
	if a.Space, a.Key, err = s.qualifiedName(); err != nil {
		return a, err
	}
	s.skipSpace()
	assigned := s.accept("=")
	s.skipSpace()
	if !assigned || !s.accept(`"`) && !s.accept("'") {
		return a, s.errorf("an attribute has no quoted value")
	}
	raw, err := s.until(s.text[s.pos-1:s.pos], "an attribute value")
	if err != nil {
		return a, err
	}
	if a.Value = raw; plainPrefix(raw) == len(raw) {
		return a, nil
	}
	if strings.Contains(raw, "<") {
		return a, s.errorf("an attribute value holds an unescaped <")
	}
	// XML 1.0 §3.3.3: literal white space becomes a space, references stay.
	a.Value, err = s.unescape(strings.ReplaceAll(strings.ReplaceAll(raw, "\n", " "), "\t", " "))
	return a, err
}

// checkNamespaces applies Namespaces in XML 1.0 to a start tag.
func (s *scanner) checkNamespaces(e *etree.Element, isRoot bool) error {
	type expandedName struct {
		namespace ns.Namespace
		local     string
	}
	// A prefix cannot be undeclared, so the parent's own needs no second look.
	if e.Space != "" && (isRoot || e.Space != e.Parent().Space) && ns.Of(e) == "" {
		return s.errorf("an element's prefix is not declared")
	}
	names := make([]expandedName, 0, 8)
	for i := range e.Attr {
		a := &e.Attr[i]
		name := expandedName{local: a.Key}
		if prefix, ok := ns.Declared(a); ok {
			if err := s.checkDeclaration(prefix, ns.Namespace(a.Value)); err != nil {
				return err
			}
			name = expandedName{ns.XMLNS, prefix}
		} else if a.Space != "" {
			if name.namespace = ns.Resolve(e, a.Space); name.namespace == "" {
				return s.errorf("an attribute's prefix is not declared")
			}
		}
		for _, earlier := range names {
			if earlier.local == name.local && earlier.namespace == name.namespace {
				return s.errorf("an attribute appears twice")
			}
		}
		names = append(names, name)
	}
	return nil
}

func (s *scanner) checkDeclaration(prefix string, namespace ns.Namespace) error {
	switch {
	case len(appendEscaped(make([]byte, 0, maxNamespaceLength), string(namespace), &attributeEscapes)) > maxNamespaceLength:
		return s.errorf("%w: a namespace name is longer than %d bytes", ErrLimit, maxNamespaceLength)
	case prefix != "" && namespace == "":
		return s.errorf("a prefix is bound to an empty namespace name")
	case prefix == "xmlns", namespace == ns.XMLNS, (prefix == "xml") != (namespace == ns.XML):
		return s.errorf("a reserved prefix or namespace is declared")
	}
	return nil
}

// content reads e's children and its end tag.
func (s *scanner) content(e *etree.Element, name string, depth int) error {
	e.Child = s.firstborn.take(1)[:0]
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
	if s.skipSpace(); !matches || !s.accept(">") {
		return s.errorf("an end tag does not match its start tag")
	}
	return nil
}

func (s *scanner) characters() (etree.Token, error) {
	raw, _, _ := strings.Cut(s.text[s.pos:], "<")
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
	if local = s.name(); local != "" && s.accept(":") {
		prefix, local = local, s.name()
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

func (s *scanner) unescape(raw string) (string, error) {
	if !strings.Contains(raw, "&") {
		return raw, nil
	}
	var text strings.Builder
	for {
		before, after, found := strings.Cut(raw, "&")
		text.WriteString(before)
		if !found {
			return text.String(), nil
		}
		name, rest, closed := strings.Cut(after, ";")
		r := referencedRune(name)
		if !closed || !isChar(r) {
			return "", s.errorf("an & does not start a valid reference; write it as &amp;")
		}
		text.WriteRune(r)
		raw = rest
	}
}

// referencedRune returns what &name; stands for, or 0.
func referencedRune(name string) rune {
	switch name {
	case "lt":
		return '<'
	case "gt":
		return '>'
	case "amp":
		return '&'
	case "quot":
		return '"'
	case "apos":
		return '\''
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	if !numeric || err != nil {
		return 0
	}
	return rune(code)
}

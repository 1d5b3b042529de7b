package xmltree

import (
	"cmp"
	"hash"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
)

// Canonical is a canonicalisation method. The zero value is Exclusive XML
// Canonicalization 1.0 without comments.
type Canonical struct {
	// Inclusive selects Canonical XML 1.0.
	Inclusive bool
	Comments  bool
	// Prefixes is the InclusiveNamespaces PrefixList, with "" for #default.
	Prefixes []string
	// Omit is left out with all that it holds: the enveloped-signature transform.
	Omit *etree.Element
}

// Bytes returns the canonical form of e in the context of its ancestors.
func (c Canonical) Bytes(e *etree.Element) []byte { return c.run(e, nil) }

// Digest returns the hash of Bytes, without holding all of them in memory.
func (c Canonical) Digest(e *etree.Element, h hash.Hash) []byte {
	h.Write(c.run(e, h))
	return h.Sum(nil)
}

const flushSize = 512

func (c Canonical) run(e *etree.Element, sink hash.Hash) []byte {
	w := canonicalWriter{
		Canonical:  c,
		apex:       e,
		sink:       sink,
		out:        make([]byte, 0, flushSize*3/2),
		attributes: make([]sortedAttribute, 0, 6),
	}
	if len(c.Prefixes) > 0 {
		w.listed = make(map[string]bool, len(c.Prefixes))
		for _, prefix := range c.Prefixes {
			w.listed[prefix] = true
		}
	}
	w.element(e)
	return w.out
}

type binding struct{ prefix, namespace string }

func appendDeclarations(bindings []binding, e *etree.Element) []binding {
	for i := range e.Attr {
		if prefix, ok := ns.Declared(&e.Attr[i]); ok {
			bindings = append(bindings, binding{prefix, e.Attr[i].Value})
		}
	}
	return bindings
}

type sortedAttribute struct {
	namespace ns.Namespace
	*etree.Attr
}

type canonicalWriter struct {
	Canonical
	apex   *etree.Element
	listed map[string]bool
	sink   hash.Hash
	out    []byte
	// rendered holds the declarations written on the open elements, innermost last.
	rendered   []binding
	attributes []sortedAttribute
}

func (w *canonicalWriter) element(e *etree.Element) {
	outer := len(w.rendered)
	w.attributes = w.attributes[:0]
	w.collect(e)
	w.startTag(e, w.rendered[outer:])
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); !ok {
			w.out = appendLeaf(w.out, token, w.Comments)
		} else if child != w.Omit {
			w.element(child)
		}
	}
	w.out = appendEndTag(w.out, e)
	w.rendered = w.rendered[:outer]
	if w.sink != nil && len(w.out) >= flushSize {
		w.sink.Write(w.out)
		w.out = w.out[:0]
	}
}

// collect gathers the declarations and attributes for e's start tag.
func (w *canonicalWriter) collect(e *etree.Element) {
	// Without a declaration of its own, e's prefix stands as its parent rendered it.
	if e == w.apex || e.Space != e.Parent().Space {
		w.render(e, e.Space)
	}
	for i := range e.Attr {
		a := &e.Attr[i]
		if prefix, ok := ns.Declared(a); ok {
			if prefix == e.Space {
				w.render(e, prefix)
			}
			w.renderIfInclusive(e, prefix)
			continue
		}
		var namespace ns.Namespace
		if a.Space != "" {
			namespace = w.render(e, a.Space)
		}
		w.attributes = append(w.attributes, sortedAttribute{namespace, a})
	}
	if e == w.apex {
		w.collectInherited(e)
	}
}

// collectInherited adds what the apex takes over from ancestors that are not
// written: namespaces, and under Canonical XML 1.0 §2.4 the xml: attributes.
func (w *canonicalWriter) collectInherited(e *etree.Element) {
	for ancestor := e.Parent(); ancestor != nil; ancestor = ancestor.Parent() {
		for i := range ancestor.Attr {
			a := &ancestor.Attr[i]
			sameName := func(b sortedAttribute) bool { return b.namespace == ns.XML && b.Key == a.Key }
			if prefix, ok := ns.Declared(a); ok {
				w.renderIfInclusive(e, prefix)
			} else if w.Inclusive && a.Space == "xml" && !slices.ContainsFunc(w.attributes, sameName) {
				w.attributes = append(w.attributes, sortedAttribute{ns.XML, a})
			}
		}
	}
}

func (w *canonicalWriter) renderIfInclusive(e *etree.Element, prefix string) {
	if w.Inclusive || w.listed[prefix] {
		w.render(e, prefix)
	}
}

// render declares prefix on e unless the output already binds it the same way.
func (w *canonicalWriter) render(e *etree.Element, prefix string) ns.Namespace {
	namespace := ns.Resolve(e, prefix)
	var current string
	for _, b := range slices.Backward(w.rendered) {
		if b.prefix == prefix {
			current = b.namespace
			break
		}
	}
	if current != string(namespace) && prefix != "xml" {
		w.rendered = append(w.rendered, binding{prefix, string(namespace)})
	}
	return namespace
}

func (w *canonicalWriter) startTag(e *etree.Element, declarations []binding) {
	if len(declarations) > 1 {
		slices.SortFunc(declarations, func(a, b binding) int { return cmp.Compare(a.prefix, b.prefix) })
	}
	if len(w.attributes) > 1 {
		slices.SortFunc(w.attributes, func(a, b sortedAttribute) int {
			if a.namespace != b.namespace {
				return cmp.Compare(a.namespace, b.namespace)
			}
			return strings.Compare(a.Key, b.Key)
		})
	}
	w.out = appendName(append(w.out, '<'), e.Space, e.Tag)
	for _, b := range declarations {
		if b.prefix == "" {
			w.out = appendAttribute(w.out, "", "xmlns", b.namespace)
		} else {
			w.out = appendAttribute(w.out, "xmlns", b.prefix, b.namespace)
		}
	}
	for _, a := range w.attributes {
		w.out = appendAttribute(w.out, a.Space, a.Key, a.Value)
	}
	w.out = append(w.out, '>')
}

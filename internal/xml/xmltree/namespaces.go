package xmltree

import (
	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
)

// checkNamespaces applies Namespaces in XML 1.0 to a start tag.
func (s *scanner) checkNamespaces(e *etree.Element, isRoot bool) error {
	type expandedName struct {
		namespace ns.Namespace
		local     string
	}
	// A prefix that the parent uses has been checked there, and XML 1.0 cannot undeclare it.
	if e.Space != "" && (isRoot || e.Space != e.Parent().Space) && ns.Of(e) == "" {
		return s.errorf("an element's prefix is not declared")
	}
	if len(e.Attr) == 0 {
		return nil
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
			name.namespace = ns.Resolve(e, a.Space)
			if name.namespace == "" {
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
	escaped := appendEscaped(make([]byte, 0, maxNamespaceLength), string(namespace), &attributeEscapes)
	switch {
	case len(escaped) > maxNamespaceLength:
		return s.errorf("%w: a namespace name is longer than %d bytes", ErrLimit, maxNamespaceLength)
	case prefix != "" && namespace == "":
		return s.errorf("a prefix is bound to an empty namespace name")
	case prefix == "xmlns", namespace == ns.XMLNS, (prefix == "xml") != (namespace == ns.XML):
		return s.errorf("a reserved prefix or namespace is declared")
	}
	return nil
}

package ns

import (
	"iter"

	"github.com/beevik/etree"
)

// Resolve returns the namespace that prefix has at e, or "" if it has none.
// The empty prefix gives the default namespace.
func Resolve(e *etree.Element, prefix string) Namespace {
	if prefix == "xml" {
		return XML
	}
	for ; e != nil; e = e.Parent() {
		for i := range e.Attr {
			if declared, ok := Declared(&e.Attr[i]); ok && declared == prefix {
				return Namespace(e.Attr[i].Value)
			}
		}
	}
	return ""
}

// Declared returns the prefix that a declares, if it is a namespace declaration.
func Declared(a *etree.Attr) (prefix string, ok bool) {
	if a.Space == "xmlns" {
		return a.Key, true
	}
	return "", a.Space == "" && a.Key == "xmlns"
}

// Of returns the namespace of e.
func Of(e *etree.Element) Namespace { return Resolve(e, e.Space) }

// Is reports whether e is the element local of this namespace. e may be nil.
func (n Namespace) Is(e *etree.Element, local string) bool {
	return e != nil && e.Tag == local && Of(e) == n
}

// All returns parent's children named local. parent may be nil.
func (n Namespace) All(parent *etree.Element, local string) []*etree.Element {
	var found []*etree.Element
	for e := range n.Each(parent, local) {
		found = append(found, e)
	}
	return found
}

// Each is All without the slice.
func (n Namespace) Each(parent *etree.Element, local string) iter.Seq[*etree.Element] {
	return func(yield func(*etree.Element) bool) {
		if parent == nil {
			return
		}
		for _, token := range parent.Child {
			if e, ok := token.(*etree.Element); ok && n.Is(e, local) && !yield(e) {
				return
			}
		}
	}
}

// Attr returns the value of e's attribute local in this namespace, or "".
func (n Namespace) Attr(e *etree.Element, local string) string {
	if e == nil {
		return ""
	}
	for _, a := range e.Attr {
		if a.Key == local && a.Space != "" && Resolve(e, a.Space) == n {
			return a.Value
		}
	}
	return ""
}

// New returns a new root element that declares its own namespace.
func (n Namespace) New(local string) *etree.Element {
	e := etree.NewElement(local)
	e.Space = n.Declare(e)
	return e
}

// Add appends a new element to parent and returns it.
func (n Namespace) Add(parent *etree.Element, local string) *etree.Element {
	e := parent.CreateElement(local)
	e.Space = n.Declare(e)
	return e
}

// AddText appends a new element that holds text, and returns it.
func (n Namespace) AddText(parent *etree.Element, local, text string) *etree.Element {
	e := n.Add(parent, local)
	e.CreateText(text)
	return e
}

// AddOptional is AddText, but adds nothing for empty text.
func (n Namespace) AddOptional(parent *etree.Element, local, text string) {
	if text != "" {
		n.AddText(parent, local, text)
	}
}

// SetAttr sets e's attribute local in this namespace.
func (n Namespace) SetAttr(e *etree.Element, local, value string) {
	e.CreateAttr(n.QName(e, local), value)
}

// QName returns the qualified name for local, valid at e.
func (n Namespace) QName(e *etree.Element, local string) string {
	return n.Declare(e) + ":" + local
}

// Declare brings the namespace into scope at e and returns its prefix. A
// prefix that already means something else there is left alone.
func (n Namespace) Declare(e *etree.Element) string {
	for prefix := n.prefix(); ; prefix += "_" {
		switch Resolve(e, prefix) {
		case n:
			return prefix
		case "":
			e.CreateAttr("xmlns:"+prefix, string(n))
			return prefix
		}
	}
}

package xmltree

import (
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
)

// Detach returns a copy of e that declares every namespace e inherits.
func Detach(e *etree.Element) *etree.Element {
	detached := e.Copy()
	inherit(detached, e.Parent())
	return detached
}

// Extract is Detach, but adds no declarations to an element that has all it
// uses. A token then leaves a reply as its issuer wrote it.
func Extract(e *etree.Element) *etree.Element {
	if standalone := e.Copy(); sameNamespaces(standalone, e) {
		return standalone
	}
	return Detach(e)
}

// sameNamespaces reports whether every prefix that an element, an attribute,
// an xsi:type or a signature's prefix list uses means the same in both trees.
func sameNamespaces(copied, original *etree.Element) bool {
	typePrefix, _, _ := strings.Cut(ns.XSI.Attr(original, "type"), ":")
	prefixes := append(strings.Fields(Attr(original, "PrefixList")), original.Space)
	if typePrefix != "" {
		prefixes = append(prefixes, typePrefix)
	}
	for _, a := range original.Attr {
		if a.Space != "" && a.Space != "xmlns" {
			prefixes = append(prefixes, a.Space)
		}
	}
	for _, prefix := range prefixes {
		if prefix == "#default" {
			prefix = ""
		}
		if ns.Resolve(copied, prefix) != ns.Resolve(original, prefix) {
			return false
		}
	}
	return slices.EqualFunc(Children(copied), Children(original), sameNamespaces)
}

// inherit declares on root the prefixes in scope at context that root lacks.
func inherit(root, context *etree.Element) {
	declared := map[string]bool{}
	for _, b := range appendDeclarations(nil, root) {
		declared[b.prefix] = true
	}
	for ; context != nil; context = context.Parent() {
		for _, a := range context.Attr {
			if prefix, ok := ns.Declared(&a); ok && !declared[prefix] {
				declared[prefix] = true
				root.Attr = append(root.Attr, etree.Attr{Space: a.Space, Key: a.Key, Value: a.Value})
			}
		}
	}
}

package wssec

import (
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A message has one context of its own, and one more when it renews that.
const maxContexts = 2

// A ContextID names one key of a security context (WS-SecureConversation 1.3 §2).
type ContextID struct {
	// Namespace is the version in which it is written.
	Namespace  ns.Namespace
	Identifier string
	// Instance tells the keys of a renewed context apart. The first key has none.
	Instance string
}

// ContextNamespace returns the version of a context's token type, or "" if it is another type.
func ContextNamespace(tokenType string) ns.Namespace {
	for _, sc := range []ns.Namespace{ns.SC2005, ns.SC13} {
		if tokenType == string(sc)+"/sct" {
			return sc
		}
	}
	return ""
}

func isConversation(e *etree.Element, local string) bool {
	return ns.SC2005.Is(e, local) || ns.SC13.Is(e, local)
}

// conversationParts returns the header's elements of one name, in either version.
func (h *Header) conversationParts(local string) []*etree.Element {
	return append(ns.SC2005.All(h.Element, local), ns.SC13.All(h.Element, local)...)
}

// ContextIn returns the context that e is the token of, or refers to. It is zero if e is neither.
func (h *Header) ContextIn(r *xmltree.Reader, e *etree.Element) ContextID {
	if isConversation(e, "SecurityContextToken") {
		sc := ns.Of(e)
		return ContextID{sc, r.Text(r.Required(e, sc, "Identifier")), r.Text(r.Optional(e, sc, "Instance"))}
	}
	reference := r.Optional(e, ns.WSSE, "Reference")
	if reference == nil {
		return ContextID{}
	}
	name := strings.TrimPrefix(xmltree.Attr(reference, "URI"), "#")
	instance := ns.SC2005.Attr(reference, "Instance") + ns.SC13.Attr(reference, "Instance")
	for _, token := range h.conversationParts("SecurityContextToken") {
		id := h.ContextIn(r, token)
		if name != "" && ID(token) == name || id.Identifier == name && instance == "" {
			return id
		}
	}
	if sc := ContextNamespace(valueType(reference)); sc != "" {
		return ContextID{sc, name, instance}
	}
	return ContextID{}
}

// TokenType returns the URI of the context's kind of token.
func (c ContextID) TokenType() string { return string(c.Namespace) + "/sct" }

// Token returns a wsc:SecurityContextToken with a new ID.
func (c ContextID) Token() *etree.Element {
	token := c.Namespace.New("SecurityContextToken")
	Target(token)
	c.Namespace.AddText(token, "Identifier", c.Identifier)
	c.Namespace.AddOptional(token, "Instance", c.Instance)
	return token
}

// Reference returns a reference for a message that does not hold the token.
func (c ContextID) Reference() *etree.Element {
	reference := Reference(c.Identifier, c.TokenType())
	if c.Instance != "" {
		c.Namespace.SetAttr(reference.ChildElements()[0], "Instance", c.Instance)
	}
	return reference
}

package trustmsg

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// readTokens reads the parts of a request that hold or concern other tokens.
func (q *Request) readTokens(r *xmltree.Reader, e *etree.Element) {
	for _, child := range xmltree.Children(e) {
		var part **etree.Element
		switch child.Tag {
		case "ActAs":
			part = &q.ActAs
		case "OnBehalfOf":
			part = &q.OnBehalfOf
		case string(q.Type) + "Target":
			part = &q.Target
		case "DelegateTo": // Ignoring it would hand out a token that means something else.
			r.Failf("<DelegateTo> is not supported")
			continue
		default:
			continue
		}
		// ActAs is of WS-Trust 1.4, but govmomi puts it in either namespace.
		if _, known := DialectOf(child); !known || *part != nil {
			r.Failf("<%s> is repeated, or is not of WS-Trust", child.Tag)
		}
		*part = r.Only(child)
		embedded := r.Optional(*part, ns.WSSE, "Embedded")
		if ns.WSSE.Is(*part, "SecurityTokenReference") && embedded != nil {
			*part = r.Only(embedded)
		}
	}
	if q.Type == Validate && q.Target == nil && q.Dialect.base() == ns.Trust12 {
		q.Target = bareTarget(r, e)
	}
	delegated := q.ActAs != nil || q.OnBehalfOf != nil
	switch {
	case q.ActAs != nil && q.OnBehalfOf != nil:
		r.Failf("the request has both <ActAs> and <OnBehalfOf>")
	case q.Type != Issue && delegated:
		r.Failf("<ActAs> and <OnBehalfOf> go only with Issue")
	case q.Type != Cancel && ns.WSSE.Is(q.Target, "SecurityTokenReference") && !refersToContext(r, q.Target):
		r.Failf("<%sTarget> must hold the token itself, since tokens are not kept here", q.Type)
	case q.Target == nil && (q.Type == Validate || q.Type == Renew || q.Type == Cancel):
		r.Failf("the request has no <%sTarget>", q.Type)
	}
	renewing := r.Optional(e, q.Dialect.Namespace(), "Renewing")
	q.NoRenewal = xmltree.Attr(renewing, "Allow") != "" && !r.BoolAttr(renewing, "Allow")
	q.RenewAfterExpiry = r.BoolAttr(renewing, "OK")
}

// bareTarget returns the assertion that is a child of the request itself, or nil.
// WS-Trust 1.2 has no ValidateTarget, and this is where Metro puts the token.
func bareTarget(r *xmltree.Reader, request *etree.Element) *etree.Element {
	var target *etree.Element
	for _, child := range xmltree.Children(request) {
		if !saml.IsToken(child) {
			continue
		}
		if target != nil {
			r.Failf("the request holds more than one token to validate")
		}
		target = child
	}
	return target
}

func (q Request) addTokens(e *etree.Element) {
	t := q.Dialect.Namespace()
	add := func(namespace ns.Namespace, local string, token *etree.Element) {
		if token != nil {
			namespace.Add(e, local).AddChild(token.Copy())
		}
	}
	add(t, strings.TrimPrefix(string(q.Type), "Batch")+"Target", q.Target)
	add(ns.Trust14, "ActAs", q.ActAs)
	add(t, "OnBehalfOf", q.OnBehalfOf)
	if q.NoRenewal || q.RenewAfterExpiry {
		addRenewing(e, t, !q.NoRenewal, q.RenewAfterExpiry)
	}
}

func addRenewing(parent *etree.Element, t ns.Namespace, allow, afterExpiry bool) {
	e := t.Add(parent, "Renewing")
	e.CreateAttr("Allow", strconv.FormatBool(allow))
	e.CreateAttr("OK", strconv.FormatBool(afterExpiry))
}

// ReferencedID returns the token ID in a wsse:SecurityTokenReference, or "" for any other element.
func ReferencedID(e *etree.Element) string {
	if !ns.WSSE.Is(e, "SecurityTokenReference") {
		return ""
	}
	var r xmltree.Reader // A malformed reference names no token.
	identifier := r.Text(r.Optional(e, ns.WSSE, "KeyIdentifier"))
	uri := xmltree.Attr(r.Optional(e, ns.WSSE, "Reference"), "URI")
	return cmp.Or(identifier, strings.TrimPrefix(uri, "#"))
}

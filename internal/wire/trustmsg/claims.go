package trustmsg

import (
	"cmp"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A request may name claims by the Information Card dialect, or by
// WS-Federation's authorization dialect, which can also ask for values.

const authDialect = "/authclaims"

func (d Dialect) readClaims(r *xmltree.Reader, e *etree.Element) []claims.Request {
	// One selector qualifies the attribute.
	dialect := cmp.Or(xmltree.Attr(e, "Dialect"), d.Namespace().Attr(e, "Dialect"), string(ns.IC))
	federation := string(ns.Auth) + authDialect
	if !slices.Contains([]string{string(ns.IC), federation, string(ns.Auth2006) + authDialect}, dialect) {
		r.Failf("the claims dialect %.120q is not supported; use %s or %s", dialect, ns.IC, federation)
	}
	if e == nil {
		return nil
	}
	requests := []claims.Request{} // Not nil: an empty list asks for no claims, and an absent one for all.
	for _, child := range xmltree.Children(e) {
		namespace := ns.Of(child)
		knownNamespace := namespace == ns.IC || namespace == ns.Auth || namespace == ns.Auth2006
		isClaimType := child.Tag == "ClaimType" && knownNamespace
		if !isClaimType && !ns.IC.Is(child, "ClaimValue") {
			r.Failf("<Claims> holds <%s>, expected <ClaimType> of %s", child.Tag, ns.IC)
		}
		// An empty one in a ClaimType asks for no value: WCF always writes the element.
		value := r.Optional(child, namespace, "Value")
		request := claims.Request{
			Type:     r.Attr(child, "Uri"),
			Value:    r.Exact(value),
			Optional: r.BoolAttr(child, "Optional"),
		}
		if slices.ContainsFunc(xmltree.Children(child), isOtherValue) {
			r.Failf("the claim %.120q asks for a value that is not plain text", request.Type)
		}
		if !isClaimType && request.Value == "" && value != nil {
			r.Failf("the <ClaimValue> for %.120q is empty; to ask for any value, send <ClaimType>", request.Type)
		}
		requests = append(requests, request)
	}
	return requests
}

func isOtherValue(e *etree.Element) bool {
	return e.Tag == "EncryptedValue" || e.Tag == "StructuredValue" || e.Tag == "ConstrainedValue"
}

func (d Dialect) addClaims(parent *etree.Element, requests []claims.Request) {
	if requests == nil {
		return
	}
	list := d.Namespace().Add(parent, "Claims")
	namespace := ns.IC
	dialect := string(ns.IC)
	if slices.ContainsFunc(requests, func(request claims.Request) bool { return request.Value != "" }) {
		namespace = ns.Auth
		dialect = string(ns.Auth) + authDialect
	}
	list.CreateAttr("Dialect", dialect)
	for _, request := range requests {
		list.AddChild(claimType(namespace, request))
	}
}

// ClaimType returns the ic:ClaimType element for a claim.
func ClaimType(request claims.Request) *etree.Element { return claimType(ns.IC, request) }

func claimType(namespace ns.Namespace, request claims.Request) *etree.Element {
	e := namespace.New("ClaimType")
	e.CreateAttr("Uri", request.Type)
	if request.Optional {
		e.CreateAttr("Optional", "true")
	}
	namespace.AddOptional(e, "Value", request.Value)
	return e
}

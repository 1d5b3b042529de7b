package trustmsg

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

// A Request is a wst:RequestSecurityToken. A zero field was not sent.
type Request struct {
	Dialect Dialect
	Context string
	// Type is the name of the RequestType, such as "Issue".
	Type      string
	TokenType tokens.Type
	AppliesTo Scope
	Claims    []claims.Request
	Lifetime  Lifetime

	// KeyType is a URI, kept as it was spelled.
	KeyType string
	KeySize int
	Entropy []byte
	// UseKey holds or refers to the requester's public key, in the manner of a
	// ds:KeyInfo. UseKeySig is the Id of a signature made with that key.
	UseKey    *etree.Element
	UseKeySig string

	EncryptionAlgorithm string
	KeyWrapAlgorithm    string

	Card CardReference
	// Pseudonym stands for the site when a selector does not name it.
	Pseudonym []byte
	// DisplayLanguage, if not empty, asks for a display token.
	DisplayLanguage string
}

// ReadRequest decodes a wst:RequestSecurityToken.
func ReadRequest(e *etree.Element) (Request, error) {
	d, ok := DialectOf(e)
	if !ok || e.Tag != "RequestSecurityToken" {
		return Request{}, errors.New("the body does not hold a WS-Trust <RequestSecurityToken>")
	}
	var r xmltree.Reader
	t := d.Namespace()
	// WS-Trust 1.3 §3.1: the relying party's parameters fill in for the requester's.
	secondary := r.Optional(e, t, "SecondaryParameters")
	parameter := func(namespace ns.Namespace, local string) *etree.Element {
		return cmp.Or(r.Optional(e, namespace, local), r.Optional(secondary, namespace, local))
	}
	keySize := parameter(t, "KeySize")
	request := Request{
		Dialect:             d,
		Context:             xmltree.Attr(e, "Context"),
		Type:                NameOf(r.Text(r.Required(e, t, "RequestType"))),
		TokenType:           tokens.Type(r.Text(parameter(t, "TokenType"))),
		AppliesTo:           readScope(&r, cmp.Or(appliesTo(&r, e), appliesTo(&r, secondary))),
		Claims:              d.readClaims(&r, parameter(t, "Claims")),
		Lifetime:            readLifetime(&r, parameter(t, "Lifetime")),
		KeyType:             r.Text(parameter(t, "KeyType")),
		KeySize:             r.Number(keySize, r.Text(keySize)),
		Entropy:             d.readEntropy(&r, r.Optional(e, t, "Entropy")),
		UseKey:              r.Optional(e, t, "UseKey"),
		EncryptionAlgorithm: r.Text(parameter(t, "EncryptionAlgorithm")),
		KeyWrapAlgorithm:    r.Text(parameter(t, "KeyWrapAlgorithm")),
		Card:                readCardReference(&r, r.Optional(e, ns.IC, "InformationCardReference")),
		Pseudonym:           r.Base64(r.Required(r.Optional(e, ns.IC, "ClientPseudonym"), ns.IC, "PPID")),
	}
	if display := r.Optional(e, ns.IC, "RequestDisplayToken"); display != nil {
		request.DisplayLanguage = cmp.Or(ns.XML.Attr(display, "lang"), "en")
	}
	request.UseKeySig = xmltree.Attr(request.UseKey, "Sig")
	if algorithm := r.Text(parameter(t, "ComputedKeyAlgorithm")); algorithm != "" && NameOf(algorithm) != "CK/PSHA1" {
		r.Failf("the ComputedKeyAlgorithm %.120q is not supported; use PSHA1", algorithm)
	}
	for _, child := range xmltree.Children(e) {
		// Ignoring these would hand out a token that means something else.
		if child.Tag == "ActAs" || child.Tag == "OnBehalfOf" || child.Tag == "DelegateTo" {
			r.Failf("<%s> is not supported", child.Tag)
		}
	}
	return request, r.Err()
}

func appliesTo(r *xmltree.Reader, parent *etree.Element) *etree.Element {
	older, newer := r.Optional(parent, ns.WSP, "AppliesTo"), r.Optional(parent, ns.WSP15, "AppliesTo")
	if older != nil && newer != nil {
		r.Failf("<%s> has more than one <AppliesTo>", parent.Tag)
	}
	return cmp.Or(older, newer)
}

func (d Dialect) readClaims(r *xmltree.Reader, e *etree.Element) []claims.Request {
	// One selector qualifies the attribute.
	if dialect := cmp.Or(xmltree.Attr(e, "Dialect"), d.Namespace().Attr(e, "Dialect")); dialect != "" && dialect != string(ns.IC) {
		r.Failf("the claims dialect %.120q is not supported; use %s", dialect, ns.IC)
	}
	var requests []claims.Request
	for _, child := range xmltree.Children(e) {
		if !ns.IC.Is(child, "ClaimType") {
			r.Failf("<Claims> holds <%s>, expected <ClaimType> of %s", child.Tag, ns.IC)
		}
		requests = append(requests, claims.Request{Type: r.Attr(child, "Uri"), Optional: r.BoolAttr(child, "Optional")})
	}
	return requests
}

// ClaimType returns the ic:ClaimType element for a claim.
func ClaimType(request claims.Request) *etree.Element {
	e := ns.IC.New("ClaimType")
	e.CreateAttr("Uri", request.Type)
	if request.Optional {
		e.CreateAttr("Optional", "true")
	}
	return e
}

// Element encodes the request. UseKey, if set, must be a ds:KeyInfo.
func (q Request) Element() *etree.Element {
	t := q.Dialect.Namespace()
	e := t.New("RequestSecurityToken")
	xmltree.SetOptional(e, "Context", q.Context)
	t.AddText(e, "RequestType", q.Dialect.URI(q.Type))
	t.AddOptional(e, "TokenType", string(q.TokenType))
	if q.Card.ID != "" {
		e.AddChild(q.Card.Element())
	}
	q.AppliesTo.addTo(e)
	if len(q.Claims) > 0 {
		list := t.Add(e, "Claims")
		list.CreateAttr("Dialect", string(ns.IC))
		for _, claim := range q.Claims {
			list.AddChild(ClaimType(claim))
		}
	}
	q.Lifetime.addTo(e, q.Dialect)
	t.AddOptional(e, "KeyType", q.KeyType)
	if q.KeySize != 0 {
		t.AddText(e, "KeySize", strconv.Itoa(q.KeySize))
	}
	q.Dialect.addEntropy(e, q.Entropy)
	if q.UseKey != nil || q.UseKeySig != "" {
		useKey := t.Add(e, "UseKey")
		xmltree.SetOptional(useKey, "Sig", q.UseKeySig)
		if q.UseKey != nil {
			useKey.AddChild(q.UseKey.Copy())
		}
	}
	t.AddOptional(e, "EncryptionAlgorithm", q.EncryptionAlgorithm)
	t.AddOptional(e, "KeyWrapAlgorithm", q.KeyWrapAlgorithm)
	if len(q.Pseudonym) > 0 {
		ns.IC.AddText(ns.IC.Add(e, "ClientPseudonym"), "PPID", xmltree.EncodeBase64(q.Pseudonym))
	}
	if q.DisplayLanguage != "" {
		ns.XML.SetAttr(ns.IC.Add(e, "RequestDisplayToken"), "lang", q.DisplayLanguage)
	}
	return e
}

package trustmsg

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// A RequestType is the name of an operation.
type RequestType string

// The operations.
const (
	Issue    RequestType = "Issue"
	Validate RequestType = "Validate"
	Renew    RequestType = "Renew"
	Cancel   RequestType = "Cancel"
)

// A Request is a wst:RequestSecurityToken. A zero field was not sent.
type Request struct {
	Dialect   Dialect
	Context   string
	Type      RequestType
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

	// Target is the token to validate, renew or cancel, or a reference to it.
	Target *etree.Element
	// ActAs or OnBehalfOf is the token of the subject that the caller asks for.
	ActAs, OnBehalfOf *etree.Element
	// NoRenewal and RenewAfterExpiry are the Renewing flags.
	NoRenewal, RenewAfterExpiry bool

	// Exchange is nil unless the request starts a negotiation.
	Exchange *Exchange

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
		Type:                RequestType(strings.TrimPrefix(NameOf(r.Text(r.Required(e, t, "RequestType"))), "Batch")),
		TokenType:           tokens.Type(r.Text(parameter(t, "TokenType"))),
		AppliesTo:           readScope(&r, cmp.Or(appliesTo(&r, e), appliesTo(&r, secondary))),
		Claims:              d.readClaims(&r, parameter(t, "Claims")),
		Lifetime:            readLifetime(&r, parameter(t, "Lifetime")),
		KeyType:             r.Text(parameter(t, "KeyType")),
		KeySize:             r.Number(keySize, r.Text(keySize)),
		Entropy:             d.readEntropy(&r, r.Optional(e, t, "Entropy")),
		UseKey:              r.Optional(e, t, "UseKey"),
		Exchange:            readExchange(&r, r.Optional(e, t, "BinaryExchange")),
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
	request.readTokens(&r, e)
	return request, r.Err()
}

func appliesTo(r *xmltree.Reader, parent *etree.Element) *etree.Element {
	older := r.Optional(parent, ns.WSP, "AppliesTo")
	newer := r.Optional(parent, ns.WSP15, "AppliesTo")
	if older != nil && newer != nil {
		r.Failf("<%s> has more than one <AppliesTo>", parent.Tag)
	}
	return cmp.Or(older, newer)
}

// Element encodes the request. UseKey, if set, must be a ds:KeyInfo.
func (q Request) Element() *etree.Element {
	t := q.Dialect.Namespace()
	e := t.New("RequestSecurityToken")
	xmltree.SetOptional(e, "Context", q.Context)
	t.AddText(e, "RequestType", q.Dialect.URI(string(q.Type)))
	t.AddOptional(e, "TokenType", string(q.TokenType))
	if q.Card.ID != "" {
		e.AddChild(q.Card.Element())
	}
	q.AppliesTo.addTo(e)
	q.Dialect.addClaims(e, q.Claims)
	q.addTokens(e)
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

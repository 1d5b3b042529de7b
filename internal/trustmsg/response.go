package trustmsg

import (
	"errors"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/ns"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/tokens"
)

// A Response is a wst:RequestSecurityTokenResponse to Issue.
type Response struct {
	Dialect   Dialect
	Context   string
	TokenType tokens.Type
	AppliesTo Scope
	Lifetime  Lifetime
	Token     *etree.Element
	// Reference is a wsse:SecurityTokenReference to Token, attached or not.
	Reference *etree.Element

	KeyType string
	KeySize int
	// Secret is a symmetric key that the issuer chose. Entropy is instead the
	// issuer's half of a computed key.
	Secret  []byte
	Entropy []byte

	Display DisplayToken
}

// Element encodes the response, in a collection if the dialect has one.
func (p Response) Element() *etree.Element {
	t := p.Dialect.Namespace()
	if !p.Dialect.HasCollection() {
		return p.fill(t.New("RequestSecurityTokenResponse"))
	}
	collection := t.New("RequestSecurityTokenResponseCollection")
	p.fill(t.Add(collection, "RequestSecurityTokenResponse"))
	return collection
}

func (p Response) fill(e *etree.Element) *etree.Element {
	t := p.Dialect.Namespace()
	xmltree.SetOptional(e, "Context", p.Context)
	if p.KeySize != 0 {
		t.AddText(e, "KeySize", strconv.Itoa(p.KeySize))
	}
	p.Dialect.addEntropy(e, p.Entropy)
	p.Lifetime.addTo(e, p.Dialect)
	p.AppliesTo.addTo(e)
	t.Add(e, "RequestedSecurityToken").AddChild(p.Token)
	if p.Entropy != nil {
		t.AddText(t.Add(e, "RequestedProofToken"), "ComputedKey", p.Dialect.URI("CK/PSHA1"))
	} else if p.Secret != nil {
		t.AddText(t.Add(e, "RequestedProofToken"), "BinarySecret", xmltree.EncodeBase64(p.Secret))
	}
	// CardSpace insists on both, even for a bearer token.
	t.Add(e, "RequestedAttachedReference").AddChild(p.Reference.Copy())
	t.Add(e, "RequestedUnattachedReference").AddChild(p.Reference.Copy())
	t.AddText(e, "TokenType", string(p.TokenType))
	t.AddText(e, "RequestType", p.Dialect.URI("Issue"))
	t.AddOptional(e, "KeyType", p.KeyType)
	p.Display.addTo(e)
	return e
}

// ReadResponse decodes a response, bare or as a collection of one.
func ReadResponse(e *etree.Element) (Response, error) {
	var r xmltree.Reader
	d, ok := DialectOf(e)
	t := d.Namespace()
	switch {
	case ok && e.Tag == "RequestSecurityTokenResponseCollection":
		e = r.Required(e, t, "RequestSecurityTokenResponse")
	case !ok || e.Tag != "RequestSecurityTokenResponse":
		return Response{}, errors.New("the body does not hold a WS-Trust response")
	}
	keySize, proof := r.Optional(e, t, "KeySize"), r.Optional(e, t, "RequestedProofToken")
	response := Response{
		Dialect:   d,
		Context:   xmltree.Attr(e, "Context"),
		TokenType: tokens.Type(r.Text(r.Optional(e, t, "TokenType"))),
		AppliesTo: readScope(&r, appliesTo(&r, e)),
		Lifetime:  readLifetime(&r, r.Optional(e, t, "Lifetime")),
		Token:     r.Only(r.Required(e, t, "RequestedSecurityToken")),
		Reference: r.Optional(r.Optional(e, t, "RequestedAttachedReference"), ns.WSSE, "SecurityTokenReference"),
		KeyType:   r.Text(r.Optional(e, t, "KeyType")),
		KeySize:   r.Number(keySize, r.Text(keySize)),
		Display:   readDisplayToken(e),
		Secret:    r.Base64(r.Optional(proof, t, "BinarySecret")),
	}
	if computed := r.Optional(proof, t, "ComputedKey"); computed != nil {
		if uri := r.Text(computed); NameOf(uri) != "CK/PSHA1" {
			r.Failf("the computed key algorithm %.120q is not supported", uri)
		}
		response.Entropy = d.readEntropy(&r, r.Required(e, t, "Entropy"))
	} else if proof != nil && len(response.Secret) == 0 {
		r.Failf("<RequestedProofToken> holds neither a <BinarySecret> nor a <ComputedKey>")
	}
	return response, r.Err()
}

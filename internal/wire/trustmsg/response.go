package trustmsg

import (
	"errors"
	"strconv"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// A Response is a wst:RequestSecurityTokenResponse.
type Response struct {
	Dialect   Dialect
	Context   string
	Type      RequestType
	TokenType tokens.Type
	AppliesTo Scope
	Lifetime  Lifetime
	// Token is nil in the answer to Cancel, and to Validate without a token type.
	Token *etree.Element
	// Reference is a wsse:SecurityTokenReference to Token, attached or not.
	Reference *etree.Element

	KeyType string
	KeySize int
	// Secret is a symmetric key that the issuer chose. Entropy is instead the
	// issuer's half of a computed key.
	Secret  []byte
	Entropy []byte

	Display   DisplayToken
	Status    *Status
	Cancelled bool
	// NoRenewal and RenewAfterExpiry are the Renewing flags that were granted.
	NoRenewal, RenewAfterExpiry bool
}

// A Status is the answer to Validate.
type Status struct {
	Valid  bool
	Reason string
}

// StatusType returns the token type that asks Validate for a Status alone.
func (d Dialect) StatusType() tokens.Type { return tokens.Type(d.URI("RSTR/Status")) }

// Element encodes the response, without a collection.
func (p Response) Element() *etree.Element {
	return p.fill(p.Dialect.Namespace().New("RequestSecurityTokenResponse"))
}

func (p Response) fill(e *etree.Element) *etree.Element {
	t := p.Dialect.Namespace()
	xmltree.SetOptional(e, "Context", p.Context)
	if p.Token != nil {
		p.addToken(e)
	} else {
		t.AddOptional(e, "TokenType", string(p.TokenType))
	}
	if p.Status != nil {
		code := "status/invalid"
		if p.Status.Valid {
			code = "status/valid"
		}
		status := t.Add(e, "Status")
		t.AddText(status, "Code", p.Dialect.URI(code))
		t.AddOptional(status, "Reason", p.Status.Reason)
	}
	if p.Cancelled {
		t.Add(e, "RequestedTokenCancelled")
	}
	return e
}

func (p Response) addToken(e *etree.Element) {
	t := p.Dialect.Namespace()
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
	t.AddText(e, "RequestType", p.Dialect.URI(string(p.Type)))
	t.AddOptional(e, "KeyType", p.KeyType)
	if p.NoRenewal || p.RenewAfterExpiry {
		addRenewing(e, t, !p.NoRenewal, p.RenewAfterExpiry)
	}
	p.Display.addTo(e)
}

func readResponse(e *etree.Element) (Response, error) {
	d, ok := DialectOf(e)
	if !ok || e.Tag != "RequestSecurityTokenResponse" {
		return Response{}, errors.New("the body does not hold a WS-Trust response")
	}
	var r xmltree.Reader
	t := d.Namespace()
	keySize := r.Optional(e, t, "KeySize")
	proof := r.Optional(e, t, "RequestedProofToken")
	response := Response{
		Dialect:   d,
		Context:   xmltree.Attr(e, "Context"),
		TokenType: tokens.Type(r.Text(r.Optional(e, t, "TokenType"))),
		AppliesTo: readScope(&r, appliesTo(&r, e)),
		Lifetime:  readLifetime(&r, r.Optional(e, t, "Lifetime")),
		Cancelled: r.Optional(e, t, "RequestedTokenCancelled") != nil,
		Reference: r.Optional(r.Optional(e, t, "RequestedAttachedReference"), ns.WSSE, "SecurityTokenReference"),
		KeyType:   r.Text(r.Optional(e, t, "KeyType")),
		KeySize:   r.Number(keySize, r.Text(keySize)),
		Display:   readDisplayToken(e),
		Secret:    r.Base64(r.Optional(proof, t, "BinarySecret")),
	}
	if token := r.Optional(e, t, "RequestedSecurityToken"); token != nil {
		response.Token = r.Only(token)
	}
	if status := r.Optional(e, t, "Status"); status != nil {
		response.Status = &Status{
			Valid:  NameOf(r.Text(r.Required(status, t, "Code"))) == "status/valid",
			Reason: r.Text(r.Optional(status, t, "Reason")),
		}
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

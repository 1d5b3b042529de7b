package trustmsg

import (
	"crypto/sha1"
	"slices"
	"strconv"

	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// The URIs of SPNEGO are those of 2005 in every version, and the second has no /ws.
const (
	spnegoType = string(ns.Trust12) + "/spnego"
	gssWrap    = "http://schemas.xmlsoap.org/2005/02/trust/spnego#GSS_Wrap"
)

// contextActions are the names of WS-SecureConversation's actions, after RST/ or RSTR/.
var contextActions = map[RequestType]string{Issue: "SCT", Renew: "SCT/Renew", Cancel: "SCT/Cancel"}

// IsContextAction reports whether action is one of WS-SecureConversation's requests.
func IsContextAction(action string) bool { return contextRequestType(action) != "" }

func contextRequestType(action string) RequestType {
	for requestType, name := range contextActions {
		if NameOf(action) == "RST/"+name {
			return requestType
		}
	}
	return ""
}

// ContextReplyAction returns the action of the answer to a request with one of WS-SecureConversation's actions.
func (d Dialect) ContextReplyAction(requestType RequestType) string {
	return d.URI("RSTR/" + contextActions[requestType])
}

// Conversation returns the version of WS-SecureConversation that goes with the dialect.
func (d Dialect) Conversation() ns.Namespace {
	if d.base() == ns.Trust12 {
		return ns.SC2005
	}
	return ns.SC13
}

// refersToContext reports whether a wsse:SecurityTokenReference names a security context.
func refersToContext(r *xmltree.Reader, e *etree.Element) bool {
	return wssec.ContextNamespace(xmltree.Attr(r.Optional(e, ns.WSSE, "Reference"), "ValueType")) != ""
}

// An Exchange is a wst:BinaryExchange: one leg of a negotiation.
type Exchange struct {
	// ValueType is as it was written, less the space that starts WCF's for TLSNego.
	ValueType string
	Token     []byte
}

// IsSPNEGO is true of the standard's value type, and of CXF's, which starts with the version's namespace.
func (x Exchange) IsSPNEGO() bool { return NameOf(x.ValueType) == NameOf(spnegoType) }

// IsTLSNego reports whether the client wants a TLS handshake inside WS-Trust.
func (x Exchange) IsTLSNego() bool { return NameOf(x.ValueType) == "tlsnego" }

func readExchange(r *xmltree.Reader, e *etree.Element) *Exchange {
	if e == nil {
		return nil
	}
	return &Exchange{ValueType: xmltree.Trim(r.Attr(e, "ValueType")), Token: r.Base64(e)}
}

// A ContextResponse is the wst:RequestSecurityTokenResponse that issues or renews a security context.
type ContextResponse struct {
	Dialect  Dialect
	Context  string
	ID       wssec.ContextID
	Lifetime Lifetime
	Key      []byte
	// Entropy is the issuer's half of Key, or nil if Key itself is to be sent.
	Entropy []byte
	// WrappedKey and Exchange end a negotiation. WrappedKey is then sent for Key.
	WrappedKey []byte
	Exchange   Exchange
}

// Element encodes the response, in the order of WCF's own service.
func (p ContextResponse) Element() *etree.Element {
	t := p.Dialect.Namespace()
	e := t.New("RequestSecurityTokenResponse")
	xmltree.SetOptional(e, "Context", p.Context)
	t.AddText(e, "TokenType", p.ID.TokenType())
	token := p.ID.Token()
	t.Add(e, "RequestedSecurityToken").AddChild(token)
	t.Add(e, "RequestedAttachedReference").AddChild(wssec.Reference("#"+wssec.ID(token), p.ID.TokenType()))
	t.Add(e, "RequestedUnattachedReference").AddChild(p.ID.Reference())
	p.addProof(t.Add(e, "RequestedProofToken"))
	p.Dialect.addEntropy(e, p.Entropy)
	p.Lifetime.addTo(e, p.Dialect)
	t.AddText(e, "KeySize", strconv.Itoa(8*len(p.Key)))
	if p.Exchange.Token != nil {
		exchange := t.AddText(e, "BinaryExchange", xmltree.EncodeBase64(p.Exchange.Token))
		exchange.CreateAttr("ValueType", p.Exchange.ValueType)
		exchange.CreateAttr("EncodingType", ns.Base64Binary)
	}
	return e
}

func (p ContextResponse) addProof(proof *etree.Element) {
	t := p.Dialect.Namespace()
	switch {
	case p.WrappedKey != nil:
		algorithm := gssWrap
		if p.Exchange.ValueType != spnegoType {
			algorithm = p.Exchange.ValueType + "#GSS_Wrap"
		}
		wrapped := ns.XEnc.Add(proof, "EncryptedKey")
		ns.XEnc.Add(wrapped, "EncryptionMethod").CreateAttr("Algorithm", algorithm)
		ns.XEnc.AddText(ns.XEnc.Add(wrapped, "CipherData"), "CipherValue", xmltree.EncodeBase64(p.WrappedKey))
	case p.Entropy != nil:
		t.AddText(proof, "ComputedKey", p.Dialect.URI("CK/PSHA1"))
	default:
		t.AddText(proof, "BinarySecret", xmltree.EncodeBase64(p.Key))
	}
}

// Collect returns responses in a collection.
func (d Dialect) Collect(responses ...*etree.Element) *etree.Element {
	collection := d.Namespace().New("RequestSecurityTokenResponseCollection")
	for _, response := range responses {
		collection.AddChild(response)
	}
	return collection
}

// Authenticator returns the response that proves, with the new key, what both sides saw of a negotiation.
func (p ContextResponse) Authenticator(request, response *etree.Element) *etree.Element {
	t := p.Dialect.Namespace()
	e := t.New("RequestSecurityTokenResponse")
	xmltree.SetOptional(e, "Context", p.Context)
	t.AddText(t.Add(e, "Authenticator"), "CombinedHash", xmltree.EncodeBase64(CombinedHash(p.Key, request, response)))
	return e
}

// CombinedHash is over the request and its response, less the response's token and key (WS-Trust 1.3 §8.7).
func CombinedHash(key []byte, request, response *etree.Element) []byte {
	const size = 32
	response = xmltree.Detach(response)
	for _, child := range xmltree.Children(response) {
		if child.Tag == "RequestedSecurityToken" || child.Tag == "RequestedProofToken" {
			response.RemoveChild(child)
		}
	}
	transcript := sha1.Sum(slices.Concat(xmltree.Canonical{}.Bytes(request), xmltree.Canonical{}.Bytes(response)))
	return proofkeys.PSHA1(key, slices.Concat([]byte("AUTH-HASH"), transcript[:]), size)
}

// Package trustmsg is the wire format of WS-Trust 1.2, 1.3 and 1.4, for both
// the server and the client.
package trustmsg

import (
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/proofkeys"
)

// noProofKey is how Information Cards ask for a bearer token in WS-Trust 1.2,
// which has no URI of its own for that.
const noProofKey = string(ns.IC) + "/NoProofKey"

// A Dialect is the namespace of a message's elements, as its sender spelled it.
type Dialect ns.Namespace

// The dialects that we send. WS-Trust 1.4 keeps the elements of 1.3.
const (
	Trust12 = Dialect(ns.Trust12)
	Trust13 = Dialect(ns.Trust13)
)

// DialectOf returns the dialect of a WS-Trust element.
func DialectOf(e *etree.Element) (Dialect, bool) {
	if e == nil {
		return "", false
	}
	d := Dialect(ns.Of(e))
	return d, d.base() != ""
}

// Namespace returns the namespace of the dialect's elements.
func (d Dialect) Namespace() ns.Namespace { return ns.Namespace(d) }

// base returns what the dialect's URIs start with. Some senders put 1.3's
// elements in the 1.4 namespace, or add a slash as one published schema does.
func (d Dialect) base() ns.Namespace {
	switch namespace := ns.Namespace(strings.TrimSuffix(string(d), "/")); namespace {
	case ns.Trust12, ns.Trust13:
		return namespace
	case ns.Trust14:
		return ns.Trust13
	}
	return ""
}

// URI returns the dialect's URI for a name such as "Issue" or "CK/PSHA1".
func (d Dialect) URI(name string) string { return string(d.base()) + "/" + name }

// NameOf is the inverse of URI for any dialect. It returns "" for other URIs.
func NameOf(uri string) string {
	for _, namespace := range []ns.Namespace{ns.Trust12, ns.Trust13, ns.Trust14} {
		if name, ok := strings.CutPrefix(uri, string(namespace)+"/"); ok {
			return name
		}
	}
	return ""
}

// HasCollection reports whether the final answer to Issue is a collection.
func (d Dialect) HasCollection() bool { return d.base() == ns.Trust13 }

// KeyTypeURI returns the dialect's URI for a class of proof key, or "" for none.
func (d Dialect) KeyTypeURI(class proofkeys.Type) string {
	switch {
	case class == proofkeys.Symmetric:
		return d.URI("SymmetricKey")
	case class == proofkeys.Asymmetric:
		return d.URI("PublicKey")
	case class == proofkeys.Bearer && d.base() == ns.Trust12:
		return noProofKey
	case class == proofkeys.Bearer:
		return d.URI("Bearer")
	}
	return ""
}

// KeyTypeOf returns the class that a KeyType URI of any dialect names, or "".
func KeyTypeOf(uri string) proofkeys.Type {
	switch name := NameOf(uri); {
	case name == "SymmetricKey":
		return proofkeys.Symmetric
	case name == "PublicKey":
		return proofkeys.Asymmetric
	case name == "Bearer", uri == noProofKey:
		return proofkeys.Bearer
	}
	return ""
}

// ParseKeyType is KeyTypeOf, but also takes the names that people write.
func ParseKeyType(text string) proofkeys.Type {
	switch class := proofkeys.Type(strings.ToLower(text)); class {
	case proofkeys.Bearer, proofkeys.Symmetric, proofkeys.Asymmetric:
		return class
	case "public", "publickey":
		return proofkeys.Asymmetric
	}
	return KeyTypeOf(text)
}

// RequestAction returns the action of a request of this type, or of a batch of them.
func (d Dialect) RequestAction(requestType RequestType, batch bool) string {
	if batch {
		return d.URI("Batch" + string(requestType))
	}
	return d.URI("RST/" + string(requestType))
}

// RequestTypeOf is the inverse of RequestAction for any dialect. It returns "" for other URIs.
func RequestTypeOf(action string) RequestType {
	if requestType := contextRequestType(action); requestType != "" {
		return requestType
	}
	for _, prefix := range []string{"Batch", "RST/Batch", "RST/"} {
		if name, found := strings.CutPrefix(NameOf(action), prefix); found {
			return RequestType(name)
		}
	}
	return ""
}

// ReplyAction returns the action of the final answer to a request of this type, or to a batch of them.
func (d Dialect) ReplyAction(requestType RequestType, batch bool) string {
	switch {
	case !d.HasCollection():
		return d.URI("RSTR/" + string(requestType))
	case batch || requestType == Issue:
		return d.URI("RSTRC/" + string(requestType) + "Final")
	}
	return d.URI("RSTR/" + string(requestType) + "Final")
}

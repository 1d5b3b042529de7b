package xmldsig

import (
	"bytes"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
)

// strTransform signs the token that a wsse:SecurityTokenReference names (SOAP Message Security 1.1 §8.3).
const strTransform = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#STR-Transform"

// A Dereference returns the token that a wsse:SecurityTokenReference names.
type Dereference func(reference *etree.Element) (*etree.Element, error)

func (d Dereference) follow(reference *etree.Element) (*etree.Element, error) {
	if d == nil {
		return nil, algorithm.Unsupported("transform", strTransform)
	}
	return d(reference)
}

// digestWithDefaultNamespace digests a token as WSS4J does: its top element
// always declares the default namespace, even an empty one. WCF leaves that out.
func (ref reference) digestWithDefaultNamespace(token *etree.Element) []byte {
	canonical := ref.canonical
	canonical.Prefixes = append(slices.Clone(canonical.Prefixes), "")
	data := canonical.Bytes(token)
	if ns.Resolve(token, "") == "" {
		afterName := bytes.IndexAny(data, " >")
		data = slices.Insert(data, afterName, []byte(` xmlns=""`)...)
	}
	hash := ref.hash.New()
	hash.Write(data)
	return hash.Sum(nil)
}

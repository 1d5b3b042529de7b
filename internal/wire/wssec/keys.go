package wssec

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const maxBinaryTokens = 8

// Key returns the key that a ds:KeyInfo or wst:UseKey identifies, following a
// reference to a certificate in the header. Whose key it is, is not known yet.
func (h *Header) Key(keyInfo *etree.Element) (proofkeys.Key, error) {
	binaryTokens := ns.WSSE.All(h.Element, "BinarySecurityToken")
	if len(binaryTokens) > maxBinaryTokens {
		return proofkeys.Key{}, fmt.Errorf("<Security> has more than %d binary tokens", maxBinaryTokens)
	}
	key, err := keyinfo.Read(keyInfo, xmlenc.Decrypter{})
	if err != nil || key.Public() != nil {
		return key, err
	}
	id := referencedID(keyInfo)
	var r xmltree.Reader
	name := certificateName(&r, keyInfo)
	for _, token := range binaryTokens {
		if jwt.IsElement(token) || isKerberos(token) {
			continue // Their keys are the caller's to supply.
		}
		candidate, err := keyinfo.ReadBinaryToken(token)
		namedByID := id != "" && id == ID(token)
		namedOtherwise := err == nil && (candidate.Equal(key) || name.Fits(candidate.Certificate()))
		if namedByID || namedOtherwise {
			return candidate, err
		}
	}
	return key, nil
}

func referencedID(keyInfo *etree.Element) string {
	var r xmltree.Reader
	if inner := r.Optional(keyInfo, ns.DS, "KeyInfo"); inner != nil {
		keyInfo = inner
	}
	reference := r.Optional(r.Optional(keyInfo, ns.WSSE, "SecurityTokenReference"), ns.WSSE, "Reference")
	return strings.TrimPrefix(xmltree.Attr(reference, "URI"), "#")
}

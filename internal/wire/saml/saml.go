// Package saml converts between tokens.Assertion and the XML of SAML 1.1 and
// 2.0. It judges nothing: package relyingparty decides what to believe.
package saml

import (
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// dialect holds the names in which the two versions differ.
type dialect struct {
	version             tokens.Version
	namespace           ns.Namespace
	idAttribute         string
	methodPrefix        string
	audienceRestriction string
	oneTimeUse          string
}

var (
	v11 = dialect{
		version:             tokens.SAML11,
		namespace:           ns.SAML11,
		idAttribute:         "AssertionID",
		methodPrefix:        "urn:oasis:names:tc:SAML:1.0:cm:",
		audienceRestriction: "AudienceRestrictionCondition",
		oneTimeUse:          "DoNotCacheCondition",
	}
	v20 = dialect{
		version:             tokens.SAML20,
		namespace:           ns.SAML20,
		idAttribute:         "ID",
		methodPrefix:        "urn:oasis:names:tc:SAML:2.0:cm:",
		audienceRestriction: "AudienceRestriction",
		oneTimeUse:          "OneTimeUse",
	}
)

func (d dialect) methodFromURI(uri string) tokens.Method {
	if short, ok := strings.CutPrefix(uri, d.methodPrefix); ok && isCommon(tokens.Method(short)) {
		return tokens.Method(short)
	}
	if isCommon(tokens.Method(uri)) {
		return tokens.Method("./" + uri) // A relative URI must not pass for the real method.
	}
	return tokens.Method(uri)
}

func (d dialect) methodURI(method tokens.Method) string {
	if isCommon(method) {
		return d.methodPrefix + string(method)
	}
	return string(method)
}

func isCommon(method tokens.Method) bool {
	return method == tokens.Bearer || method == tokens.HolderOfKey || method == tokens.SenderVouches
}

// IsAssertion reports whether e is an assertion of either version.
func IsAssertion(e *etree.Element) bool {
	return ns.SAML11.Is(e, "Assertion") || ns.SAML20.Is(e, "Assertion")
}

// IsEncrypted reports whether e is one of the two wrappers of an encrypted assertion.
func IsEncrypted(e *etree.Element) bool {
	return ns.XEnc.Is(e, "EncryptedData") || ns.SAML20.Is(e, "EncryptedAssertion")
}

// IsToken reports whether e is an assertion, in the clear or encrypted.
func IsToken(e *etree.Element) bool { return IsAssertion(e) || IsEncrypted(e) }

// ID returns the identifier of an assertion or a response. Which attribute
// holds it depends on the kind of element.
func ID(e *etree.Element) string {
	switch ns.Of(e) {
	case ns.SAML11:
		return xmltree.Attr(e, v11.idAttribute)
	case ns.SAML11P:
		return xmltree.Attr(e, "ResponseID")
	}
	return xmltree.Attr(e, v20.idAttribute)
}

// Issuer returns the issuer that an assertion or a response names, or "".
func Issuer(e *etree.Element) (string, error) {
	if ns.Of(e) == ns.SAML11 {
		return xmltree.Attr(e, "Issuer"), nil
	}
	var r xmltree.Reader
	issuer := r.Text(r.Optional(e, ns.SAML20, "Issuer"))
	return issuer, r.Err()
}

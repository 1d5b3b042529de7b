package convert

import (
	"cmp"
	"net/url"

	"example.com/cardbridge/tokens"
)

const (
	// Class starts the URIs of SAML 2.0's authentication context classes.
	Class  = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
	method = "urn:oasis:names:tc:SAML:1.0:am:"
)

// equivalents pairs SAML 1.1's methods with 2.0's classes. The first match
// wins, so a password does not gain a protected transport that nobody claimed.
var equivalents = []struct{ saml11, saml20 string }{
	{method + "password", Class + "Password"},
	{method + "password", Class + "PasswordProtectedTransport"},
	{method + "X509-PKI", Class + "X509"},
	{method + "PGP", Class + "PGP"},
	{method + "SPKI", Class + "SPKI"},
	{method + "unspecified", Class + "unspecified"},
	{"urn:ietf:rfc:1510", Class + "Kerberos"},
	{"urn:ietf:rfc:2246", Class + "TLSClient"},
	{"urn:ietf:rfc:2945", Class + "SecureRemotePassword"},
	{"urn:ietf:rfc:3075", Class + "XMLDSig"},
}

// Method returns an authentication method as version names it. One without a
// counterpart keeps its URI. JWTs use the names of SAML 2.0.
func Method(uri string, version tokens.Version) string {
	uri = cmp.Or(uri, Class+"unspecified")
	for _, pair := range equivalents {
		if version == tokens.SAML11 && pair.saml20 == uri {
			return pair.saml11
		}
		if version != tokens.SAML11 && pair.saml11 == uri {
			return pair.saml20
		}
	}
	return uri
}

func isAbsoluteURI(text string) bool {
	uri, err := url.Parse(text)
	return err == nil && uri.IsAbs()
}

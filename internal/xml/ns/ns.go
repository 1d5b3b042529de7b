// Package ns names the XML namespaces of the protocols, and finds and builds
// elements by namespace. Reading never depends on a prefix.
package ns

// A Namespace is an XML namespace name.
type Namespace string

// The namespaces in use.
const (
	XML    Namespace = "http://www.w3.org/XML/1998/namespace"
	XMLNS  Namespace = "http://www.w3.org/2000/xmlns/"
	XS     Namespace = "http://www.w3.org/2001/XMLSchema"
	XSI    Namespace = "http://www.w3.org/2001/XMLSchema-instance"
	DS     Namespace = "http://www.w3.org/2000/09/xmldsig#"
	DS11   Namespace = "http://www.w3.org/2009/xmldsig11#"
	EC     Namespace = "http://www.w3.org/2001/10/xml-exc-c14n#"
	XEnc   Namespace = "http://www.w3.org/2001/04/xmlenc#"
	XEnc11 Namespace = "http://www.w3.org/2009/xmlenc11#"

	SAML11     Namespace = "urn:oasis:names:tc:SAML:1.0:assertion"
	SAML11P    Namespace = "urn:oasis:names:tc:SAML:1.0:protocol"
	SAMLSAP    Namespace = "urn:oasis:names:tc:SAML:1.1:profiles:assertion:subject"
	SAML20     Namespace = "urn:oasis:names:tc:SAML:2.0:assertion"
	SAML20P    Namespace = "urn:oasis:names:tc:SAML:2.0:protocol"
	Delegation Namespace = "urn:oasis:names:tc:SAML:2.0:conditions:delegation"
	X500       Namespace = "urn:oasis:names:tc:SAML:2.0:profiles:attribute:X500"
	DCE        Namespace = "urn:oasis:names:tc:SAML:2.0:profiles:attribute:DCE"
	XACML      Namespace = "urn:oasis:names:tc:SAML:2.0:profiles:attribute:XACML"
	AlgSupport Namespace = "urn:oasis:names:tc:SAML:metadata:algsupport"
	ECP        Namespace = "urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp"
	PAOS       Namespace = "urn:liberty:paos:2003-08"
	MD         Namespace = "urn:oasis:names:tc:SAML:2.0:metadata"

	SOAP11  Namespace = "http://schemas.xmlsoap.org/soap/envelope/"
	SOAP12  Namespace = "http://www.w3.org/2003/05/soap-envelope"
	XOP     Namespace = "http://www.w3.org/2004/08/xop/include"
	WSA     Namespace = "http://www.w3.org/2005/08/addressing"
	WSA2004 Namespace = "http://schemas.xmlsoap.org/ws/2004/08/addressing"
	WSSE    Namespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	WSSE11  Namespace = "http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd"
	WSU     Namespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
	WSP     Namespace = "http://schemas.xmlsoap.org/ws/2004/09/policy"
	WSP15   Namespace = "http://www.w3.org/ns/ws-policy"

	Trust12 Namespace = "http://schemas.xmlsoap.org/ws/2005/02/trust"
	Trust13 Namespace = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
	Trust14 Namespace = "http://docs.oasis-open.org/ws-sx/ws-trust/200802"

	// SC2005 and SC13 are WS-SecureConversation, which goes with Trust12 and Trust13.
	SC2005 Namespace = "http://schemas.xmlsoap.org/ws/2005/02/sc"
	SC13   Namespace = "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512"

	Cardbridge Namespace = "urn:cardbridge"
	Fed        Namespace = "http://docs.oasis-open.org/wsfed/federation/200706"
	Auth       Namespace = "http://docs.oasis-open.org/wsfed/authorization/200706"
	Auth2006   Namespace = "http://schemas.xmlsoap.org/ws/2006/12/authorization"

	IC   Namespace = "http://schemas.xmlsoap.org/ws/2005/05/identity"
	IC07 Namespace = "http://schemas.xmlsoap.org/ws/2007/01/identity"
	WSID Namespace = "http://schemas.xmlsoap.org/ws/2006/02/addressingidentity"

	MEX        Namespace = "http://schemas.xmlsoap.org/ws/2004/09/mex"
	WSDL       Namespace = "http://schemas.xmlsoap.org/wsdl/"
	WSDLSOAP12 Namespace = "http://schemas.xmlsoap.org/wsdl/soap12/"
	WSAW       Namespace = "http://www.w3.org/2006/05/addressing/wsdl"
	SP11       Namespace = "http://schemas.xmlsoap.org/ws/2005/07/securitypolicy"
	SP12       Namespace = "http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"
)

// Base64Binary is the EncodingType of WS-Security's binary values.
const Base64Binary = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-soap-message-security-1.0#Base64Binary"

// prefixes is what we write. Both SAML versions get "saml", because MSAL Go
// tells the version by that prefix's declaration.
var prefixes = map[Namespace]string{
	XML: "xml", XS: "xsd", XSI: "xsi", DS: "ds", DS11: "dsig11", EC: "ec", XEnc: "xenc", XEnc11: "xenc11",
	SAML11: "saml", SAML11P: "samlp", SAMLSAP: "samlsap", SAML20: "saml", SAML20P: "samlp",
	SOAP11: "s", SOAP12: "s", WSA: "wsa", WSA2004: "wsa",
	WSSE: "wsse", WSSE11: "wsse11", WSU: "wsu", WSP: "wsp", WSP15: "wsp",
	Trust12: "t", Trust13: "trust", Trust14: "trust14", IC: "ic", IC07: "ic07", WSID: "wsid",
	SC2005: "wsc", SC13: "wsc",
	X500: "x500", DCE: "dce", XACML: "xacmlprof",
	Delegation: "del", MD: "md", AlgSupport: "alg", ECP: "ecp", PAOS: "paos",
	Cardbridge: "cb", Fed: "fed", Auth: "auth",
	MEX: "mex", WSDL: "wsdl", WSDLSOAP12: "soap12", WSAW: "wsaw", SP11: "sp", SP12: "sp",
}

func (n Namespace) prefix() string {
	if prefix, ok := prefixes[n]; ok {
		return prefix
	}
	return "ns"
}

package mex

import (
	"crypto/x509"

	"github.com/beevik/etree"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/service/admin"

	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
)

// targetNamespace is the one of WIF's contracts, which WCF clients are built against.
const targetNamespace = "http://schemas.microsoft.com/ws/2008/06/identity/securitytokenservice"

// A contract is one version of WS-Trust with the policy language of its time.
type contract struct {
	name, path string
	dialect    trustmsg.Dialect
	policy     ns.Namespace
}

var contracts = []contract{
	{"IWSTrust13Async", "/adfs/services/trust/13/", trustmsg.Trust13, ns.SP12},
	{"IWSTrustFeb2005Async", "/adfs/services/trust/2005/", trustmsg.Trust12, ns.SP11},
}

// A credential is named by the last segment of its AD FS endpoint.
type credential string

const (
	byPassword  credential = "usernamemixed"
	bySignature credential = "certificatemixed"
	byTLS       credential = "certificatetransport"
	byKerberos  credential = "kerberosmixed"
	byNegotiate credential = "windowstransport"
	byToken     credential = "issuedtokenmixedasymmetricbasic256sha256"
)

type port struct {
	contract
	credential credential
	// card is set on the ports that Information Cards name.
	card cards.CredentialKind
}

// inTransport says that the credential is not in the message, which then needs no security header.
func (p port) inTransport() bool { return p.credential == byTLS || p.credential == byNegotiate }

func (p port) binding() string {
	if p.card != "" {
		return "card_" + string(p.card)
	}
	return string(p.credential) + "_" + p.name
}

// describe returns one inline WSDL document with SOAP 1.2 bindings only: MSAL
// follows no imports, and crashes on a SOAP 1.1 binding.
func describe(config *registry.Snapshot, clientCertificates bool) *etree.Element {
	ports := []port{
		{contracts[0], byPassword, cards.Password},
		{contracts[0], bySignature, cards.X509},
		{contracts[0], byToken, cards.SelfIssued},
	}
	if config.Kerberos != nil {
		ports = append(ports, port{contracts[0], byKerberos, cards.Kerberos})
	}
	for _, c := range contracts {
		ports = append(ports, port{c, byPassword, ""}, port{c, bySignature, ""}, port{c, byToken, ""})
		if config.Kerberos != nil {
			ports = append(ports, port{c, byKerberos, ""}, port{c, byNegotiate, ""})
		}
		if clientCertificates {
			ports = append(ports, port{c, byTLS, ""})
		}
	}
	root := named(ns.WSDL.New("definitions"), "SecurityTokenService")
	root.CreateAttr("targetNamespace", targetNamespace)
	root.CreateAttr("xmlns:tns", targetNamespace)
	for _, namespace := range []ns.Namespace{ns.WSP, ns.WSU, ns.WSA, ns.WSAW, ns.WSDLSOAP12, ns.Trust12, ns.Trust13} {
		namespace.Declare(root)
	}
	for _, p := range ports {
		p.addPolicy(root)
	}
	types := ns.WSDL.Add(root, "types")
	for _, c := range contracts {
		c.addMessages(root, types)
	}
	for _, c := range contracts {
		c.addPortType(root)
	}
	for _, p := range ports {
		p.addBinding(root)
	}
	service := named(ns.WSDL.Add(root, "service"), "SecurityTokenService")
	for _, p := range ports {
		p.addPort(service, config)
	}
	return root
}

func named(e *etree.Element, name string) *etree.Element {
	e.CreateAttr("name", name)
	return e
}

// addMessages declares the request and the reply, both with open content.
func (c contract) addMessages(root, types *etree.Element) {
	schema := ns.XS.Add(types, "schema")
	schema.CreateAttr("targetNamespace", string(c.dialect))
	schema.CreateAttr("elementFormDefault", "qualified")
	add := func(suffix, element string) {
		named(ns.XS.Add(schema, "element"), element)
		part := named(ns.WSDL.Add(named(ns.WSDL.Add(root, "message"), c.name+suffix), "part"), "body")
		part.CreateAttr("element", c.dialect.Namespace().QName(part, element))
	}
	add("_Request", "RequestSecurityToken")
	if c.dialect.HasCollection() {
		add("_Reply", "RequestSecurityTokenResponseCollection")
	} else {
		add("_Reply", "RequestSecurityTokenResponse")
	}
}

func (c contract) addPortType(root *etree.Element) {
	operation := named(ns.WSDL.Add(named(ns.WSDL.Add(root, "portType"), c.name), "operation"), "Issue")
	add := func(direction, suffix, action string) {
		e := ns.WSDL.Add(operation, direction)
		ns.WSAW.SetAttr(e, "Action", action)
		e.CreateAttr("message", "tns:"+c.name+suffix)
	}
	add("input", "_Request", c.dialect.URI("RST/Issue"))
	add("output", "_Reply", c.dialect.ReplyAction(trustmsg.Issue, false))
}

func (p port) addBinding(root *etree.Element) {
	binding := named(ns.WSDL.Add(root, "binding"), p.binding())
	binding.CreateAttr("type", "tns:"+p.name)
	ns.WSP.Add(binding, "PolicyReference").CreateAttr("URI", "#"+p.binding()+"_policy")
	ns.WSDLSOAP12.Add(binding, "binding").CreateAttr("transport", "http://schemas.xmlsoap.org/soap/http")

	operation := named(ns.WSDL.Add(binding, "operation"), "Issue")
	soapOperation := ns.WSDLSOAP12.Add(operation, "operation")
	soapOperation.CreateAttr("soapAction", p.dialect.URI("RST/Issue"))
	soapOperation.CreateAttr("style", "document")
	for _, direction := range []string{"input", "output"} {
		ns.WSDLSOAP12.Add(ns.WSDL.Add(operation, direction), "body").CreateAttr("use", "literal")
	}
}

func (p port) addPort(service *etree.Element, config *registry.Snapshot) {
	address := config.Settings.URL + p.path + string(p.credential)
	// Only cards' ports have an identity, which WCF would compare with the TLS certificate.
	var identity *x509.Certificate
	if p.card != "" {
		address = config.Settings.URL + admin.CardPath(p.card)
		identity = config.EncryptionKey.Certificate
	}
	e := named(ns.WSDL.Add(service, "port"), p.binding())
	e.CreateAttr("binding", "tns:"+p.binding())
	ns.WSDLSOAP12.Add(e, "address").CreateAttr("location", address)
	reference := ns.WSA.Add(e, "EndpointReference")
	ns.WSA.AddText(reference, "Address", address)
	trustmsg.AddIdentity(reference, identity)
}

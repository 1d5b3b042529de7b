package mex

import (
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
)

// targetNamespace is the one of WIF's contracts, which WCF clients are built against.
const targetNamespace = "http://schemas.microsoft.com/ws/2008/06/identity/securitytokenservice"

// operations starts with Issue, since MSAL and ADAL read only a binding's first operation.
var operations = []trustmsg.RequestType{trustmsg.Issue, trustmsg.Validate, trustmsg.Renew, trustmsg.Cancel}

// describe returns one inline WSDL document with SOAP 1.2 bindings only: MSAL follows no imports, and
// crashes on a SOAP 1.1 binding. With adfsNames, each of AD FS's endpoints is there under AD FS's name too.
func describe(ports []port, adfsNames bool) *etree.Element {
	root := named(ns.WSDL.New("definitions"), "SecurityTokenService")
	root.CreateAttr("targetNamespace", targetNamespace)
	root.CreateAttr("xmlns:tns", targetNamespace)
	for _, namespace := range []ns.Namespace{
		ns.WSP, ns.WSU, ns.WSA, ns.WSAW, ns.WSDLSOAP12, ns.Trust12, ns.Trust13, ns.Cardbridge,
	} {
		namespace.Declare(root)
	}
	both := []contract{contracts[settings.Trust13], contracts[settings.Trust2005]}

	// Message mode comes first: ADAL for Python takes the last policy with a password, whatever its binding.
	inMessageMode := func(p port) bool { return p.Mode == settings.MessageMode }
	if slices.ContainsFunc(ports, inMessageMode) {
		for _, c := range both {
			c.addPartsPolicy(root)
		}
	}
	for _, wanted := range []bool{true, false} {
		for _, p := range ports {
			if inMessageMode(p) == wanted {
				p.addPolicy(root)
			}
		}
	}
	types := ns.WSDL.Add(root, "types")
	for _, c := range both {
		c.addMessages(root, types)
	}
	for _, c := range both {
		c.addPortType(root)
	}
	for _, p := range ports {
		for _, name := range p.names(adfsNames) {
			p.addBinding(root, name)
		}
	}
	service := named(ns.WSDL.Add(root, "service"), "SecurityTokenService")
	for _, p := range ports {
		for _, name := range p.names(adfsNames) {
			p.addPort(service, name)
		}
	}
	return root
}

func named(e *etree.Element, name string) *etree.Element {
	e.CreateAttr("name", name)
	return e
}

// The endings of the messages' names.
const (
	requestMessage = "_Request"
	// issueReplyMessage is a collection in WS-Trust 1.3, where the other operations get a bare response.
	issueReplyMessage = "_Reply"
	bareReplyMessage  = "_BareReply"
)

// addMessages declares the request and the replies, all with open content.
func (c contract) addMessages(root, types *etree.Element) {
	schema := ns.XS.Add(types, "schema")
	schema.CreateAttr("targetNamespace", string(c.dialect))
	schema.CreateAttr("elementFormDefault", "qualified")
	add := func(message, element string) {
		named(ns.XS.Add(schema, "element"), element)
		part := named(ns.WSDL.Add(named(ns.WSDL.Add(root, "message"), c.contractName+message), "part"), "body")
		part.CreateAttr("element", c.dialect.Namespace().QName(part, element))
	}
	add(requestMessage, "RequestSecurityToken")
	if c.dialect.HasCollection() {
		add(issueReplyMessage, "RequestSecurityTokenResponseCollection")
		add(bareReplyMessage, "RequestSecurityTokenResponse")
	} else {
		add(issueReplyMessage, "RequestSecurityTokenResponse")
	}
}

func (c contract) addPortType(root *etree.Element) {
	portType := named(ns.WSDL.Add(root, "portType"), c.contractName)
	for _, requestType := range operations {
		operation := named(ns.WSDL.Add(portType, "operation"), string(requestType))
		add := func(direction, message, action string) {
			e := ns.WSDL.Add(operation, direction)
			ns.WSAW.SetAttr(e, "Action", action)
			e.CreateAttr("message", "tns:"+c.contractName+message)
		}
		reply := issueReplyMessage
		if requestType != trustmsg.Issue && c.dialect.HasCollection() {
			reply = bareReplyMessage
		}
		add("input", requestMessage, c.dialect.RequestAction(requestType, false))
		add("output", reply, c.dialect.ReplyAction(requestType, false))
	}
}

func (p port) addBinding(root *etree.Element, name string) {
	binding := named(ns.WSDL.Add(root, "binding"), name)
	binding.CreateAttr("type", "tns:"+p.contractName)
	addPolicyReference(binding, p.policyID())
	soapBinding := ns.WSDLSOAP12.Add(binding, "binding")
	soapBinding.CreateAttr("transport", "http://schemas.xmlsoap.org/soap/http")
	soapBinding.CreateAttr("style", "document")

	var soapOperation *etree.Element
	for _, requestType := range operations {
		operation := named(ns.WSDL.Add(binding, "operation"), string(requestType))
		soapOperation = ns.WSDLSOAP12.Add(operation, "operation")
		soapOperation.CreateAttr("soapAction", p.dialect.RequestAction(requestType, false))
		for _, direction := range []string{"input", "output"} {
			message := ns.WSDL.Add(operation, direction)
			if p.Mode == settings.MessageMode {
				addPolicyReference(message, p.partsPolicyID())
			}
			ns.WSDLSOAP12.Add(message, "body").CreateAttr("use", "literal")
		}
	}
	// MSAL for Go keeps the last attribute named soapAction in a binding that it can use, whatever its
	// namespace, and refuses the whole document unless that is Issue's. Other readers ignore this one.
	if p.readByMSAL() {
		ns.Cardbridge.SetAttr(soapOperation, "soapAction", p.dialect.RequestAction(trustmsg.Issue, false))
	}
}

// readByMSAL reports whether the policy is one that MSAL searches for: a UsernameToken over TLS, or HTTP Negotiate.
func (p port) readByMSAL() bool {
	return p.Mode == settings.MixedMode && p.Credential == settings.PasswordCredential ||
		p.Mode == settings.TransportMode && p.Credential == settings.SPNEGOCredential
}

func addPolicyReference(parent *etree.Element, id string) {
	ns.WSP.Add(parent, "PolicyReference").CreateAttr("URI", "#"+id)
}

func (p port) addPort(service *etree.Element, name string) {
	e := named(ns.WSDL.Add(service, "port"), name)
	e.CreateAttr("binding", "tns:"+name)
	ns.WSDLSOAP12.Add(e, "address").CreateAttr("location", p.address)
	reference := ns.WSA.Add(e, "EndpointReference")
	ns.WSA.AddText(reference, "Address", p.address)
	trustmsg.AddIdentity(reference, p.certificate)
	if p.principal != "" {
		ns.WSID.AddText(ns.WSID.Add(reference, "Identity"), "Spn", p.principal)
	}
}

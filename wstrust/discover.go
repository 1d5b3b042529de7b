package wstrust

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Credential is a way to sign in at an endpoint.
type Credential string

// The credentials that a service's policy can ask for.
const (
	ByPassword  Credential = "password"
	BySignature Credential = "signature"
	ByTLS       Credential = "tls"
	ByToken     Credential = "token"
	ByKerberos  Credential = "kerberos"
	ByNegotiate Credential = "negotiate"
)

// An Endpoint is one port in a service's metadata.
type Endpoint struct {
	URL     string
	Version Version
	SOAP11  bool
	// Credential is "" when the policy asks for something else, or for
	// message-level encryption.
	Credential Credential
	// Certificate is the service's identity, or nil.
	Certificate *x509.Certificate
}

// Discover returns the endpoints in the metadata at mexURL, which it asks for
// by WS-Transfer Get and then by HTTP GET. httpClient may be nil.
func Discover(ctx context.Context, httpClient *http.Client, mexURL string) ([]Endpoint, error) {
	const get = "http://schemas.xmlsoap.org/ws/2004/09/transfer/Get"
	c := &Client{URL: mexURL, HTTPClient: httpClient}
	envelope := soap.New(ns.SOAP12)
	envelope.SetAddressing(soap.Addressing{Version: ns.WSA, Action: get, MessageID: xmltree.NewUUID(), To: mexURL})
	root, err := c.send(ctx, get, envelope, http.Header{})
	if err != nil {
		var data []byte
		data, _, err = c.fetch(ctx, http.MethodGet, nil, nil)
		if err == nil {
			root, err = xmltree.Parse(data, xmltree.Options{})
		}
	}
	if err != nil {
		return nil, prefixed(err)
	}
	d := description{policies: map[string]*etree.Element{}, bindings: map[string]*etree.Element{}}
	d.collect(root)
	endpoints := d.endpoints()
	if len(endpoints) == 0 {
		return nil, errors.New("wstrust: the metadata describes no WS-Trust endpoint")
	}
	return endpoints, nil
}

// Locate sets the client's URL and SOAP version to those of an endpoint in the
// metadata at mexURL that takes the client's credential and version of WS-Trust.
func (c *Client) Locate(ctx context.Context, mexURL string) error {
	endpoints, err := Discover(ctx, c.HTTPClient, mexURL)
	if err != nil {
		return err
	}
	credential := c.credential()
	var found *Endpoint
	for _, e := range endpoints {
		if e.Credential != credential || e.Version != c.Version {
			continue
		}
		// Prefer a port without an identity. Those with one are for cards, or for message security.
		if found == nil || found.Certificate != nil && e.Certificate == nil {
			found = &e
		}
	}
	if found == nil {
		return fmt.Errorf("wstrust: the metadata has no endpoint of this WS-Trust version for the credential %q",
			credential)
	}
	c.URL = found.URL
	c.SOAP11 = found.SOAP11
	return nil
}

func (c *Client) credential() Credential {
	switch {
	case c.Token != nil:
		return ByToken
	case c.Kerberos != nil && c.Negotiate:
		return ByNegotiate
	case c.Kerberos != nil:
		return ByKerberos
	case c.Username != "":
		return ByPassword
	case c.Certificate != nil:
		return BySignature
	}
	return ByTLS
}

// A description is the parts of one or more WSDL documents.
type description struct {
	policies, bindings map[string]*etree.Element
	ports              []*etree.Element
}

func (d *description) collect(e *etree.Element) {
	switch {
	case e.Tag == "Policy":
		d.policies["#"+ns.WSU.Attr(e, "Id")] = e
	case ns.WSDL.Is(e, "binding"):
		d.bindings[xmltree.Attr(e, "name")] = e
	case ns.WSDL.Is(e, "port"):
		d.ports = append(d.ports, e)
	default:
		for _, child := range xmltree.Children(e) {
			d.collect(child)
		}
	}
}

func (d *description) endpoints() []Endpoint {
	const maxPorts = 128 // This bounds the work, since each port searches a binding and a policy.
	var endpoints []Endpoint
	for _, port := range d.ports[:min(len(d.ports), maxPorts)] {
		_, name := xmltree.ResolveQName(port, xmltree.Attr(port, "binding"))
		binding := d.bindings[name]
		action := issueAction(binding)
		if action == "" {
			continue
		}
		var r xmltree.Reader // A flaw in one port's identity only loses that identity.
		endpoint := Endpoint{
			URL:         xmltree.Attr(find(port, "address"), "location"),
			SOAP11:      len(ns.WSDLSOAP12.All(binding, "binding")) == 0,
			Credential:  credentialOf(d.policies[xmltree.Attr(find(binding, "PolicyReference"), "URI")]),
			Certificate: trustmsg.ReadIdentity(&r, r.Optional(port, ns.WSA, "EndpointReference")),
		}
		if strings.HasPrefix(action, string(ns.Trust12)) {
			endpoint.Version = Trust12
		}
		endpoints = append(endpoints, endpoint)
	}
	return endpoints
}

func issueAction(binding *etree.Element) string {
	for _, operation := range ns.WSDL.All(binding, "operation") {
		if action := xmltree.Attr(find(operation, "operation"), "soapAction"); trustmsg.NameOf(action) == "RST/Issue" {
			return action
		}
	}
	return ""
}

func credentialOf(policy *etree.Element) Credential {
	has := func(assertion string) bool { return find(policy, assertion) != nil }
	switch {
	case !has("TransportBinding"):
		return ""
	case has("IssuedToken"):
		return ByToken
	case has("UsernameToken"):
		return ByPassword
	case has("X509Token"):
		return BySignature
	case has("KerberosToken"):
		return ByKerberos
	case has("NegotiateAuthentication"):
		return ByNegotiate
	case has("RequireClientCertificate"),
		xmltree.Attr(find(policy, "HttpsToken"), "RequireClientCertificate") == "true":
		return ByTLS
	}
	return ""
}

// find returns the first element below e with this local name, or nil. Policy
// and WSDL bindings have a namespace for each of their many versions.
func find(e *etree.Element, local string) *etree.Element {
	for _, child := range xmltree.Children(e) {
		if child.Tag == local {
			return child
		}
		if found := find(child, local); found != nil {
			return found
		}
	}
	return nil
}

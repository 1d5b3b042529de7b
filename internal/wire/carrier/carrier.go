// Package carrier finds the one token in whatever carried it: a WS-Trust
// response, a SAML response, a SOAP message, or one of them in base64.
package carrier

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Container is a token with what surrounds it.
type Container struct {
	// Token is an assertion, in the clear or encrypted, or else wraps JWT.
	Token *etree.Element
	JWT   string
	// Response is the samlp:Response that holds Token, or nil.
	Response *etree.Element
	// Envelope is the SOAP message that holds Token, or nil.
	Envelope *soap.Envelope

	root *etree.Element
}

// Open parses data and finds the token. It looks only where the protocols put
// one, and refuses to choose between two.
func Open(data []byte, limits xmltree.Options) (*Container, error) {
	if err := limits.CheckSize(len(data)); err != nil {
		return nil, err
	}
	data, isXML := pasted.XML(data)
	if !isXML {
		return openJWT(data)
	}
	root, err := xmltree.Parse(data, limits)
	if err != nil {
		return nil, err
	}
	if err := xmltree.CheckUniqueIDs(root); err != nil {
		return nil, err
	}
	c := &Container{root: root}
	if soap.IsEnvelope(root) {
		err = c.searchEnvelope()
	} else {
		err = c.search(root)
	}
	if err == nil && c.Token == nil {
		err = fmt.Errorf("<%s> holds no SAML assertion", root.Tag)
	}
	if err == nil && jwt.IsElement(c.Token) {
		c.JWT, err = jwt.FromElement(c.Token)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

func openJWT(data []byte) (*Container, error) {
	switch text := pasted.Text(data); {
	case len(bytes.TrimSpace(data)) == 0:
		return nil, errors.New("the input is empty")
	case jwt.IsCompact(text):
		return &Container{Token: jwt.Element(text), JWT: text}, nil
	}
	return nil, errors.New("the input is neither XML, XML in base64 nor a JWT")
}

// Assertion returns the token, decrypted if need be. A selector may encrypt a
// token that the issuer had already encrypted, so there can be two layers.
func (c *Container) Assertion(decrypter xmlenc.Decrypter) (*etree.Element, error) {
	if c.JWT != "" {
		return nil, errors.New("the token is a JWT, not a SAML assertion")
	}
	if saml.IsAssertion(c.Token) {
		return c.Token, nil
	}
	e, err := decrypter.Decrypt(c.Token)
	if err == nil && saml.IsEncrypted(e) {
		e, err = decrypter.Decrypt(e)
	}
	if err != nil {
		return nil, err
	}
	if !saml.IsAssertion(e) {
		return nil, xmlenc.ErrDecrypt
	}
	return e, xmltree.CheckUniqueIDs(c.root, e)
}

// IsEncrypted reports whether the token is encrypted.
func (c *Container) IsEncrypted() bool { return saml.IsEncrypted(c.Token) || jwt.IsEncrypted(c.JWT) }

// Path names the elements from the root down to the token.
func (c *Container) Path() []string {
	if c.root == nil {
		return []string{"JWT"}
	}
	var path []string
	for e := c.Token; e != nil; e = e.Parent() {
		path = append(path, e.Tag)
	}
	slices.Reverse(path)
	return path
}

func (c *Container) searchEnvelope() (err error) {
	c.Envelope, err = soap.Read(c.root)
	if err != nil {
		return err
	}
	if fault := c.Envelope.Fault(); fault != nil {
		return fmt.Errorf("the message is a SOAP fault, not a token: %w", fault)
	}
	security, err := wssec.Find(c.Envelope)
	if err != nil {
		return err
	}
	candidates := wssec.Tokens(security)
	for _, e := range xmltree.Children(c.Envelope.Body) {
		// An encrypted body holds the application's data, not a token.
		if !ns.XEnc.Is(e, "EncryptedData") {
			candidates = append(candidates, e)
		}
	}
	return c.searchAll(candidates)
}

func (c *Container) searchAll(elements []*etree.Element) error {
	for _, e := range elements {
		if err := c.search(e); err != nil {
			return err
		}
	}
	return nil
}

func (c *Container) search(e *etree.Element) error {
	switch {
	case saml.IsToken(e), jwt.IsElement(e):
		if c.Token != nil {
			return errors.New("the message holds more than one assertion")
		}
		c.Token = e
		if isResponse(e.Parent()) {
			c.Response = e.Parent()
		}
	case isResponse(e):
		if err := checkStatus(e); err != nil {
			return err
		}
		return c.searchAll(xmltree.Children(e))
	case isTrustWrapper(e):
		return c.searchAll(xmltree.Children(e))
	}
	return nil
}

func isResponse(e *etree.Element) bool {
	return ns.SAML20P.Is(e, "Response") || ns.SAML11P.Is(e, "Response")
}

func isTrustWrapper(e *etree.Element) bool {
	switch e.Tag {
	case "RequestSecurityTokenResponseCollection", "RequestSecurityTokenResponse", "RequestedSecurityToken":
		namespace := ns.Namespace(strings.TrimSuffix(string(ns.Of(e)), "/"))
		return namespace == ns.Trust12 || namespace == ns.Trust13 || namespace == ns.Trust14
	}
	return false
}

func checkStatus(response *etree.Element) error {
	var r xmltree.Reader
	protocol := ns.Of(response)
	status := r.Required(response, protocol, "Status")
	code := r.Required(status, protocol, "StatusCode")
	value := r.Attr(code, "Value")
	success := value == "urn:oasis:names:tc:SAML:2.0:status:Success"
	if protocol == ns.SAML11P {
		namespace, local := xmltree.ResolveQName(code, value)
		success = namespace == ns.SAML11P && local == "Success"
	}
	if !success {
		subcode := xmltree.Attr(r.Optional(code, protocol, "StatusCode"), "Value")
		details := []string{value, subcode, r.Text(r.Optional(status, protocol, "StatusMessage"))}
		r.Failf("the response reports failure: %.400q", strings.TrimSpace(strings.Join(details, " ")))
	}
	return r.Err()
}

package wstrust

import (
	"crypto"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A Token is an issued token with its proof key.
type Token struct {
	// XML is the assertion, or its encrypted form. A JWT is in JWT instead.
	XML []byte
	JWT string
	// ID is what the issuer calls the token, if it said.
	ID               string
	Type             tokens.Type
	Created, Expires time.Time

	KeyType proofkeys.Type
	// Secret is set for a symmetric key, and PrivateKey for an asymmetric one.
	Secret     []byte
	PrivateKey crypto.Signer

	// Display is the issuer's account of what the token says, if it was asked for.
	Display []DisplayClaim

	// reference is the issuer's way to name the token, which matters when it is encrypted.
	reference *etree.Element
}

// A DisplayClaim is a claim in words for people.
type DisplayClaim struct{ URI, Tag, Value string }

// ParseToken reads a saved token, alone or in a response, without judging it.
// To prove its key, set the result's KeyType, and its Secret or PrivateKey.
func ParseToken(data []byte) (*Token, error) {
	found, err := carrier.Open(data, xmltree.Options{})
	if err != nil {
		return nil, prefixed(err)
	}
	token := &Token{KeyType: proofkeys.Bearer, JWT: found.JWT}
	if found.JWT == "" {
		err = token.setContent(found.Token)
	}
	return token, prefixed(err)
}

func (t *Token) setContent(e *etree.Element) (err error) {
	if jwt.IsElement(e) {
		t.JWT, err = jwt.FromElement(e)
	} else {
		t.XML, err = xmltree.Marshal(xmltree.Extract(e))
	}
	return err
}

// element returns the token as it goes in a message, or nil for nil.
func (t *Token) element() (*etree.Element, error) {
	switch {
	case t == nil:
		return nil, nil
	case t.JWT != "":
		return jwt.Element(t.JWT), nil
	}
	e, err := xmltree.Parse(t.XML, xmltree.Options{})
	if err != nil {
		return nil, fmt.Errorf("reading the token: %w", err)
	}
	return e, nil
}

// String describes the token without showing it or its key.
func (t Token) String() string { return fmt.Sprintf("%s token of type %s", t.KeyType, t.Type) }

// Secure returns a SOAP message with token and a timestamp in a new security
// header. Unless it is a bearer token, the proof key signs the timestamp, the
// body and the To header: with RSA or ECDSA, or with HMAC for a symmetric key.
func (c *Client) Secure(message []byte, token *Token) ([]byte, error) {
	envelope, err := soap.Parse(message, xmltree.Options{})
	if err != nil {
		return nil, prefixed(err)
	}
	if existing, err := wssec.Find(envelope); err != nil || existing != nil {
		return nil, errors.New("wstrust: the message already has a security header")
	}
	if err := token.addTo(wssec.Add(envelope, c.now())); err != nil {
		return nil, prefixed(err)
	}
	secured, err := xmltree.Marshal(envelope.Root)
	return secured, prefixed(err)
}

func (t *Token) addTo(security *wssec.Builder) error {
	e, err := t.element()
	if err != nil {
		return err
	}
	security.AddToken(e)
	if t.KeyType == proofkeys.Bearer {
		return nil
	}
	signer := xmldsig.Signer{Key: t.PrivateKey, Secret: t.Secret}
	if reference := t.referenceTo(e); reference != nil {
		signer.KeyInfo = ns.DS.New("KeyInfo")
		signer.KeyInfo.AddChild(reference)
	}
	return security.Sign(signer, "")
}

func (t *Token) referenceTo(e *etree.Element) *etree.Element {
	switch {
	case t.reference != nil:
		return t.reference.Copy()
	case saml.IsAssertion(e):
		// An assertion's namespace is also a token type.
		return wssec.TokenReference(tokens.Type(ns.Of(e)).Version(), saml.ID(e))
	}
	return nil
}

// TLSCertificate returns a self-signed certificate for the token's asymmetric
// key. As a TLS client certificate it proves possession of that key.
func (t *Token) TLSCertificate() (tls.Certificate, error) {
	if t.PrivateKey == nil {
		return tls.Certificate{}, errors.New("wstrust: only a token with an asymmetric key can be proved by TLS")
	}
	pair, err := keyfile.Template{Name: "proof key", Now: time.Now(), Validity: 24 * time.Hour}.Sign(t.PrivateKey)
	if err != nil {
		return tls.Certificate{}, prefixed(err)
	}
	return pair.TLS(), nil
}

package wssec

import (
	"crypto/rand"
	"crypto/x509"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

const timestampLifetime = 5 * time.Minute

// A Builder fills the security header of an outgoing message.
type Builder struct {
	envelope  *soap.Envelope
	security  *etree.Element
	timestamp *etree.Element
}

// Add gives envelope a security header with a timestamp.
func Add(envelope *soap.Envelope, now time.Time) *Builder {
	security := envelope.AddHeader(ns.WSSE, "Security")
	if envelope.Fault() == nil { // Rampart would report the header as not understood, and hide the fault.
		envelope.Mandatory(security)
	}
	timestamp := ns.WSU.Add(security, "Timestamp")
	Target(timestamp)
	ns.WSU.AddText(timestamp, "Created", xmltree.FormatTime(now))
	ns.WSU.AddText(timestamp, "Expires", xmltree.FormatTime(now.Add(timestampLifetime)))
	return &Builder{envelope, security, timestamp}
}

// Element returns the wsse:Security block.
func (b *Builder) Element() *etree.Element { return b.security }

// Timestamp returns the wsu:Timestamp.
func (b *Builder) Timestamp() *etree.Element { return b.timestamp }

// AddUsername adds a name and password.
func (b *Builder) AddUsername(name, password string) {
	token := ns.WSSE.Add(b.security, "UsernameToken")
	ns.WSSE.AddText(token, "Username", name)
	ns.WSSE.AddText(token, "Password", password).CreateAttr("Type", PasswordText)
}

// AddDigest adds a name, and proof of a secret that is not sent.
func (b *Builder) AddDigest(name, secret string, now time.Time) {
	nonce := []byte(rand.Text())
	created := xmltree.FormatTime(now)
	token := ns.WSSE.Add(b.security, "UsernameToken")
	ns.WSSE.AddText(token, "Username", name)
	ns.WSSE.AddText(token, "Password", digest(nonce, created, secret)).CreateAttr("Type", PasswordDigest)
	ns.WSSE.AddText(token, "Nonce", xmltree.EncodeBase64(nonce)).CreateAttr("EncodingType", ns.Base64Binary)
	ns.WSU.AddText(token, "Created", created)
}

// AddKerberos adds an AP-REQ that is wrapped for GSS-API.
func (b *Builder) AddKerberos(token []byte) {
	b.addBinary(kerberosProfile+"GSS_Kerberosv5_AP_REQ", token)
}

func (b *Builder) addBinary(valueType string, value []byte) *etree.Element {
	token := ns.WSSE.AddText(b.security, "BinarySecurityToken", xmltree.EncodeBase64(value))
	token.CreateAttr("ValueType", valueType)
	token.CreateAttr("EncodingType", ns.Base64Binary)
	return token
}

// AddCertificate adds a certificate, and returns a ds:KeyInfo that refers to it.
func (b *Builder) AddCertificate(certificate *x509.Certificate) *etree.Element {
	token := b.addBinary(keyinfo.X509v3, certificate.Raw)
	return KeyInfo(Reference("#"+Target(token).ID, keyinfo.X509v3))
}

// AddToken adds an issued token.
func (b *Builder) AddToken(token *etree.Element) { b.security.AddChild(token) }

// Sign adds a signature, with the given Id if not empty, over the timestamp,
// the body and the To header. The body must be complete.
func (b *Builder) Sign(signer xmldsig.Signer, id string) error {
	addressing, err := b.envelope.Addressing()
	if err != nil {
		return err
	}
	targets := []xmldsig.Target{Target(b.timestamp), Target(b.envelope.Body)}
	if addressing.ToElement != nil {
		targets = append(targets, Target(addressing.ToElement))
	}
	signature, err := signer.SignDetached(targets...)
	if err != nil {
		return err
	}
	xmltree.SetOptional(signature, "Id", id)
	b.security.AddChild(signature)
	return nil
}

// Target gives e an ID unless it has one, so that it can be signed.
func Target(e *etree.Element) xmldsig.Target {
	if ID(e) == "" {
		ns.WSU.SetAttr(e, "Id", xmltree.NewID())
	}
	return xmldsig.Target{ID: ID(e), Element: e}
}

// TokenReference returns a reference to an assertion that can be copied into
// a signature as it is (WSS SAML Token Profile 1.1 §3.4).
func TokenReference(version tokens.Version, id string) *etree.Element {
	tokenType := tokens.TypeSAML11WSS
	valueType := "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.0#SAMLAssertionID"
	switch version {
	case tokens.JWT:
		tokenType = tokens.TypeJWT
		valueType = string(tokens.TypeJWT)
	case tokens.SAML20:
		tokenType = tokens.TypeSAML20WSS
		valueType = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLID"
	}
	reference := ns.WSSE.New("SecurityTokenReference")
	ns.WSSE11.SetAttr(reference, "TokenType", string(tokenType))
	ns.WSSE.AddText(reference, "KeyIdentifier", id).CreateAttr("ValueType", valueType)
	return reference
}

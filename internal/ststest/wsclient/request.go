// Package wsclient writes requests under each binding of WS-SecurityPolicy, and opens their replies, for tests.
// It lays its header out as WCF and CXF do, and shares no code with package msgsec.
package wsclient

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
	"github.com/beevik/etree"
)

// A Key is a token with the key that signs for it.
type Key struct {
	// Token goes into the header, unless it is nil. Reference names it.
	Token, Reference *etree.Element
	// Private or Secret is set.
	Private crypto.Signer
	Secret  []byte
}

// Certificate returns the key of a certificate that is sent in the header.
func Certificate(pair keyfile.Pair) *Key {
	token := binaryToken(keyinfo.X509v3, pair.Certificate.Raw)
	return &Key{Token: token, Reference: wssec.Reference("#"+wssec.ID(token), keyinfo.X509v3), Private: pair.Key}
}

// Ticket returns the key of a Kerberos AP-REQ that is wrapped for GSS-API.
func Ticket(token, sessionKey []byte) *Key {
	const valueType = "http://docs.oasis-open.org/wss/oasis-wss-kerberos-token-profile-1.1#GSS_Kerberosv5_AP_REQ"
	e := binaryToken(valueType, token)
	return &Key{Token: e, Reference: wssec.Reference("#"+wssec.ID(e), valueType), Secret: sessionKey}
}

// Context returns the key of a security context.
func Context(id wssec.ContextID, secret []byte) *Key {
	token := id.Token()
	return &Key{Token: token, Reference: wssec.Reference("#"+wssec.ID(token), id.TokenType()), Secret: secret}
}

// Issued returns the key of an issued token: a private one, or else secret.
func Issued(token *etree.Element, private crypto.Signer, secret []byte) *Key {
	reference := wssec.TokenReference(tokens.SAML20, saml.ID(token))
	return &Key{Token: token, Reference: reference, Private: private, Secret: secret}
}

func binaryToken(valueType string, value []byte) *etree.Element {
	token := ns.WSSE.New("BinarySecurityToken")
	token.CreateAttr("ValueType", valueType)
	token.SetText(xmltree.EncodeBase64(value))
	wssec.Target(token)
	return token
}

// A Request is a body with a policy for it.
type Request struct {
	Action, To string
	Body       *etree.Element
	Now        time.Time

	// Mixed leaves protection to TLS: Endorsing keys sign the timestamp, and nothing is encrypted.
	Mixed bool
	// Service is the certificate that a new key is wrapped for, unless Signer is symmetric.
	Service *x509.Certificate
	// Signer makes the message signature. If it is nil, the wrapped key does.
	Signer    *Key
	Endorsing []*Key
	// Username and Bearer are signed and encrypted. Beside is neither.
	Username, Password string
	Bearer, Beside     *etree.Element

	Derived, EncryptFirst, EncryptSignature, SignOnly bool
	// Hash is SHA-1 for an HMAC and SHA-256 for a public key, unless it is set. Digest is Hash, unless it is set.
	Hash, Digest crypto.Hash
	// Unsigned are the names of parts to leave out of the message signature, and Clear of parts not to encrypt.
	Unsigned, Clear []string
	// Endorsed are the names of addressing headers that every endorsing key signs in mixed mode.
	Endorsed []string
	// Basic128 shortens derived keys and the cipher's. Conversation is the version of derived keys, by default 1.3.
	Basic128     bool
	Conversation ns.Namespace
}

// A Call is a request that has been written, with what it takes to open the reply.
type Call struct {
	Request
	Envelope *soap.Envelope
	// SignatureValues are those that a reply would confirm.
	SignatureValues []string

	t      testenv.Failer
	header *wssec.Builder
	// shared encrypts, and signs unless Signer does.
	shared *Key
}

// Write makes the request.
func (r Request) Write(t testenv.Failer) *Call {
	t.Helper()
	c := &Call{Request: r, t: t, Envelope: soap.New(ns.SOAP12), shared: r.Signer}
	c.Envelope.SetAddressing(soap.Addressing{Version: ns.WSA, Action: r.Action, To: r.To, MessageID: xmltree.NewUUID()})
	c.Envelope.Body.AddChild(r.Body.Copy())
	c.header = wssec.Add(c.Envelope, r.Now)
	if r.Mixed {
		c.writeMixed()
	} else {
		c.writeProtected()
	}
	return c
}

// Text returns the request as it is to be sent.
func (c *Call) Text() string {
	data, err := xmltree.Marshal(c.Envelope.Root)
	testenv.OK(c.t, err)
	return string(data)
}

// Security returns the security header, for a test to change.
func (c *Call) Security() *etree.Element { return c.header.Element() }

func (c *Call) writeMixed() {
	c.addCredentials()
	for _, key := range c.Endorsing {
		parts := []*etree.Element{c.header.Timestamp()}
		for _, header := range xmltree.Children(c.Envelope.Header) {
			if key.Private != nil && header.Tag == "To" || slices.Contains(c.Endorsed, header.Tag) {
				parts = append(parts, header)
			}
		}
		c.add(key.Token)
		c.sign(c.signerFor(key), without(parts, c.Unsigned))
	}
}

func (c *Call) writeProtected() {
	if c.Signer == nil || c.Signer.Private != nil && !c.SignOnly {
		c.wrapKey()
	}
	signing := cmp.Or(c.Signer, c.shared)
	c.add(signing.Token)
	signer := c.signerFor(signing)
	var seal func(list *etree.Element, parts ...*etree.Element)
	if !c.SignOnly {
		seal = c.sealer()
	}
	list := ns.XEnc.New("ReferenceList")
	lateList := ns.XEnc.New("ReferenceList")
	c.Security().AddChild(list)
	secret := c.addCredentials()
	parts := slices.Concat(secret, []*etree.Element{c.header.Timestamp(), c.Envelope.Body})
	parts = append(parts, slices.DeleteFunc(xmltree.Children(c.Envelope.Header), isSecurity)...)
	var endorsers []xmldsig.Signer
	for _, key := range c.Endorsing {
		c.add(key.Token)
		endorsers = append(endorsers, c.signerFor(key))
	}
	if c.EncryptFirst && !c.SignOnly {
		seal(lateList, c.Envelope.Body)
	} else {
		secret = append(secret, c.Envelope.Body)
	}
	signatures := []*etree.Element{c.sign(signer, without(parts, c.Unsigned))}
	for _, endorser := range endorsers {
		signatures = append(signatures, c.sign(endorser, signatures[:1]))
	}
	if c.EncryptSignature {
		secret = append(secret, signatures...)
	}
	if !c.SignOnly {
		seal(list, secret...)
	}
	if len(list.Child) == 0 {
		c.Security().RemoveChild(list)
	}
	if len(lateList.Child) > 0 {
		c.Security().AddChild(lateList)
	}
}

func isSecurity(e *etree.Element) bool { return ns.WSSE.Is(e, "Security") }

func without(parts []*etree.Element, names []string) []*etree.Element {
	return slices.DeleteFunc(slices.Clone(parts), func(e *etree.Element) bool { return slices.Contains(names, e.Tag) })
}

// add puts a copy of a token, which may be nil, into the header, and returns the copy.
func (c *Call) add(token *etree.Element) *etree.Element {
	if token != nil {
		token = token.Copy()
		c.Security().AddChild(token)
	}
	return token
}

// addCredentials returns those that are to be signed and encrypted.
func (c *Call) addCredentials() []*etree.Element {
	c.add(c.Beside)
	if c.Username != "" {
		c.header.AddUsername(c.Username, c.Password)
	}
	added := ns.WSSE.All(c.Security(), "UsernameToken")
	if c.Bearer != nil {
		added = append(added, c.add(c.Bearer))
	}
	return added
}

func (c *Call) wrapKey() {
	secret := make([]byte, 32)
	rand.Read(secret)
	wrapped, err := xmlenc.Recipient{Certificate: c.Service, Reference: xmlenc.ByThumbprint}.WrapKey(secret)
	testenv.OK(c.t, err)
	wrapped.CreateAttr("Id", xmltree.NewID())
	c.add(wrapped)
	c.shared = &Key{Reference: wssec.Reference("#"+wssec.ID(wrapped), wssec.EncryptedKeyType), Secret: secret}
}

// use returns a symmetric key, or one of size that is derived from it, with its ds:KeyInfo.
func (c *Call) use(key *Key, size int) ([]byte, *etree.Element) {
	if !c.Derived || key.Secret == nil {
		return key.Secret, wssec.KeyInfo(key.Reference)
	}
	if c.Basic128 {
		size = 16
	}
	derivation := wssec.NewDerivation(cmp.Or(c.Conversation, ns.SC13), size)
	return derivation.From(key.Secret), wssec.KeyInfo(c.header.AddDerived(derivation, key.Reference))
}

func (c *Call) signerFor(key *Key) xmldsig.Signer {
	signer := xmldsig.Signer{Key: key.Private, Hash: c.Hash, Digest: c.Digest}
	if key.Private == nil {
		signer.Hash = cmp.Or(c.Hash, crypto.SHA1)
	}
	signer.Secret, signer.KeyInfo = c.use(key, 24)
	return signer
}

func (c *Call) sign(signer xmldsig.Signer, parts []*etree.Element) *etree.Element {
	signature, err := signer.SignDetached(lists.Map(parts, wssec.Target)...)
	testenv.OK(c.t, err)
	signature.CreateAttr("Id", xmltree.NewID())
	c.Security().AddChild(signature)
	c.SignatureValues = append(c.SignatureValues, xmltree.Text(ns.DS.All(signature, "SignatureValue")[0]))
	return signature
}

func (c *Call) sealer() func(list *etree.Element, parts ...*etree.Element) {
	cipher := xmlenc.Cipher(ns.XEnc + "aes256-cbc")
	if c.Basic128 {
		cipher = xmlenc.Cipher(ns.XEnc + "aes128-cbc")
	}
	secret, keyInfo := c.use(c.shared, cipher.KeySize())
	return func(list *etree.Element, parts ...*etree.Element) {
		for _, part := range without(parts, c.Clear) {
			isBody := part == c.Envelope.Body
			if isBody {
				part = part.ChildElements()[0]
			}
			data, err := cipher.EncryptInPlace(part, isBody, secret, keyInfo)
			testenv.OK(c.t, err)
			ns.XEnc.Add(list, "DataReference").CreateAttr("URI", "#"+wssec.ID(data))
		}
	}
}

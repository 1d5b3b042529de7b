// Package keyinfo converts between keys and the many forms of ds:KeyInfo.
package keyinfo

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// Value types of WS-Security tokens.
const (
	x509Profile = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#"
	X509v3      = x509Profile + "X509v3"
	X509PKIPath = x509Profile + "X509PKIPathv1"
)

// These bound what a stranger's KeyInfo can cost, here and in whatever later
// compares its key or prints its certificate.
const (
	maxNodes            = 128
	maxChainLength      = 10
	maxCertificateBytes = 16 << 10
	maxWrappedKeys      = 2
)

var curves = map[string]elliptic.Curve{
	"urn:oid:1.2.840.10045.3.1.7": elliptic.P256(),
	"urn:oid:1.3.132.0.34":        elliptic.P384(),
	"urn:oid:1.3.132.0.35":        elliptic.P521(),
}

// Read returns the one key that the children of e identify. e is a ds:KeyInfo
// or anything shaped like it, and may be nil. A key that is only named, or is
// wrapped for someone other than decrypter, comes back as a reference.
func Read(e *etree.Element, decrypter xmlenc.Decrypter) (proofkeys.Key, error) {
	if e == nil {
		return proofkeys.Key{}, nil
	}
	if xmltree.Count(e) > maxNodes {
		return proofkeys.Key{}, fmt.Errorf("%w: <%s> has more than %d elements and attributes",
			xmltree.ErrLimit, e.Tag, maxNodes)
	}
	r := reader{decrypter: decrypter, class: proofkeys.Asymmetric}
	for _, child := range xmltree.Children(e) {
		r.read(child)
	}
	if r.Err() == nil && r.key.Type() == proofkeys.Bearer {
		return proofkeys.FromReference(r.class, fingerprint(e)), nil
	}
	return r.key, r.Err()
}

// IsCertificateToken reports whether e is a wsse:BinarySecurityToken of the X.509 token profile.
func IsCertificateToken(e *etree.Element) bool {
	return ns.WSSE.Is(e, "BinarySecurityToken") && strings.HasPrefix(xmltree.Attr(e, "ValueType"), x509Profile)
}

// ReadBinaryToken returns the certificate in a wsse:BinarySecurityToken.
func ReadBinaryToken(e *etree.Element) (proofkeys.Key, error) {
	var r reader
	switch valueType := xmltree.Attr(e, "ValueType"); valueType {
	case X509v3:
		r.readCertificates([]*etree.Element{e})
	case X509PKIPath:
		r.readPath(e)
	default:
		r.Failf("a binary token of type %.120q is not supported; send an X509v3 certificate", valueType)
	}
	return r.key, r.Err()
}

// HasClearSecret reports whether e shows a symmetric key to anyone who sees it.
func HasClearSecret(e *etree.Element) bool {
	return e.Tag == "BinarySecret" || slices.ContainsFunc(xmltree.Children(e), HasClearSecret)
}

type reader struct {
	xmltree.Reader
	decrypter xmlenc.Decrypter
	key       proofkeys.Key
	class     proofkeys.Type
	wrapped   int
}

// found records key. X.1141 §8.1.4.3: one KeyInfo identifies a single key.
func (r *reader) found(key proofkeys.Key) {
	if key.Public() != nil {
		r.Fail(algorithm.Legacy.AllowKey(key.Public()))
	}
	if r.key.Type() != proofkeys.Bearer && !r.key.Equal(key) {
		r.Failf("<KeyInfo> holds two different keys")
	}
	if r.key.Certificate() == nil {
		r.key = key
	}
}

func (r *reader) read(e *etree.Element) {
	switch {
	case r.Err() != nil:
	case ns.DS.Is(e, "KeyInfo"), ns.DS.Is(e, "KeyValue"), ns.WSSE.Is(e, "SecurityTokenReference"):
		for _, child := range xmltree.Children(e) {
			r.read(child)
		}
	case ns.DS.Is(e, "RSAKeyValue"):
		r.readRSA(e)
	case ns.DS11.Is(e, "ECKeyValue"):
		r.readEC(e)
	case ns.DS11.Is(e, "DEREncodedKeyValue"):
		public, err := x509.ParsePKIXPublicKey(r.Base64(e))
		r.Fail(err)
		r.found(proofkeys.FromPublicKey(public))
	case ns.DS.Is(e, "X509Data"):
		r.readCertificates(ns.DS.All(e, "X509Certificate"))
	case ns.DS.Is(e, "X509Certificate"),
		ns.WSSE.Is(e, "BinarySecurityToken") && xmltree.Attr(e, "ValueType") == X509v3,
		ns.WSSE.Is(e, "KeyIdentifier") && xmltree.Attr(e, "ValueType") == X509v3:
		r.readCertificates([]*etree.Element{e})
	case ns.WSSE.Is(e, "KeyIdentifier") && xmltree.Attr(e, "ValueType") == xmlenc.ThumbprintSHA1:
		r.found(proofkeys.FromThumbprint(r.Base64(e)))
	case ns.Trust12.Is(e, "BinarySecret"), ns.Trust13.Is(e, "BinarySecret"):
		r.found(proofkeys.FromSecret(r.Base64(e)))
	case ns.XEnc.Is(e, "EncryptedKey"):
		r.readWrapped(e)
	}
}

func (r *reader) readWrapped(e *etree.Element) {
	r.wrapped++
	if r.wrapped > maxWrappedKeys {
		r.Failf("%w: <KeyInfo> holds more than %d encrypted keys", xmltree.ErrLimit, maxWrappedKeys)
		return
	}
	r.class = proofkeys.Symmetric
	secret, err := r.decrypter.UnwrapKey(e)
	if err == nil {
		r.found(proofkeys.FromSecret(secret))
	} else if !errors.Is(err, xmlenc.ErrNoKey) && !errors.Is(err, xmlenc.ErrDecrypt) {
		r.Fail(err)
	}
}

func (r *reader) readRSA(e *etree.Element) {
	modulus := new(big.Int).SetBytes(r.Base64(r.Required(e, ns.DS, "Modulus")))
	exponent := new(big.Int).SetBytes(r.Base64(r.Required(e, ns.DS, "Exponent")))
	if exponent.BitLen() > 31 {
		r.Failf("the RSA exponent is too large")
	}
	r.found(proofkeys.FromPublicKey(&rsa.PublicKey{N: modulus, E: int(exponent.Int64())}))
}

func (r *reader) readEC(e *etree.Element) {
	name := r.Attr(r.Required(e, ns.DS11, "NamedCurve"), "URI")
	curve, ok := curves[name]
	if !ok {
		r.Failf("the curve %.80q is not supported", name)
		return
	}
	public, err := ecdsa.ParseUncompressedPublicKey(curve, r.Base64(r.Required(e, ns.DS11, "PublicKey")))
	r.Fail(err)
	if err == nil {
		r.found(proofkeys.FromPublicKey(public))
	}
}

func (r *reader) readCertificates(elements []*etree.Element) {
	r.readChain(lists.Map(elements, r.Base64))
}

// readPath reads a PkiPath, which is an ASN.1 sequence of certificates.
func (r *reader) readPath(e *etree.Element) {
	var path []asn1.RawValue
	rest, err := asn1.Unmarshal(r.Base64(e), &path)
	if err != nil || len(rest) > 0 || len(path) == 0 {
		r.Failf("<%s> is not a certificate path", e.Tag)
		return
	}
	r.readChain(lists.Map(path, func(certificate asn1.RawValue) []byte { return certificate.FullBytes }))
}

// readChain takes the end of a chain, whose order is not defined (XML
// Signature §4.5.4): the certificate that issued none of the others.
func (r *reader) readChain(encoded [][]byte) {
	if len(encoded) > maxChainLength {
		r.Failf("the chain holds more than %d certificates", maxChainLength)
		return
	}
	var chain []*x509.Certificate
	for _, der := range encoded {
		if len(der) > maxCertificateBytes {
			r.Failf("%w: a certificate is larger than %d bytes", xmltree.ErrLimit, maxCertificateBytes)
			return
		}
		certificate, err := x509.ParseCertificate(der)
		if err != nil {
			r.Failf("the key is not in a usable certificate: %w", err)
			return
		}
		chain = append(chain, certificate)
	}
	for _, candidate := range chain {
		issuedByCandidate := func(c *x509.Certificate) bool {
			return !c.Equal(candidate) && slices.Equal(c.RawIssuer, candidate.RawSubject)
		}
		if !slices.ContainsFunc(chain, issuedByCandidate) {
			r.found(proofkeys.FromCertificate(candidate))
		}
	}
}

// fingerprint identifies a reference to a key, whatever its prefixes and layout.
func fingerprint(e *etree.Element) string {
	parts := []string{string(ns.Of(e)), e.Tag}
	for _, a := range e.Attr {
		if _, declaration := ns.Declared(&a); !declaration && a.Key != "Id" {
			parts = append(parts, a.Key+"="+a.Value)
		}
	}
	slices.Sort(parts[2:])
	children := xmltree.Children(e)
	if len(children) == 0 {
		parts = append(parts, xmltree.Trim(xmltree.Text(e)))
	}
	for _, child := range children {
		parts = append(parts, fingerprint(child))
	}
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:])
}

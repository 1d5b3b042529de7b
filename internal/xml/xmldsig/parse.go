// Package xmldsig makes and checks XML signatures: enveloped ones on tokens
// and detached ones on SOAP messages, with RSA, ECDSA or HMAC.
//
// It never searches a document for what a Reference names. The caller offers
// the elements that it is going to read, so a signature over anything else
// proves nothing. It never takes a key from the signature either.
package xmldsig

import (
	"crypto"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	// maxReferences is well above what WCF signs with every addressing header.
	maxReferences = 32
	// SignedInfo is canonicalised before anyone is known to have signed it.
	maxSignedInfoNodes = 32 * maxReferences
)

// A Signature is a parsed ds:Signature, not yet verified.
type Signature struct {
	Element *etree.Element
	// KeyInfo is the signer's unauthenticated hint at the key, or nil.
	KeyInfo *etree.Element

	signedInfo *etree.Element
	canonical  xmltree.Canonical
	method     method
	references []reference
	value      []byte
}

type reference struct {
	uri       string
	canonical xmltree.Canonical
	hash      crypto.Hash
	digest    []byte
	// toToken says that the digest is of the token which the named element refers to.
	toToken bool
}

// Parse reads a ds:Signature element.
func Parse(e *etree.Element) (*Signature, error) {
	var r xmltree.Reader
	s := &Signature{
		Element:    e,
		KeyInfo:    r.Optional(e, ns.DS, "KeyInfo"),
		signedInfo: r.Required(e, ns.DS, "SignedInfo"),
		value:      r.Base64(r.Required(e, ns.DS, "SignatureValue")),
	}
	if xmltree.Count(s.signedInfo) > maxSignedInfoNodes {
		r.Failf("%w: <SignedInfo> has more than %d elements and attributes", xmltree.ErrLimit, maxSignedInfoNodes)
	}
	s.canonical = readCanonical(&r, r.Required(s.signedInfo, ns.DS, "CanonicalizationMethod"))

	signatureMethod := r.Required(s.signedInfo, ns.DS, "SignatureMethod")
	var err error
	s.method, err = lookup(methodURIs, "signature method", r.Attr(signatureMethod, "Algorithm"))
	r.Fail(err)
	if r.Optional(signatureMethod, ns.DS, "HMACOutputLength") != nil {
		r.Fail(algorithm.Unsupported("signature method", "truncated HMAC")) // CVE-2009-0217
	}

	references := ns.DS.All(s.signedInfo, "Reference")
	if len(references) == 0 || len(references) > maxReferences {
		r.Failf("the signature has %d references, expected 1 to %d", len(references), maxReferences)
		return nil, r.Err()
	}
	for _, element := range references {
		s.references = append(s.references, readReference(&r, element, e))
	}
	return s, r.Err()
}

// Algorithm returns the URI of the signature method.
func (s *Signature) Algorithm() string { return methodURIs[s.method] }

// Digest returns the hash of the first reference.
func (s *Signature) Digest() crypto.Hash { return s.references[0].hash }

// Hash returns the hash of the signature method.
func (s *Signature) Hash() crypto.Hash { return s.method.hash }

// Names reports whether the signature claims to cover the element with this ID.
func (s *Signature) Names(id string) bool {
	return id != "" && slices.ContainsFunc(s.references, func(ref reference) bool { return ref.uri == "#"+id })
}

// Value returns the signature value.
func (s *Signature) Value() []byte { return slices.Clone(s.value) }

func readReference(r *xmltree.Reader, e, signature *etree.Element) reference {
	uri, hasURI := xmltree.LookupAttr(e, "URI")
	if !hasURI {
		r.Failf("a signature reference has no URI, so it does not say what is signed")
	}
	ref := reference{uri: uri, digest: r.Base64(r.Required(e, ns.DS, "DigestValue"))}
	var err error
	ref.hash, err = DigestByURI(r.Attr(r.Required(e, ns.DS, "DigestMethod"), "Algorithm"))
	r.Fail(err)

	// X.1141 §8.4.4.4: any other transform could leave content unsigned.
	transforms := ns.DS.All(r.Optional(e, ns.DS, "Transforms"), "Transform")
	enveloped := len(transforms) > 0 && xmltree.Attr(transforms[0], "Algorithm") == envelopedTransform
	if enveloped {
		transforms = transforms[1:]
	}
	switch len(transforms) {
	case 0:
		ref.canonical.Inclusive = true // XML Signature §4.4.3.2
	case 1:
		transform := transforms[0]
		ref.toToken = xmltree.Attr(transform, "Algorithm") == strTransform
		if ref.toToken {
			parameters := r.Required(transform, ns.WSSE, "TransformationParameters")
			transform = r.Required(parameters, ns.DS, "CanonicalizationMethod")
		}
		ref.canonical = readCanonical(r, transform)
	default:
		r.Fail(algorithm.Unsupported("chain of transforms that starts with", xmltree.Attr(transforms[0], "Algorithm")))
	}
	if enveloped {
		ref.canonical.Omit = signature
	}
	ref.canonical.Comments = false // §4.4.3.3: such references drop comments first.
	return ref
}

func readCanonical(r *xmltree.Reader, e *etree.Element) xmltree.Canonical {
	uri := r.Attr(e, "Algorithm")
	c := xmltree.Canonical{Comments: strings.HasSuffix(uri, "WithComments")}
	switch uri {
	case exclusiveC14N, exclusiveC14N + "WithComments":
		c.Prefixes = strings.Fields(xmltree.Attr(r.Optional(e, ns.EC, "InclusiveNamespaces"), "PrefixList"))
		if i := slices.Index(c.Prefixes, "#default"); i >= 0 {
			c.Prefixes[i] = ""
		}
	// 1.1 differs only in an inherited xml:id or xml:base, where the digest then fails.
	case inclusiveC14N, inclusiveC14N + "#WithComments", inclusiveC14N11, inclusiveC14N11 + "#WithComments":
		c.Inclusive = true
	default:
		r.Fail(algorithm.Unsupported("transform", uri))
	}
	return c
}

package cards

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

var errPersonal = errors.New("a personal card cannot come in a .crd file")

// SignOptions say who signs a card, and how.
type SignOptions struct {
	Key         crypto.Signer
	Certificate *x509.Certificate
	// CardSpace signs with SHA-1 instead of SHA-256, as Windows CardSpace demands.
	CardSpace bool
}

// Sign returns a managed card as a .crd file: an enveloping XML signature.
func Sign(card Card, options SignOptions) ([]byte, error) {
	data, err := sign(card, options)
	return data, prefixed(err)
}

func sign(card Card, options SignOptions) ([]byte, error) {
	if card.IsPersonal() {
		return nil, errPersonal
	}
	if options.Key == nil || options.Certificate == nil ||
		!proofkeys.FromPublicKey(options.Key.Public()).Equal(proofkeys.FromCertificate(options.Certificate)) {
		return nil, errors.New("signing needs a key and its certificate")
	}
	e := ns.IC.New("InformationCard")
	if err := card.fill(e); err != nil {
		return nil, err
	}
	// CardSpace finds X509Data only without a prefix.
	signer := xmldsig.Signer{Key: options.Key, KeyInfo: etree.NewElement("KeyInfo")}
	certificate := signer.KeyInfo.CreateElement("X509Data").CreateElement("X509Certificate")
	certificate.CreateText(xmltree.EncodeBase64(options.Certificate.Raw))
	if options.CardSpace {
		signer.Hash = crypto.SHA1
	}
	signature, err := signer.SignEnveloping(xmldsig.Target{ID: "_Object_InformationCard", Element: e})
	if err != nil {
		return nil, err
	}
	return xmltree.Marshal(signature)
}

// A SignedCard is a card whose signature holds.
type SignedCard struct {
	Card
	// Signer made the signature. Anyone can make a certificate with any name, so
	// the caller must still decide whether to trust it.
	Signer *x509.Certificate
}

// VerifyOptions control Verify.
type VerifyOptions struct {
	// LegacyCrypto accepts SHA-1 and 1024-bit RSA, which cards made for CardSpace have.
	LegacyCrypto bool
}

// Verify reads a .crd file, and checks that the certificate in it signed it.
func Verify(data []byte, options VerifyOptions) (SignedCard, error) {
	signed, err := verify(data, options)
	if err != nil {
		return SignedCard{}, prefixed(err)
	}
	return signed, nil
}

func verify(data []byte, options VerifyOptions) (signed SignedCard, err error) {
	root, err := pasted.ParseXML(data, xmltree.Options{})
	if err != nil {
		return signed, err
	}
	if !ns.DS.Is(root, "Signature") {
		return signed, fmt.Errorf("the root element is <%.80s>, and a card file is a <Signature>", root.Tag)
	}
	var r reader
	object := r.Required(root, ns.DS, "Object")
	signature, err := xmldsig.Parse(root)
	r.Fail(err)
	if r.Err() != nil {
		return signed, r.Err()
	}
	key, err := keyinfo.Read(signature.KeyInfo, xmlenc.Decrypter{})
	signed.Signer = key.Certificate()
	if err != nil || signed.Signer == nil {
		return signed, errors.Join(errors.New("the card does not carry its signer's certificate"), err)
	}
	profile := algorithm.Modern
	if options.LegacyCrypto {
		profile = algorithm.Legacy
	}
	targets := []xmldsig.Target{{ID: xmltree.Attr(object, "Id"), Element: object}}
	if _, err := signature.Verify(targets, []proofkeys.Key{key}, profile); err != nil {
		return signed, err
	}
	signed.Card = r.card(r.Required(object, ns.IC, "InformationCard"))
	if signed.IsPersonal() {
		return signed, errPersonal
	}
	return signed, r.Err()
}

func prefixed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cards: %w", err)
}

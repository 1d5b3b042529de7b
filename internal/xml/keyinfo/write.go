package keyinfo

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"math/big"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// Write returns a ds:KeyInfo for key. A symmetric key is wrapped for
// recipient, and is never written in the clear.
func Write(key proofkeys.Key, recipient *xmlenc.Recipient) (*etree.Element, error) {
	if key.Certificate() != nil {
		return ForCertificate(key.Certificate()), nil
	}
	e := ns.DS.New("KeyInfo")
	switch public := key.Public().(type) {
	case *rsa.PublicKey:
		value := ns.DS.Add(ns.DS.Add(e, "KeyValue"), "RSAKeyValue")
		ns.DS.AddText(value, "Modulus", xmltree.EncodeBase64(public.N.Bytes()))
		ns.DS.AddText(value, "Exponent", xmltree.EncodeBase64(big.NewInt(int64(public.E)).Bytes()))
		return e, nil
	case *ecdsa.PublicKey:
		return e, addECKeyValue(ns.DS.Add(e, "KeyValue"), public)
	}
	if key.Secret() == nil {
		return nil, errors.New("the key is not an RSA, ECDSA or symmetric key at hand")
	}
	if recipient == nil {
		return nil, errors.New("a symmetric key needs a recipient's certificate to be wrapped for")
	}
	wrapped, err := recipient.WrapKey(key.Secret())
	if err != nil {
		return nil, err
	}
	e.AddChild(wrapped)
	return e, nil
}

// ForCertificate returns a ds:KeyInfo that embeds certificate.
func ForCertificate(certificate *x509.Certificate) *etree.Element {
	return xmlenc.ByCertificate.KeyInfo(certificate)
}

func addECKeyValue(parent *etree.Element, public *ecdsa.PublicKey) error {
	point, err := public.Bytes()
	if err != nil {
		return err
	}
	for name, curve := range curves {
		if curve == public.Curve {
			value := ns.DS11.Add(parent, "ECKeyValue")
			ns.DS11.Add(value, "NamedCurve").CreateAttr("URI", name)
			ns.DS11.AddText(value, "PublicKey", xmltree.EncodeBase64(point))
			return nil
		}
	}
	return errors.New("the key's curve is not supported")
}

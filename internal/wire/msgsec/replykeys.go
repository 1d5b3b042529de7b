package msgsec

import (
	"cmp"
	"crypto/rand"
	"crypto/x509"
	"slices"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// sendersProfile admits any key of a sender. Their account has its own say, before there is a reply.
const sendersProfile = algorithm.Legacy

// declareKeys chooses the reply's keys, and adds the tokens that stand for them.
func (p *protector) declareKeys() error {
	encrypts := p.BodyWasEncrypted() || slices.ContainsFunc(p.Signatures, func(s wssec.Signature) bool {
		return p.WasEncrypted(s.Element)
	})
	p.signer = xmldsig.Signer{Hash: p.Primary.Hash(), Digest: p.Primary.Digest()}
	if p.IsSymmetric() {
		p.sharedSecret = p.Primary.Key.Secret()
		p.sharedReference = p.referenceToSendersKey()
		p.signer.Secret, p.signer.KeyInfo = p.sharedKeyLike(p.Primary.Name)
	} else {
		ours := p.SigningKey
		if p.wrapped.secret != nil {
			ours = p.receiver.Key
		}
		p.signer.Key = ours.Key
		p.signer.KeyInfo = wssec.KeyInfo(p.referenceTo(ours.Certificate, p.wrapped.recipient))
	}
	if !encrypts {
		return nil
	}
	model := p.opened[0]
	if !p.IsSymmetric() {
		if err := p.wrapNewKey(max(len(p.wrapped.secret), model.cipher.KeySize())); err != nil {
			return err
		}
	}
	p.sealer.cipher = model.cipher
	p.sealer.secret, p.sealer.keyInfo = p.sharedKeyLike(model.name)
	return nil
}

// sharedKeyLike returns the shared key, or a new one derived from it if the request's was, with its ds:KeyInfo.
func (p *protector) sharedKeyLike(name wssec.KeyName) ([]byte, *etree.Element) {
	if name.Derivation == nil {
		return p.sharedSecret, wssec.KeyInfo(p.sharedReference)
	}
	derivation := wssec.NewDerivation(name.Derivation.Namespace, name.Derivation.Length)
	reference := p.header.AddDerived(derivation, p.sharedReference)
	return derivation.From(p.sharedSecret), wssec.KeyInfo(reference)
}

// wrapNewKey makes the reply's shared key, for the holder of the key that signed the request.
func (p *protector) wrapNewKey(size int) (err error) {
	p.sharedSecret = make([]byte, size)
	rand.Read(p.sharedSecret)
	recipient := xmlenc.Recipient{Certificate: certificateFor(p.Primary.Key), Profile: sendersProfile}
	p.wrappedKey, err = recipient.WrapKey(p.sharedSecret)
	if err != nil {
		return err
	}
	keyInfo := ns.DS.All(p.wrappedKey, "KeyInfo")[0]
	keyInfo.RemoveChildAt(0)
	keyInfo.AddChild(p.referenceToSendersKey().Copy())
	id := xmltree.NewID()
	p.wrappedKey.CreateAttr("Id", id)
	p.header.Element().AddChild(p.wrappedKey)
	p.sharedReference = wssec.Reference("#"+id, wssec.EncryptedKeyType)
	return nil
}

// referenceToSendersKey names the key that signed the request, without repeating its token.
func (p *protector) referenceToSendersKey() *etree.Element {
	name := p.Primary.Name
	switch certificate := p.Primary.Key.Certificate(); {
	case name.Kind == wssec.WrappedKey:
		return wssec.WrappedKeyReference(p.wrapped.value)
	case name.Kind == wssec.ContextKey:
		return name.Context.Reference()
	case name.Kind == wssec.CredentialKey && p.TokenReference != nil:
		return p.TokenReference
	case name.Kind == wssec.CredentialKey:
		return p.Header.KerberosReference()
	case certificate != nil && !name.Certificate.IsZero():
		return p.referenceTo(certificate, name.Certificate)
	case certificate != nil:
		return p.referenceTo(certificate, p.wrapped.recipient)
	}
	keyInfo, _ := keyinfo.Write(p.Primary.Key, nil) // The key is public, and has just verified a signature.
	return xmltree.Children(keyInfo)[0]
}

// referenceTo names a certificate in the manner of like, since the sender reads what it writes.
// A thumbprint needs WS-Security 1.1, so it is not the default.
func (p *protector) referenceTo(certificate *x509.Certificate, like keyinfo.CertificateName) *etree.Element {
	form := xmlenc.ByIssuerSerial
	switch {
	case like.Thumbprint != nil:
		form = xmlenc.ByThumbprint
	case len(certificate.SubjectKeyId) == 0:
		// WCF does not compute one.
	case like.KeyID != nil, like.IsZero():
		form = xmlenc.BySubjectKeyID
	}
	return xmltree.Children(form.KeyInfo(certificate))[0]
}

// certificateFor returns a key's certificate, or one that holds nothing but the key.
func certificateFor(key proofkeys.Key) *x509.Certificate {
	return cmp.Or(key.Certificate(), &x509.Certificate{PublicKey: key.Public()})
}

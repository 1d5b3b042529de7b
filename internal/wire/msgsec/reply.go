package msgsec

import (
	"slices"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Reply is what Protect cannot learn from the request.
type Reply struct {
	Now time.Time
	// SigningKey signs when the request was neither encrypted nor signed with a shared key.
	SigningKey keyfile.Pair
	// TokenReference names the request's issued token, if it had one.
	TokenReference *etree.Element
	// Confirm asks for a wsse11:SignatureConfirmation of each of the request's signatures.
	Confirm bool
}

// A protector writes one reply. WCF reads the header in one pass, so each key is declared before its use.
type protector struct {
	*Message
	Reply
	reply  *soap.Envelope
	header *wssec.Builder
	// sharedReference names the symmetric key, and sharedSecret is that key.
	sharedReference *etree.Element
	sharedSecret    []byte
	// wrappedKey is the reply's own xenc:EncryptedKey, or nil.
	wrappedKey *etree.Element
	signer     xmldsig.Signer
	sealer     sealer
}

// A sealer encrypts parts under one key.
type sealer struct {
	cipher  xmlenc.Cipher
	secret  []byte
	keyInfo *etree.Element
}

// Protect signs and encrypts a complete reply with the keys, the algorithms and in the order of the request.
func (m *Message) Protect(reply *soap.Envelope, with Reply) error {
	p := &protector{Message: m, Reply: with, reply: reply, header: wssec.Add(reply, with.Now)}
	if err := p.declareKeys(); err != nil {
		return err
	}
	list := p.addList()
	bodyFirst := slices.ContainsFunc(m.opened, func(o openedPart) bool {
		return o.element == m.envelope.Body && o.afterVerifying
	})
	lateList := ns.XEnc.New("ReferenceList")
	if bodyFirst {
		if err := p.sealer.seal(lateList, reply.Body); err != nil {
			return err
		}
	}
	secret, err := p.sign()
	if err != nil {
		return err
	}
	if m.BodyWasEncrypted() && !bodyFirst {
		secret = slices.Insert(secret, 0, reply.Body)
	}
	if err := p.sealer.seal(list, secret...); err != nil {
		return err
	}
	if len(secret) == 0 {
		list.Parent().RemoveChild(list)
	}
	if bodyFirst {
		p.header.Element().AddChild(lateList)
	}
	return nil
}

// sign adds the confirmations and the signature. It returns those that are to be encrypted.
func (p *protector) sign() (secret []*etree.Element, err error) {
	targets := []xmldsig.Target{wssec.Target(p.header.Timestamp()), wssec.Target(p.reply.Body)}
	for _, block := range xmltree.Children(p.reply.Header) {
		if soap.IsAddressing(block) {
			targets = append(targets, wssec.Target(block))
		}
	}
	var confirmed []wssec.Signature
	if p.Confirm {
		confirmed = p.Signatures
	}
	for _, s := range confirmed {
		confirmation := ns.WSSE11.Add(p.header.Element(), "SignatureConfirmation")
		confirmation.CreateAttr("Value", xmltree.EncodeBase64(s.Value()))
		targets = append(targets, wssec.Target(confirmation))
		if p.WasEncrypted(s.Element) {
			secret = append(secret, confirmation)
		}
	}
	signature, err := p.signer.SignDetached(targets...)
	if err != nil {
		return nil, err
	}
	p.header.Element().AddChild(signature)
	if p.WasEncrypted(p.Primary.Element) {
		secret = append(secret, signature)
	}
	return secret, nil
}

// addList adds the list of the parts that are encrypted after signing, where the request had its own.
func (p *protector) addList() *etree.Element {
	if p.wrappedKey != nil && p.opened[0].list.Parent() == p.wrapped.element {
		return ns.XEnc.Add(p.wrappedKey, "ReferenceList")
	}
	return ns.XEnc.Add(p.header.Element(), "ReferenceList")
}

// seal encrypts parts of the header, or the body's content, and names each in list.
func (s sealer) seal(list *etree.Element, parts ...*etree.Element) error {
	for _, part := range parts {
		isBody := soap.IsEnvelope(part.Parent())
		if isBody {
			part = xmltree.Children(part)[0]
		}
		data, err := s.cipher.EncryptInPlace(part, isBody, s.secret, s.keyInfo)
		if err != nil {
			return err
		}
		ns.XEnc.Add(list, "DataReference").CreateAttr("URI", "#"+wssec.ID(data))
	}
	return nil
}

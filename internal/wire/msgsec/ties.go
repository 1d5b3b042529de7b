package msgsec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// verifySignatures finds the one signature over the timestamp and the body. All others must endorse it.
func (m *Message) verifySignatures() (err error) {
	m.Signatures, err = m.Header.VerifyAll(m.findKey)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(m.Signatures, func(s wssec.Signature) bool { return s.Body != nil && s.HasTimestamp() })
	if i < 0 {
		return errors.New("no signature covers both the timestamp and the body")
	}
	m.Primary = m.Signatures[i]
	for i, s := range m.Signatures {
		if s.Element != m.Primary.Element && !s.Covers(m.Primary.Element) {
			return errors.New("a second signature does not endorse the message signature")
		}
		m.Signatures[i].Timestamp = m.Primary.Timestamp // It is as fresh as what it endorses.
	}
	if m.IsSymmetric() || len(m.pending)+len(m.opened) == 0 {
		return nil
	}
	// Nothing may be issued if the reply could not then be encrypted.
	return xmlenc.CheckCertificate(certificateFor(m.Primary.Key), sendersProfile)
}

// checkOpenedParts refuses a decrypted part that the signer did not vouch for.
// Such a part could have been cut from another's message, to have it decrypted here.
func (m *Message) checkOpenedParts() error {
	for _, part := range m.opened {
		isSigned := part.afterVerifying || m.Primary.Covers(part.element)
		isSignature := slices.ContainsFunc(m.Signatures, func(s wssec.Signature) bool { return s.Element == part.element })
		switch {
		case !isSignature && part.element != m.envelope.Body && !m.Header.IsToken(part.element):
			// One block can be made to read as a short element, to test a guess at another's plain text.
			return fmt.Errorf("the encrypted <%.80s> is neither a token nor a signature", part.element.Tag)
		case !isSigned && !isSignature && !m.isEndorsingToken(part.element):
			return fmt.Errorf("the encrypted <%.80s> is not covered by the message signature", part.element.Tag)
		case m.IsSymmetric() && !part.root.Equal(m.Primary.Key):
			return errors.New("the message is encrypted under one key and signed under another")
		case !m.IsSymmetric() && part.name.Kind != wssec.WrappedKey:
			return errors.New("the message is signed with a public key, and not encrypted under its wrapped key")
		}
	}
	if m.wrapped.secret != nil && m.Primary.Name.Kind != wssec.WrappedKey && !m.usesWrappedKey() {
		return errors.New("the message wraps a key that it does not use")
	}
	return nil
}

func (m *Message) usesWrappedKey() bool {
	return slices.ContainsFunc(m.opened, func(part openedPart) bool { return part.name.Kind == wssec.WrappedKey })
}

// isEndorsingToken reports whether a part of the header is the token of a key that signed.
func (m *Message) isEndorsingToken(part *etree.Element) bool {
	if part == m.Header.KerberosElement || slices.Contains(m.Header.Tokens, part) {
		return m.isSignedByCredential()
	}
	return slices.ContainsFunc(m.Signatures, func(s wssec.Signature) bool { return m.Header.IsTokenOf(part, s) })
}

// isSignedByCredential reports whether the key of the issued token or the ticket made one of the signatures.
func (m *Message) isSignedByCredential() bool {
	key, err := m.receiver.Find(m.Header, wssec.KeyName{Kind: wssec.CredentialKey})
	if err != nil || key.Type() == proofkeys.Bearer {
		return false
	}
	return slices.ContainsFunc(m.Signatures, func(s wssec.Signature) bool { return s.Key.Equal(key) })
}

// checkCredentials refuses a credential that is only beside the signed message.
// A certificate or a context needs no check, since it counts only by a signature.
func (m *Message) checkCredentials() error {
	for _, username := range ns.WSSE.All(m.Header.Element, "UsernameToken") {
		if !m.isCovered(username) {
			return errors.New("the UsernameToken is not covered by the message signature")
		}
	}
	for _, token := range m.Header.Tokens {
		if !m.isCovered(token) && !m.isSignedByCredential() {
			return errors.New("the issued token is not covered by the message signature, and its key signs nothing")
		}
	}
	// A ticket travels in the clear, so whoever saw it could cover it with a signature of their own.
	if m.Header.Kerberos != nil && !m.isSignedByCredential() {
		return errors.New("the key of the Kerberos ticket signs nothing")
	}
	if len(xmltree.Children(m.envelope.Body)) != 1 {
		return errors.New("the body does not hold exactly one element")
	}
	return nil
}

// isCovered reports whether the message signature is over a part, or over its cipher text.
func (m *Message) isCovered(part *etree.Element) bool {
	asCipherText := func(o openedPart) bool { return o.element == part && o.afterVerifying }
	return m.Primary.Covers(part) || slices.ContainsFunc(m.opened, asCipherText)
}

// MayBeBorrowed reports whether the signer need not know the key that the message is encrypted under.
// Anyone can put a public-key signature on another's cipher text, so failures must stay secret a while longer.
func (m *Message) MayBeBorrowed() bool { return !m.IsSymmetric() && len(m.opened) > 0 }

// SignedCipherText reports whether such a signer need not even know the plain text's digest.
func (m *Message) SignedCipherText() bool {
	return !m.IsSymmetric() && slices.ContainsFunc(m.opened, func(o openedPart) bool { return o.afterVerifying })
}

// CouldBeResigned reports whether someone who saw the request could put their own signature
// on its encrypted parts. A public-key signature in the clear shows all the digests that this takes.
func (m *Message) CouldBeResigned() bool {
	return m.MayBeBorrowed() && !m.WasEncrypted(m.Primary.Element)
}

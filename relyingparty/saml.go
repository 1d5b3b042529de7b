package relyingparty

import (
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/tokens"
)

// maxSelfIssuedUnwraps is enough for one proof key, which may be wrapped twice.
const maxSelfIssuedUnwraps = 2

// openSAML returns the content of an assertion whose signature holds.
// exposedKey says that whoever saw the token saw its symmetric proof key.
func (v *Verifier) openSAML(found *carrier.Container) (token *Token, exposedKey bool, err error) {
	assertion, err := found.Assertion(v.decrypter)
	if err != nil {
		return nil, false, classify(err, Malformed)
	}
	signingKey, err := v.verifySignatures(assertion, found.Response)
	if err != nil {
		return nil, false, err
	}
	doc, err := v.read(assertion)
	if err != nil {
		return nil, false, classify(err, Malformed)
	}
	if v.options.StrictSubjects {
		if err := checkSubjectsMatch(doc); err != nil {
			return nil, false, err
		}
	}
	token = &Token{Assertion: doc.Assertion, SigningKey: signingKey}
	token.Subject, err = commonSubject(doc)
	return token, doc.ClearSecret && !found.IsEncrypted(), err
}

// read decodes an assertion whose signature has been verified. Anyone can sign
// a self-issued one, so its parts get no use of our keys beyond an OAEP unwrap.
func (v *Verifier) read(assertion *etree.Element) (saml.Document, error) {
	options := saml.ReadOptions{Decrypter: v.decrypter}
	if issuer, _ := saml.Issuer(assertion); issuer == tokens.SelfIssuer {
		if !ns.SAML11.Is(assertion, "Assertion") {
			return saml.Document{}, errors.New("a self-issued token must be SAML 1.1")
		}
		options.Decrypter.Profile = algorithm.Modern
		options.Decrypter.Keys = xmlenc.Rationed(options.Decrypter.Keys, maxSelfIssuedUnwraps)
	}
	return saml.Read(assertion, options)
}

package issuer

import (
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/xml/xmlenc"
)

// Encrypted reports whether the whole token is to be encrypted to Recipient.
func (g Grant) Encrypted() bool { return g.Recipient != nil && !g.Party.PlainTokens }

// KeyReference says how a key that is wrapped for Recipient names it.
func (g Grant) KeyReference() xmlenc.KeyReference {
	if g.inSAMLResponse {
		return g.Party.SAMLKeyReference()
	}
	return g.Party.TrustKeyReference(g.quirks)
}

// BareEncryptedData reports whether an encrypted SAML 2.0 token goes without its EncryptedAssertion.
// The schema of a SAML 2.0 Response has no place for that.
func (g Grant) BareEncryptedData() bool { return g.Has(model.BareEncryptedData) && !g.inSAMLResponse }

package saml_test

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

func TestWriteRefusesWhatItWouldLoseOrExpose(t *testing.T) {
	holding := func(key proofkeys.Key) []tokens.Confirmation {
		return []tokens.Confirmation{{Method: tokens.HolderOfKey, Key: key}}
	}
	for want, edit := range map[string]func(*tokens.Assertion, *saml.WriteOptions){
		"cannot be written":   func(a *tokens.Assertion, _ *saml.WriteOptions) { a.Conditions.Unknown = []string{"x"} },
		"no ProxyRestriction": func(a *tokens.Assertion, _ *saml.WriteOptions) { a.Conditions.Proxy = new(tokens.ProxyRestriction) },
		"one confirmation": func(a *tokens.Assertion, _ *saml.WriteOptions) {
			a.Subject.Confirmations = make([]tokens.Confirmation, 2)
		},
		"to be wrapped for": func(a *tokens.Assertion, _ *saml.WriteOptions) {
			a.Subject.Confirmations = holding(proofkeys.FromSecret([]byte{1}))
		},
		"at hand": func(a *tokens.Assertion, _ *saml.WriteOptions) {
			a.Subject.Confirmations = holding(proofkeys.FromThumbprint([]byte{1}))
		},
		"no key to encrypt": func(_ *tokens.Assertion, o *saml.WriteOptions) { o.Encrypt = true },
		"no key to sign":    func(_ *tokens.Assertion, o *saml.WriteOptions) { o.Signer.Key = nil },
	} {
		a, options := tokens.Assertion{Version: tokens.SAML11, ID: "_1"}, saml.WriteOptions{Signer: xmldsig.Signer{Key: Pair(t, "ec").Key}}
		edit(&a, &options)
		_, err := saml.Write(a, options)
		Fails(t, err, want)
	}
}

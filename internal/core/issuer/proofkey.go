package issuer

import (
	"cmp"
	"crypto/rand"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const (
	defaultKeyBits = 256
	minKeyBits     = 128
	maxKeyBits     = 512
)

// A KeyRequest is the caller's part in the proof key.
type KeyRequest struct {
	Type proofkeys.Type
	// Bits and Entropy are for a symmetric key.
	Bits    int
	Entropy []byte
	// Public is the asymmetric key, and Proved says that the caller showed that they hold it.
	Public proofkeys.Key
	Proved bool
}

func (g *Grant) bindKey(request KeyRequest) error {
	switch request.Type {
	case proofkeys.Symmetric:
		return g.bindSymmetric(request)
	case proofkeys.Asymmetric:
		return g.bindAsymmetric(request)
	case proofkeys.Bearer:
		return nil
	}
	return refusal.New(refusal.InvalidRequest, "The key type %q is not supported.", request.Type)
}

func (g *Grant) bindSymmetric(request KeyRequest) error {
	if g.TokenType == tokens.TypeJWT {
		return refusal.New(refusal.InvalidProofKey,
			"A JWT cannot carry a symmetric proof key. Ask for a bearer or public-key token.")
	}
	bits := cmp.Or(request.Bits, defaultKeyBits)
	if g.Has(model.KeySizeInBytes) && bits < minKeyBits {
		bits *= 8
	}
	if bits < minKeyBits || bits > maxKeyBits || bits%8 != 0 {
		return refusal.New(refusal.InvalidProofKey,
			"A symmetric key must have %d to %d bits, in whole bytes. The request's KeySize is %d.",
			minKeyBits, maxKeyBits, bits)
	}
	if g.Recipient == nil {
		return refusal.New(refusal.InvalidProofKey,
			"A symmetric proof key must be encrypted for the relying party, "+
				"and no encryption certificate is known for it. "+
				"Ask for a bearer or public-key token, or have the certificate registered.")
	}
	secret := make([]byte, bits/8)
	rand.Read(secret)
	if len(request.Entropy) > 0 {
		g.Entropy = secret
		secret = proofkeys.PSHA1(request.Entropy, g.Entropy, bits/8)
	}
	g.Key = proofkeys.FromSecret(secret)
	return nil
}

func (g *Grant) bindAsymmetric(request KeyRequest) error {
	public := request.Public.Public()
	if public == nil {
		return refusal.New(refusal.InvalidProofKey,
			"A public-key token needs the key, in UseKey or as the certificate that signed the request.")
	}
	if err := g.Party.Algorithms.AllowKey(public); err != nil {
		return refusal.New(refusal.InvalidProofKey, "The proof key cannot be used: %v.", err)
	}
	if g.Party.RequireProof && !request.Proved {
		return refusal.New(refusal.InvalidProofKey,
			"This relying party requires the request to be signed with the proof key.")
	}
	g.Key = request.Public
	if g.forCard {
		g.Key = proofkeys.FromPublicKey(public) // §2.3.5: an RSAKeyValue, not a certificate.
	}
	return nil
}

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
	if g.Has(model.KeySizeInBytes) && request.Bits < minKeyBits {
		request.Bits *= 8
	}
	secret, entropy, err := request.NewSecret()
	if err != nil {
		return err
	}
	if g.Recipient == nil {
		return refusal.New(refusal.InvalidProofKey,
			"A symmetric proof key must be encrypted for the relying party, "+
				"and no encryption certificate is known for it. "+
				"Ask for a bearer or public-key token, or have the certificate registered.")
	}
	g.Entropy = entropy
	g.Key = proofkeys.FromSecret(secret)
	return nil
}

// NewSecret returns a symmetric key. If the caller gave entropy, it is computed from theirs and the one returned.
func (r KeyRequest) NewSecret() (secret, entropy []byte, err error) {
	bits := cmp.Or(r.Bits, defaultKeyBits)
	if bits < minKeyBits || bits > maxKeyBits || bits%8 != 0 {
		return nil, nil, refusal.New(refusal.InvalidProofKey,
			"A symmetric key must have %d to %d bits, in whole bytes. The request's KeySize is %d.",
			minKeyBits, maxKeyBits, bits)
	}
	ours := make([]byte, bits/8)
	rand.Read(ours)
	if len(r.Entropy) == 0 {
		return ours, nil, nil
	}
	return proofkeys.PSHA1(r.Entropy, ours, bits/8), ours, nil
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

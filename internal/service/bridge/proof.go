package bridge

import (
	"context"
	"crypto/tls"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/wire/replay"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A HeaderToken is the issued token of a security header. Its key may be what opens the
// rest of the message, so it is checked in two steps: VerifyBeforeProof, and then Prove.
type HeaderToken struct {
	// Data is the token alone.
	Data []byte
	// Fits says why a key is not the one that the sender used, or returns nil. It chooses among a token's confirmations.
	Fits func(proofkeys.Key) error
	// TLS is nil if a proxy ended the connection, or if its certificate does not count.
	TLS *tls.ConnectionState
	// MaxDecryptions, unless zero, bounds the uses of the private key.
	MaxDecryptions int
}

// VerifyBeforeProof is VerifyCredential, except that a holder-of-key token comes back Unproved.
func (b Bridge) VerifyBeforeProof(ctx context.Context, presented HeaderToken) (Token, error) {
	b.maxDecryptions = presented.MaxDecryptions
	token, err := b.VerifyCredential(saml.WithProofLater(ctx, presented.Fits), presented.Data, presented.TLS)
	if err != nil {
		return Token{}, err
	}
	token.Unproved = token.Confirmation.Method == tokens.HolderOfKey
	return token, nil
}

// Prove refuses a holder-of-key token unless its key is among those shown. The
// signatures by that key are used up with the token, so that no other door takes them again.
func (b Bridge) Prove(token Token, shown []proofkeys.Key, signatures []wssec.Signed) (Token, error) {
	if !token.Unproved {
		return token, nil
	}
	key := token.Confirmation.Key
	token.Unproved = !token.ProvedBy(shown)
	for _, s := range signatures {
		if s.Key.Equal(key) {
			token.Unproved = false
			item := replay.Key(replay.SignedMessage, s.Fingerprint())
			until := s.Timestamp.StaleAt(b.env.Config.Settings.ClockSkew)
			token.Uses = append(token.Uses, model.Use{Item: item, Until: until})
		}
	}
	if token.Unproved {
		return Token{}, refusal.New(refusal.Unproved,
			"The token was refused: it is holder-of-key, and the message is not signed with its proof key.")
	}
	return token, nil
}

// Package bridge checks the tokens that come back to this service or come from
// trusted issuers, and finds the principal behind them. It serves every front door.
package bridge

import (
	"cmp"
	"context"
	"crypto/tls"
	"slices"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// A Bridge serves one request. It is not safe for concurrent use.
type Bridge struct {
	Store    *store.Store
	Accounts *accounts.Accounts
	Config   *registry.Snapshot
	Now      func() time.Time
	// Uses are the single-use tokens accepted so far. The front door records
	// them once it has decided to answer, so a refusal uses nothing up.
	Uses authn.Uses
}

// A Token is a verified token.
type Token struct {
	*relyingparty.Token
	// Ours says that this service issued it, and then Lineage is set.
	Ours    bool
	Lineage issuer.Lineage
	// Via is the trusted issuer that issued it, or vouched for its subject.
	Via model.TrustedIssuer
	// Unproved says that it is holder-of-key, and the presenter did not prove the key.
	Unproved bool
}

// Credential checks a token with which a caller signs in: it is addressed to
// this service, and is the presenter's own. data may be a whole SOAP message,
// whose signature then proves the key. Only here are personal cards accepted.
func (b *Bridge) Credential(ctx context.Context, data []byte, connection *tls.ConnectionState) (Token, error) {
	token, err := b.present(ctx, data, connection)
	if err == nil && !b.isVMwareSession(token) {
		err = b.checkAddressedHere(token)
	}
	return token, b.conceal(err, data)
}

// present checks a token with its presenter, whatever its audience, and notes its use.
func (b *Bridge) present(ctx context.Context, data []byte, connection *tls.ConnectionState) (Token, error) {
	options := b.Config.VerifierOptions(b.Now)
	options.SelfIssued, options.Replay = true, &b.Uses
	options.AllowUnsignedBody = true // The front door has the rule for that.
	// No connection means that a proxy ended it.
	token, err := b.verify(ctx, options, data, cmp.Or(connection, new(tls.ConnectionState)))
	if err == nil {
		err = b.CheckNotCancelled(ctx, token)
	}
	return token, err
}

// Answer checks the token with which an upstream provider answers a browser's
// sign-in. audience is what that provider calls this service.
func (b *Bridge) Answer(ctx context.Context, data []byte, provider, audience string) (Token, error) {
	token, err := b.present(ctx, data, nil)
	if err == nil && (token.Ours || token.Issuer != provider) {
		err = issuer.Refuse(issuer.Untrusted, "The answer is not from the provider that was asked.")
	}
	if err == nil {
		err = b.CheckAudience(token, audience)
	}
	return token, b.conceal(err, data)
}

// Own checks a token that this service issued for audience, to one of its users with no other issuer behind them.
func (b *Bridge) Own(ctx context.Context, data []byte, audience string) (Token, error) {
	token, err := b.present(ctx, data, nil)
	if err == nil && (!token.Ours || token.Via.EntityID != "" || len(token.Conditions.Delegates) > 0) {
		err = issuer.Refuse(issuer.Untrusted, "The token is not one that a user got here.")
	}
	if err == nil {
		err = b.CheckAudience(token, audience)
	}
	return token, b.conceal(err, data)
}

// Inspect checks a token without its presenter or its audience, and uses nothing up.
func (b *Bridge) Inspect(ctx context.Context, data []byte) (Token, error) {
	options := b.Config.VerifierOptions(b.Now)
	options.InsecureSkipProof = true
	token, err := b.verify(ctx, options, data, nil)
	if err == nil {
		err = b.CheckNotCancelled(ctx, token)
	}
	return token, b.conceal(err, data)
}

// Recognize checks only who issued a token. It may have expired or been cancelled.
func (b *Bridge) Recognize(ctx context.Context, data []byte) (Token, error) {
	options := b.Config.VerifierOptions(b.Now)
	options.InsecureSkipProof, options.ClockSkew = true, forever
	token, err := b.verify(ctx, options, data, nil)
	return token, b.conceal(err, data)
}

// Subject checks a token that a known caller wants to exchange; shown are the
// keys that the caller proved. Another issuer's token must be addressed here.
// Whether the caller may use one of ours that is not, the front door must ask.
func (b *Bridge) Subject(ctx context.Context, data []byte, shown []proofkeys.Key) (Token, error) {
	token, err := b.Inspect(ctx, data)
	if err != nil {
		return Token{}, err
	}
	method := token.Confirmation.Method
	if method != tokens.Bearer && method != tokens.HolderOfKey {
		return Token{}, issuer.Refuse(issuer.Unusable, "Only bearer and holder-of-key tokens can be exchanged.")
	}
	token.Unproved = method == tokens.HolderOfKey && !token.ProvedBy(shown)
	// A service acts for its user as often as it needs, unless the token says otherwise.
	sentToAService := token.Ours && !b.IsAddressedHere(token)
	if token.Conditions.OneTimeUse || method == tokens.Bearer && !sentToAService {
		_, err = b.present(ctx, data, nil)
	}
	if err == nil && !sentToAService {
		err = b.checkAddressedHere(token)
	}
	return token, b.conceal(err, data)
}

// ProvedBy reports whether the token is bound to one of the public keys that a caller has used.
func (t Token) ProvedBy(shown []proofkeys.Key) bool {
	key := t.Confirmation.Key
	return t.Confirmation.Method == tokens.HolderOfKey && key.Type() == proofkeys.Asymmetric && slices.ContainsFunc(shown, key.Equal)
}

func (b *Bridge) verify(ctx context.Context, options relyingparty.Options, data []byte, connection *tls.ConnectionState) (token Token, err error) {
	options.AnyAudience = true // Our names depend on the issuer, which is not known yet.
	verifier, err := relyingparty.NewVerifier(options)
	if err != nil {
		return Token{}, err
	}
	if token.Token, err = verifier.Verify(ctx, data, relyingparty.Presentation{TLS: connection}); err != nil {
		return Token{}, refusalFor(err)
	}
	if token.Issuer != b.Config.Settings.EntityID {
		token.Via, _ = b.Config.TrustedIssuer(token.Issuer) // A personal card has none.
		if token.Via.Origin.Expired(b.Now()) {
			return Token{}, issuer.Refuse(issuer.Untrusted, "The metadata of the token's issuer has expired.")
		}
		return token, nil
	}
	if token.Lineage, token.Ours = b.Config.Lineage.Read(token.ID); !token.Ours {
		return Token{}, issuer.Refuse(issuer.Untrusted, "The token was signed here by an admin's command, and does not stand for an account.")
	}
	if tag := token.Lineage.Via; tag != "" {
		var trusted bool
		if token.Via, trusted = b.Config.TrustedIssuerByTag(tag); !trusted {
			return Token{}, issuer.Refuse(issuer.Untrusted, "The token was made from one of an issuer that is no longer trusted.")
		}
	}
	return token, nil
}

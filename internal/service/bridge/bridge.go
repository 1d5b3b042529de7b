// Package bridge checks the tokens that come back to this service or come from
// trusted issuers, and finds the principal behind them. It serves every front door.
//
// The checks differ in what they leave out, and their names say so. None records
// anything: a Token carries its single uses, and passes them on to its principal.
package bridge

import (
	"cmp"
	"context"
	"crypto/tls"
	"slices"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/service"
	"example.com/cardbridge/internal/wire/replay"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

// forever is longer than any token lasts.
const forever = 100 * 365 * 24 * time.Hour

// A Bridge serves one request.
type Bridge struct {
	env service.Env
	// maxDecryptions, unless zero, bounds the uses of the private key for one token.
	maxDecryptions int
}

// New returns the bridge for a request.
func New(env service.Env) Bridge { return Bridge{env: env} }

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
	// Uses are the token, if it passes only once, and the signature that proved its key.
	Uses []model.Use
}

// ProvedBy reports whether the token is bound to one of the public keys that a caller has used.
func (t Token) ProvedBy(shown []proofkeys.Key) bool {
	key := t.Confirmation.Key
	hasPublicKey := t.Confirmation.Method == tokens.HolderOfKey && key.Type() == proofkeys.Asymmetric
	return hasPublicKey && slices.ContainsFunc(shown, key.Equal)
}

// VerifyCredential makes every check of a token with which a caller signs in: it is
// addressed to this service, and is the presenter's own. data may be a whole SOAP
// message, whose signature then proves the key. Only here are personal cards accepted.
func (b Bridge) VerifyCredential(ctx context.Context, data []byte, connection *tls.ConnectionState) (Token, error) {
	// There is no connection if a proxy ended it.
	presentation := relyingparty.Presentation{TLS: cmp.Or(connection, new(tls.ConnectionState))}
	token, err := b.verifyPresented(ctx, data, presentation)
	if err == nil && !b.isVMwareSession(token) {
		err = b.checkAddressedHere(token)
	}
	return token, b.conceal(err, data)
}

// An Expected is what an upstream provider's answer must fit.
type Expected struct {
	Provider string
	// Audience is what the provider calls this service.
	Audience string
	// Recipient and InResponseTo are for SAML.
	Recipient, InResponseTo string
}

// VerifyUpstreamAnswer makes every check of the token with which an upstream provider answers a browser's sign-in.
func (b Bridge) VerifyUpstreamAnswer(ctx context.Context, data []byte, expected Expected) (Token, error) {
	presentation := relyingparty.Presentation{Recipient: expected.Recipient, InResponseTo: expected.InResponseTo}
	if expected.InResponseTo != "" {
		ctx = saml.WithConfirmationRule(ctx, func(a tokens.Assertion, c tokens.Confirmation) error {
			return samlp.CheckSignOn(a, c, expected.InResponseTo)
		})
	}
	token, err := b.verifyPresented(ctx, data, presentation)
	switch {
	case err != nil:
	case token.Ours || token.Issuer != expected.Provider:
		err = refusal.New(refusal.Untrusted, "The answer is not from the provider that was asked.")
	case token.Confirmation.Recipient != expected.Recipient:
		err = refusal.New(refusal.WrongAudience, "The assertion does not say where it was to be delivered.")
	default:
		err = b.CheckAudience(token, expected.Audience)
	}
	return token, b.conceal(err, data)
}

// VerifySignInToken makes every check of a token that one of our users got here for the sign-in page.
func (b Bridge) VerifySignInToken(ctx context.Context, data []byte) (Token, error) {
	token, err := b.verifyPresented(ctx, data, relyingparty.Presentation{})
	switch {
	case err != nil:
	case !token.Ours || token.Via.EntityID != "" || len(token.Conditions.Delegates) > 0:
		err = refusal.New(refusal.Untrusted, "The token is not one that a user got here.")
	case !token.Lineage.ForUs:
		err = refusal.New(refusal.WrongAudience, "The token is for another audience: it was not issued for this page.")
	default:
		err = b.CheckAudience(token, b.env.Config.Settings.URL+settings.SignInPath)
	}
	return token, b.conceal(err, data)
}

// VerifyWithOptionalProof checks a token that a known caller wants to exchange;
// shown are the keys that the caller proved. Another issuer's token must be addressed
// here. Whether the caller may use one of ours that is not, package issuing decides.
func (b Bridge) VerifyWithOptionalProof(ctx context.Context, data []byte, shown []proofkeys.Key) (Token, error) {
	token, err := b.VerifyWithoutProofOrAudience(ctx, data)
	if err != nil {
		return Token{}, err
	}
	method := token.Confirmation.Method
	if method != tokens.Bearer && method != tokens.HolderOfKey {
		return Token{}, refusal.New(refusal.Unusable, "Only bearer and holder-of-key tokens can be exchanged.")
	}
	token.Unproved = method == tokens.HolderOfKey && !token.ProvedBy(shown)
	// A service acts for its user as often as it needs, unless the token says otherwise.
	sentToAService := token.Ours && !b.IsAddressedHere(token)
	if !sentToAService {
		err = b.checkAddressedHere(token)
	}
	if err == nil && (token.Conditions.OneTimeUse || method == tokens.Bearer && !sentToAService) {
		token.Uses, err = b.singleUseOf(token)
	}
	return token, b.conceal(err, data)
}

func (b Bridge) singleUseOf(token Token) ([]model.Use, error) {
	end := replay.LastUse(token.Assertion)
	if end.IsZero() {
		return nil, refusal.New(refusal.Unusable,
			"The token is for one use but never expires, so a replay could not be ruled out.")
	}
	use := model.Use{Item: itemOf(token), Until: end.Add(b.env.Config.Settings.ClockSkew)}
	return b.markReusable(token, []model.Use{use}), nil
}

// VerifyWithoutProofOrAudience checks a token's issuer and its times, and that it has not been cancelled.
func (b Bridge) VerifyWithoutProofOrAudience(ctx context.Context, data []byte) (Token, error) {
	options := b.env.Config.VerifierOptions(b.env.Now)
	options.InsecureSkipProof = true
	token, err := b.verify(ctx, options, data, relyingparty.Presentation{})
	if err == nil {
		err = b.CheckNotCancelled(ctx, token.Issuer, token.ID)
	}
	return token, b.conceal(err, data)
}

// VerifyIssuerOnly checks only who issued a token. It may have expired or been cancelled.
func (b Bridge) VerifyIssuerOnly(ctx context.Context, data []byte) (Token, error) {
	options := b.env.Config.VerifierOptions(b.env.Now)
	options.InsecureSkipProof = true
	options.ClockSkew = forever
	token, err := b.verify(ctx, options, data, relyingparty.Presentation{})
	return token, b.conceal(err, data)
}

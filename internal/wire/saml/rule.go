package saml

import (
	"context"

	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A ConfirmationRule says why a confirmation of a genuine assertion is of no
// use to the caller, such as that it names another Recipient, or returns nil.
type ConfirmationRule func(tokens.Assertion, tokens.Confirmation) error

type confirmationRuleKey struct{}

// WithConfirmationRule returns a context in which relyingparty's Verify accepts
// only a confirmation that passes rule, besides all its own checks. If none
// does, the refusal wraps the rule's error. The rule travels in the context to
// keep it out of the public API, so use the context for that one call.
func WithConfirmationRule(ctx context.Context, rule ConfirmationRule) context.Context {
	return context.WithValue(ctx, confirmationRuleKey{}, rule)
}

// CheckConfirmationRule applies the rule in ctx, if it has one.
func CheckConfirmationRule(ctx context.Context, a tokens.Assertion, c tokens.Confirmation) error {
	rule, _ := ctx.Value(confirmationRuleKey{}).(ConfirmationRule)
	if rule == nil {
		return nil
	}
	return rule(a, c)
}

type proofLaterKey struct{}

// WithProofLater returns a context in which relyingparty's Verify takes a holder-of-key
// confirmation whose key passes fits, and leaves the proof of that key to its caller.
func WithProofLater(ctx context.Context, fits func(proofkeys.Key) error) context.Context {
	return context.WithValue(ctx, proofLaterKey{}, fits)
}

// ProofLater returns the function that WithProofLater put in ctx, or nil.
func ProofLater(ctx context.Context) func(proofkeys.Key) error {
	fits, _ := ctx.Value(proofLaterKey{}).(func(proofkeys.Key) error)
	return fits
}

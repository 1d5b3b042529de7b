package bridge

import (
	"errors"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/relyingparty"
)

// refusalFor gives each class of a verifier's refusals a fault of its own.
func refusalFor(err error) error {
	refused, ok := errors.AsType[*relyingparty.Error](err)
	if !ok {
		return err
	}
	reason := refusal.Unusable
	detail := refused.Detail()
	switch refused.Reason {
	case relyingparty.Untrusted, relyingparty.Signature:
		reason = refusal.Untrusted
		detail = refused.Cause // The full detail lists whom we trust.
	case relyingparty.Expired, relyingparty.NotYetValid:
		reason = refusal.Expired
	case relyingparty.Confirmation:
		reason = refusal.Unproved
	default:
	}
	return refusal.New(reason, "The token was refused: %s.", detail).
		Because("%v", refused).
		WithRemedy(refused, refusal.TrustedIssuer)
}

// conceal gives one answer for all that is wrong with an encrypted token,
// because the differences would help to attack CBC.
func (b Bridge) conceal(err error, data []byte) error {
	refused, ok := refusal.As(err)
	if !ok {
		return err
	}
	found, err := carrier.Open(data, b.env.Config.Settings.Limits())
	if err != nil || !found.IsEncrypted() {
		return refused
	}
	return refusal.New(refusal.Untrusted, "The encrypted token was not accepted.").Because("%s", refused.ForAdmin())
}

package bridge

import (
	"cmp"
	"errors"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/relyingparty"
)

// refusalFor gives each class of a verifier's refusals a fault of its own.
func refusalFor(err error) error {
	refused, ok := errors.AsType[*relyingparty.Error](err)
	if !ok {
		return err
	}
	code, detail := issuer.Unusable, refused.Detail()
	switch refused.Reason {
	case relyingparty.Untrusted, relyingparty.Signature:
		code, detail = issuer.Untrusted, refused.Cause // Expected lists whom we trust.
	case relyingparty.Expired, relyingparty.NotYetValid:
		code = issuer.Expired
	case relyingparty.Confirmation:
		code = issuer.Unproved
	default:
	}
	refusal := issuer.Refuse(code, "The token was refused: %s.", detail)
	refusal.Cause = refused.Error()
	return refusal
}

// conceal gives one answer for all that is wrong with an encrypted token,
// because the differences would help to attack CBC.
func (b *Bridge) conceal(err error, data []byte) error {
	refusal, refused := errors.AsType[*issuer.Refusal](err)
	if !refused {
		return err
	}
	if found, err := carrier.Open(data, b.Config.Settings.Limits()); err != nil || !found.IsEncrypted() {
		return refusal
	}
	concealed := issuer.Refuse(issuer.Untrusted, "The encrypted token was not accepted.")
	concealed.Cause = cmp.Or(refusal.Cause, refusal.Message)
	return concealed
}

package trust

import (
	"context"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/proofkeys"
)

// renew needs proof of the token's public key if it has one, and its subject's credential if not.
func (x *exchange) renew(ctx context.Context) (outcome, error) {
	token, err := x.bridge.Recognize(ctx, standalone(x.request.Target))
	if err != nil {
		return outcome{}, err
	}
	key := token.Confirmation.Key
	switch asymmetric := key.Type() == proofkeys.Asymmetric; {
	case !token.Ours:
		return outcome{}, issuer.Refuse(issuer.UnableToRenew, "Only this service's own tokens can be renewed here.")
	case asymmetric && !token.ProvedBy(x.shownKeys()):
		return outcome{}, issuer.Refuse(issuer.Unproved, "A request to renew this token must be signed with the token's key.")
	case !asymmetric && !x.owns(token):
		return outcome{}, issuer.Refuse(issuer.NotAllowed, "Only its subject can renew this token, by signing in again.")
	}
	if err := x.bridge.CheckNotCancelled(ctx, token); err != nil {
		return outcome{}, err
	}
	request, err := x.issuerRequest()
	if err != nil {
		return outcome{}, err
	}
	if request.Principal, err = x.bridge.Principal(ctx, token); err != nil {
		return outcome{}, err
	}
	request.Principal.Source = nil // The point of a renewal is to outlive it.
	grant, err := x.config.Issuer().Renew(issuer.Renewal{Token: token.Assertion, Lineage: token.Lineage, Key: key}, request, x.Now())
	return outcome{subject: request.Principal, grant: &grant}, err
}

func (x *exchange) cancel(ctx context.Context) (outcome, error) {
	if id := trustmsg.ReferencedID(x.request.Target); id != "" {
		cancellation, err := x.bridge.CancellationByID(id, x.caller)
		return outcome{cancellation: &cancellation}, err
	}
	token, err := x.bridge.Recognize(ctx, standalone(x.request.Target))
	if err != nil {
		return outcome{}, err
	}
	cancellation, err := x.bridge.CancellationOf(token, x.caller, x.shownKeys())
	return outcome{cancellation: &cancellation}, err
}

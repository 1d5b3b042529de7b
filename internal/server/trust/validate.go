package trust

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/proofkeys"
)

// validate reports a token's status or, given a token type, converts it.
func (x *exchange) validate(ctx context.Context) (outcome, error) {
	if rst := x.request; rst.TokenType != "" && trustmsg.NameOf(string(rst.TokenType)) != "RSTR/Status" {
		return x.convert(ctx)
	}
	var subject model.Principal
	token, err := x.bridge.Inspect(ctx, standalone(x.request.Target))
	if err == nil {
		err = x.bridge.CheckAudience(token, x.request.AppliesTo.Address)
	}
	if err == nil {
		subject, err = x.bridge.Principal(ctx, token)
	}
	if refusal, refused := errors.AsType[*issuer.Refusal](err); refused {
		return outcome{status: &trustmsg.Status{Reason: refusal.Message}}, nil
	}
	return outcome{subject: subject, status: &trustmsg.Status{Valid: true}}, err
}

func (x *exchange) convert(ctx context.Context) (outcome, error) {
	request, err := x.issuerRequest()
	if err != nil {
		return outcome{}, err
	}
	token, err := x.bridge.Subject(ctx, standalone(x.request.Target), x.shownKeys())
	if err != nil {
		return outcome{}, err
	}
	if request.Principal, err = x.bridge.Principal(ctx, token); err != nil {
		return outcome{}, err
	}
	if x.caller.SignIn == model.BySelfIssued {
		return outcome{}, x.trustFault("InvalidRequest", "A personal card signs in only to use the managed card that it backs.")
	}
	if !x.bridge.IsAddressedHere(token) {
		request.AppliesTo = cmp.Or(request.AppliesTo, strings.Join(token.Conditions.Audiences(), " "))
		// Or whoever was shown a token could turn it into one for any other service.
		if !x.owns(token) {
			request.Delegation = &issuer.Delegation{Mode: issuer.OnBehalfOf, Caller: x.caller}
		}
	}
	if err := keepKey(&request.Key, token); err != nil {
		return outcome{}, err
	}
	o, err := x.decide(request)
	o.status = &trustmsg.Status{Valid: true}
	return o, err
}

// keepKey binds a converted token as its source was, unless the caller may choose and does.
func keepKey(request *issuer.KeyRequest, source bridge.Token) error {
	key := source.Confirmation.Key
	switch sameKey := request.Type == proofkeys.Asymmetric && key.Equal(request.Public); {
	case source.Unproved && (key.Public() == nil || request.Type != "" && !sameKey):
		return issuer.Refuse(issuer.InvalidProofKey, "Without proof of its key, a holder-of-key token can be converted only to one with the same public key.")
	case request.Type == "":
		*request = issuer.KeyRequest{Type: key.Type(), Public: key, Proved: !source.Unproved}
	}
	return nil
}

// owns reports whether the caller signed in as the subject of one of our tokens. Another
// token does not count as a sign-in, since its limits would be lost.
func (x *exchange) owns(token bridge.Token) bool {
	return token.Ours && x.caller.UserID == token.Lineage.Holder && x.caller.Source == nil && x.caller.SignIn != model.BySelfIssued
}

package issuing

import (
	"cmp"
	"context"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/proofkeys"
)

// Convert orders a token for the subject of another.
type Convert struct {
	Caller Caller
	Terms  Terms
	Token  []byte
	// Login, if not nil, stands for Token. It takes the OnBehalfOf right.
	Login *authn.Login
}

func (o Convert) decide(ctx context.Context, s Service) (*Decision, error) {
	if err := o.Caller.checkSignedIn(); err != nil {
		return nil, err
	}
	if o.Caller.SignIn == model.BySelfIssued {
		return nil, refusal.New(refusal.InvalidRequest,
			"A personal card signs in only to use the managed card that it backs.")
	}
	if o.Login != nil {
		return o.decideForLogin(ctx, s)
	}
	token, err := s.bridge.VerifyWithOptionalProof(ctx, o.Token, o.Caller.Keys)
	if err != nil {
		return nil, err
	}
	request := issuer.Request{Terms: o.Terms.Terms}
	request.Principal, err = s.bridge.Principal(ctx, token)
	if err != nil {
		return nil, err
	}
	addressedHere := s.bridge.IsAddressedHere(token)
	if !addressedHere {
		request.AppliesTo = cmp.Or(request.AppliesTo, strings.Join(token.Conditions.Audiences(), " "))
	}
	// Otherwise whoever was shown a token could turn it into one for any other service.
	if !addressedHere && !o.Caller.owns(token) {
		request.Delegation = &issuer.Delegation{Mode: issuer.OnBehalfOf, Caller: o.Caller.Principal}
	}
	if err := keepKey(&request.Key, token); err != nil {
		return nil, err
	}
	d, err := s.grantRequest(ctx, request)
	if err != nil {
		return nil, err
	}
	d.status = &Status{Valid: true}
	d.orderedBy(o.Caller, o.Terms, "Validate", "")
	return d, nil
}

func (o Convert) decideForLogin(ctx context.Context, s Service) (*Decision, error) {
	subject := &Subject{Mode: issuer.OnBehalfOf, Login: o.Login}
	d, err := Issue{Caller: o.Caller, Terms: o.Terms, For: subject}.decide(ctx, s)
	if err != nil {
		return nil, err
	}
	d.status = &Status{Valid: true}
	return d, nil
}

// keepKey binds a converted token as its source was, unless the caller may choose and does.
func keepKey(request *issuer.KeyRequest, source bridge.Token) error {
	key := source.Confirmation.Key
	sameKey := request.Type == proofkeys.Asymmetric && key.Equal(request.Public)
	if source.Unproved && (key.Public() == nil || request.Type != "" && !sameKey) {
		return refusal.New(refusal.InvalidProofKey,
			"Without proof of its key, a holder-of-key token can be converted only to one with the same public key.")
	}
	if request.Type == "" {
		*request = issuer.KeyRequest{Type: key.Type(), Public: key, Proved: !source.Unproved}
	}
	return nil
}

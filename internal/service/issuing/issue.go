package issuing

import (
	"context"
	"errors"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/tokens"
)

// Issue orders a token about the caller, or about someone for whom the caller acts.
type Issue struct {
	Caller Caller
	Terms  Terms
	// CardID names an Information Card, and CardVersion is the one that the selector holds, or 0.
	CardID      string
	CardVersion int
	// For is nil for the caller's own token.
	For *Subject
}

// A Subject is someone for whom a caller acts, known by a token or by a login.
type Subject struct {
	Mode  issuer.Mode
	Token []byte
	// Version, if not empty, is the format that the caller says the token has.
	Version tokens.Version
	Login   *authn.Login
}

func (o Issue) decide(ctx context.Context, s Service) (d *Decision, err error) {
	if err := o.Caller.checkSignedIn(); err != nil {
		return nil, err
	}
	request := issuer.Request{Terms: o.Terms.Terms, Principal: o.Caller.Principal}
	operation := "Issue"
	switch {
	case o.For != nil && o.CardID != "":
		err = refusal.New(refusal.InvalidRequest, "A card cannot be used for someone else.")
	case o.For != nil:
		operation = string(o.For.Mode)
		request.Delegation = &issuer.Delegation{Mode: o.For.Mode, Caller: o.Caller.Principal}
		request.Principal, err = s.subjectOf(ctx, o, *request.Delegation)
	case o.CardID != "":
		request.Card, err = s.card(ctx, o)
	}
	if err != nil {
		return nil, err
	}
	d, err = s.grantRequest(ctx, request)
	if err != nil {
		return nil, err
	}
	d.orderedBy(o.Caller, o.Terms, operation, o.CardID)
	return d, nil
}

// subjectOf checks the caller's right first, so that nobody else can try out passwords or tokens here.
func (s Service) subjectOf(ctx context.Context, o Issue, delegation issuer.Delegation) (model.Principal, error) {
	if err := s.rules().CheckDelegation(delegation, o.Terms.Terms); err != nil {
		return model.Principal{}, err
	}
	if o.For.Login != nil {
		return s.passwords.Password(ctx, s.env.Config.Settings, *o.For.Login)
	}
	token, err := s.bridge.VerifyWithOptionalProof(ctx, o.For.Token, o.Caller.Keys)
	if err != nil {
		return model.Principal{}, err
	}
	if o.For.Version != "" && token.Version != o.For.Version {
		return model.Principal{}, refusal.New(refusal.Unusable,
			"The subject's token is not of the type that the request states.")
	}
	return s.bridge.Principal(ctx, token)
}

// card reads the named card from the database, so that a revocation counts at once.
func (s Service) card(ctx context.Context, o Issue) (*issuer.CardRequest, error) {
	request := &issuer.CardRequest{Version: o.CardVersion}
	record, err := s.env.Store.Card(ctx, o.CardID)
	if errors.Is(err, store.ErrNotFound) {
		return request, nil
	}
	if err != nil {
		return nil, err
	}
	request.Record = &record
	if record.UserID != o.Caller.UserID {
		return request, nil // The rules refuse it, in the words that they use for every card.
	}
	account, err := s.env.Accounts.ByID(ctx, record.UserID)
	request.Proof = model.Proof{Method: model.ByCard, Stamp: account.Stamp(record.AsCredential())}
	return request, err
}

package issuing

import (
	"context"
	"log/slog"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/tokens"
)

var errNotYours = refusal.New(refusal.NotAllowed,
	"The token is not the caller's: only its subject, its delegate or the holder of its key may cancel it.")

// Cancel orders the end of a token, and of all that came from it.
type Cancel struct {
	Caller Caller
	Token  []byte
	// ID can stand for Token. That lets a subject cancel a token that is encrypted for someone else.
	ID string
}

func (o Cancel) decide(ctx context.Context, s Service) (*Decision, error) {
	if err := authn.CheckPersonalCard(ctx, s.env, o.Caller.Principal); err != nil {
		return nil, err
	}
	decide := o.byToken
	if o.ID != "" {
		decide = o.byID
	}
	cancellation, err := decide(ctx, s)
	if err != nil {
		return nil, err
	}
	d := &Decision{cancellation: &cancellation}
	d.spend(o.Caller.Principal)
	d.log = func(trail audit.Trail) {
		trail.Line(slog.LevelInfo, "token cancelled", o.Caller.logged(), audit.Clipped("token_id", cancellation.ID))
	}
	return d, nil
}

func (o Cancel) byID(ctx context.Context, s Service) (bridge.Cancellation, error) {
	lineage, ours, err := s.bridge.LineageOf(ctx, o.ID)
	if err != nil {
		return bridge.Cancellation{}, err
	}
	if !ours || lineage.UserID != o.Caller.UserID {
		return bridge.Cancellation{}, errNotYours
	}
	return s.cancellationOf(o.ID, lineage), nil
}

func (o Cancel) byToken(ctx context.Context, s Service) (bridge.Cancellation, error) {
	token, err := s.bridge.VerifyIssuerOnly(ctx, o.Token)
	if err != nil {
		return bridge.Cancellation{}, err
	}
	if !o.Caller.mayCancel(token) {
		return bridge.Cancellation{}, errNotYours
	}
	if token.Ours {
		return s.cancellationOf(token.ID, token.Lineage), nil
	}
	cancellation := bridge.Cancellation{Issuer: token.Issuer, ID: token.ID, Until: token.End()}
	return cancellation, s.bridge.CheckAudience(token, "")
}

// mayCancel is true for a token's subject, its last delegate and the holder of its key.
// Any caller who has another issuer's bearer token may cancel it, since they could as well use it up.
func (c Caller) mayCancel(token bridge.Token) bool {
	switch {
	case token.ProvedBy(c.Keys):
		return true
	case c.UserID == "":
		return false
	case token.Ours:
		return c.UserID == token.Lineage.UserID || c.UserID == token.Lineage.LastDelegate()
	}
	return token.Confirmation.Method == tokens.Bearer
}

func (s Service) cancellationOf(id string, lineage issuer.Lineage) bridge.Cancellation {
	until := lineage.Expires.Add(time.Second) // A lineage has whole seconds.
	if lineage.Renewable {
		until = until.Add(settings.LongestRenewalAge) // max-renewal-age may be raised later.
	}
	cancellation := bridge.Cancellation{Issuer: s.env.Config.Settings.EntityID, ID: id, Until: until}
	// A renewable token has ancestors only if it is a renewal itself.
	if lineage.Renewable && len(lineage.Ancestors) > 0 {
		cancellation.Also = []model.Mark{lineage.Ancestors[0].Renewals()}
	}
	return cancellation
}

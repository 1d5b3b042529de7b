package issuing

import (
	"context"
	"log/slog"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/bridge"
)

// A Status says whether a token is valid.
type Status struct {
	Valid bool
	// Reason says why not, in words for the caller.
	Reason string
}

// Validate asks for a token's status, and does not use it up.
type Validate struct {
	Caller Caller
	Token  []byte
	// AppliesTo, if not empty, must be the token's audience.
	AppliesTo string
}

func (o Validate) decide(ctx context.Context, s Service) (*Decision, error) {
	if err := o.Caller.checkSignedIn(); err != nil {
		return nil, err
	}
	if err := authn.CheckPersonalCard(ctx, s.env, o.Caller.Principal); err != nil {
		return nil, err
	}
	subject, err := o.subject(ctx, s.bridge)
	return report(o.Caller, "token validated", subject, err)
}

// report turns the outcome of a check into a status for the caller. An outage stays an error.
func report(caller Caller, event string, subject model.Principal, err error) (*Decision, error) {
	d := &Decision{status: &Status{Valid: true}}
	d.spend(caller.Principal)
	cause := ""
	refused, isRefused := refusal.As(err)
	if err != nil && !isRefused {
		return nil, err
	}
	if isRefused {
		d.status = &Status{Reason: refused.Message}
		cause = refused.ForAdmin()
		subject.Name = refused.User
	}
	d.log = func(trail audit.Trail) {
		trail.Line(slog.LevelInfo, event, caller.logged(), audit.Clipped("user", subject.Name),
			slog.Bool("valid", d.status.Valid), audit.Clipped("cause", cause))
	}
	return d, nil
}

func (o Validate) subject(ctx context.Context, b bridge.Bridge) (model.Principal, error) {
	token, err := b.VerifyWithoutProofOrAudience(ctx, o.Token)
	if err != nil {
		return model.Principal{}, err
	}
	if err := b.CheckAudience(token, o.AppliesTo); err != nil {
		return model.Principal{}, err
	}
	return b.Principal(ctx, token)
}

package admin

import (
	"context"
	"errors"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/inspect"
)

// An Explanation is what a token says, and what this service makes of it.
type Explanation struct {
	inspect.Report
	// Refusal is "" if the token is genuine, current and not cancelled.
	Refusal string
}

// ExplainToken reads a token without using it up.
func (s *Service) ExplainToken(ctx context.Context, data []byte) (Explanation, error) {
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return Explanation{}, err
	}
	// Without our key: the answers would tell an oracle more than any front door does.
	report, err := inspect.Token(data, nil)
	if err != nil {
		return Explanation{}, store.Invalid(err)
	}
	if report.Assertion == nil {
		return Explanation{report, "It is encrypted, so only its recipient can check it."}, nil
	}
	verifier := &bridge.Bridge{Store: s.Store, Config: config, Now: s.Now}
	_, err = verifier.Inspect(ctx, data)
	if refusal, refused := errors.AsType[*issuer.Refusal](err); refused {
		return Explanation{report, refusal.Message}, nil
	}
	return Explanation{Report: report}, err
}

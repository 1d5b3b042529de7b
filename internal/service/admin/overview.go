package admin

import (
	"context"
	"errors"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/service/inspect"
)

// An Overview is the installation at a glance.
type Overview struct {
	store.Totals
	EntityID string `json:"entity_id"`
	// Hours are the last 24, oldest first.
	Hours []store.HourCount `json:"hours"`
}

// Overview returns the totals and the last day's decisions.
func (s *Service) Overview(ctx context.Context) (v Overview, err error) {
	const hours = 24
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return v, err
	}
	if v.Totals, err = s.Store.Totals(ctx); err != nil {
		return v, err
	}
	first := s.Now().UTC().Truncate(time.Hour).Add(-(hours - 1) * time.Hour)
	counts, err := s.Store.HourCounts(ctx, first)
	v.EntityID, v.Hours = config.Settings.EntityID, make([]store.HourCount, hours)
	for i := range v.Hours {
		v.Hours[i].Hour = first.Add(time.Duration(i) * time.Hour)
	}
	for _, count := range counts {
		if i := int(count.Hour.Sub(first) / time.Hour); i < hours {
			v.Hours[i] = count
		}
	}
	return v, err
}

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
	_, err = (&bridge.Bridge{Store: s.Store, Config: config, Now: s.Now}).Inspect(ctx, data)
	if refusal, refused := errors.AsType[*issuer.Refusal](err); refused {
		return Explanation{report, refusal.Message}, nil
	}
	return Explanation{Report: report}, err
}

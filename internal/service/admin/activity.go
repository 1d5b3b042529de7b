package admin

import (
	"context"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/data/store"
)

// The records of what has happened are their own views.
type (
	// A Refusal is a request that got no token.
	Refusal = store.Refusal
	// An AuditEntry is one change in the audit trail.
	AuditEntry = store.Change
	// An HourCount is the decisions of all nodes in one hour.
	HourCount = store.HourCount
)

// KeptRefusals is how many of the latest refusals are kept.
const KeptRefusals = store.KeptRefusals

const overviewHours = 24

// An Overview is the installation at a glance.
type Overview struct {
	store.Totals
	EntityID string `json:"entity_id"`
	// Hours are the last 24, oldest first.
	Hours []HourCount `json:"hours"`
}

// Overview returns the totals and the last day's decisions.
func (s *Service) Overview(ctx context.Context) (Overview, error) {
	current, err := s.Store.Settings(ctx)
	if err != nil {
		return Overview{}, err
	}
	totals, err := s.Store.Totals(ctx)
	if err != nil {
		return Overview{}, err
	}
	first := s.Now().UTC().Truncate(time.Hour).Add(-(overviewHours - 1) * time.Hour)
	counts, err := s.Store.HourCounts(ctx, first)
	if err != nil {
		return Overview{}, err
	}
	hours := make([]HourCount, overviewHours)
	for i := range hours {
		hours[i].Hour = first.Add(time.Duration(i) * time.Hour)
	}
	for _, count := range counts {
		if i := int(count.Hour.Sub(first) / time.Hour); i < overviewHours {
			hours[i] = count
		}
	}
	return Overview{Totals: totals, EntityID: current.EntityID, Hours: hours}, nil
}

// Refusals returns the latest refusals, newest first.
func (s *Service) Refusals(ctx context.Context, limit int) ([]Refusal, error) {
	refusals, err := s.Store.Refusals(ctx, limit)
	return lists.OrEmpty(refusals), err
}

// AuditTrail returns part of the changes that admins made, newest first.
func (s *Service) AuditTrail(ctx context.Context, page Page) ([]AuditEntry, error) {
	changes, err := s.Store.Changes(ctx, page)
	return lists.OrEmpty(changes), err
}

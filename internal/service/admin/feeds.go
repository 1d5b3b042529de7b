package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/wire/metadata"
)

// retryInterval is the wait after a feed could not be fetched.
const retryInterval = 5 * time.Minute

// An Intake counts what an aggregate brought.
type Intake struct {
	Added   int `json:"added"`
	Removed int `json:"removed"`
	// Skipped says why some entities were left out, or left as they were.
	Skipped []string `json:"skipped"`
}

// Follow has a feed fetched from now on. An aggregate stays one, even if it is named again for a single entity.
func (s *Service) Follow(ctx context.Context, feed model.Feed, first Published) error {
	feeds, err := s.Store.Feeds(ctx)
	if i := slices.IndexFunc(feeds, func(f model.Feed) bool { return f.URL == feed.URL }); i >= 0 {
		if feed.Template = cmp.Or(feed.Template, feeds[i].Template); len(feed.Signers) == 0 {
			feed.Signers = feeds[i].Signers
		}
	}
	if feed.RefreshAt = first.RefreshAt(s.Now()); err != nil {
		return err
	}
	return s.Store.SaveFeed(ctx, feed)
}

// TakeParties updates the relying parties that came from p's feed. With a template, it also
// adds p's other service providers, and removes those that the feed no longer has.
// A relying party from anywhere else is never touched, so a federation cannot take one over.
func (s *Service) TakeParties(ctx context.Context, source string, p Published, template *model.RelyingParty) (Intake, error) {
	intake := Intake{Skipped: lists.Map(p.Flaws, error.Error)}
	current, err := s.Store.Settings(ctx)
	if err != nil {
		return intake, err
	}
	err = s.Store.RelyingParties().Rewrite(ctx, source, func(parties []model.RelyingParty) []model.RelyingParty {
		position, replies := p.index(parties)
		listed := map[string]bool{}
		for _, entity := range p.Entities {
			key := model.EntityKey(entity.ID)
			i, known := position[key]
			if entity.Consumer == nil || listed[key] || !known && template == nil {
				continue
			}
			if known && entity.ID != parties[i].EntityID || !known && replies[key] {
				intake.Skipped = append(intake.Skipped, fmt.Sprintf("%.200s: it would pass for another relying party", entity.ID))
				continue
			}
			listed[key] = true
			party := cmp.Or(template, new(model.RelyingParty))
			if known {
				party = &parties[i]
			}
			switch updated, err := p.refreshed(current, *party, entity, known); {
			case err != nil && (template != nil || party.Origin.Feed == p.feed):
				intake.Skipped = append(intake.Skipped, fmt.Sprintf("%.200s: %v", entity.ID, err))
			case err != nil:
			case known:
				parties[i] = updated
			default:
				parties, intake.Added = append(parties, updated), intake.Added+1
			}
		}
		before := len(parties)
		parties = slices.DeleteFunc(parties, func(party model.RelyingParty) bool {
			return template != nil && p.feed != "" && party.Origin.Feed == p.feed && !listed[model.EntityKey(party.EntityID)] && !p.MayBeFlawed(party.EntityID)
		})
		intake.Removed = before - len(parties)
		return parties
	})
	return intake, err
}

// index returns where each relying party is, and the reply URLs of those from elsewhere.
func (p Published) index(parties []model.RelyingParty) (position map[string]int, replies map[string]bool) {
	position, replies = map[string]int{}, map[string]bool{}
	for i, party := range parties {
		position[model.EntityKey(party.EntityID)] = i
		for _, reply := range party.ReplyURLs {
			replies[model.EntityKey(reply)] = replies[model.EntityKey(reply)] || party.Origin.Feed != p.feed || p.feed == ""
		}
	}
	return position, replies
}

func (p Published) refreshed(current settings.Settings, party model.RelyingParty, entity metadata.Entity, known bool) (model.RelyingParty, error) {
	if known && (p.feed == "" || party.Origin.Feed != p.feed) {
		return party, errors.New("it is already registered")
	}
	before := party
	if err := p.fillParty(&party, entity); err != nil {
		return party, err
	}
	if err := current.CheckNamesOf(party); err != nil {
		return party, err
	}
	// A refresh never takes protection away. An admin can.
	party.SignsRequests = party.SignsRequests || before.SignsRequests
	party.EncryptionCertificate = cmp.Or(party.EncryptionCertificate, before.EncryptionCertificate)
	if len(party.SigningCertificates) == 0 && party.SignsRequests {
		party.SigningCertificates = before.SigningCertificates
	}
	return party, party.Validate()
}

// Refresh fetches a feed now. If that fails, everything keeps its last good copy.
func (s *Service) Refresh(ctx context.Context, feed model.Feed) error {
	p, err := Fetch(ctx, feed, s.Now())
	if err == nil {
		err = s.apply(ctx, feed, p)
	}
	feed.RefreshAt, feed.Problem = p.RefreshAt(s.Now()), ""
	if err != nil {
		feed.RefreshAt, feed.Problem = s.Now().Add(retryInterval), err.Error()
		err = fmt.Errorf("%s: %w", feed.URL, err)
	}
	return errors.Join(err, s.Store.SaveFeed(ctx, feed))
}

func (s *Service) apply(ctx context.Context, feed model.Feed, p Published) error {
	if feed.Template != nil && len(p.Entities) == 0 {
		return errors.New("the aggregate is empty")
	}
	intake, err := s.TakeParties(ctx, feed.URL, p, feed.Template)
	var stale []error
	if feed.Template == nil {
		stale = lists.Map(intake.Skipped, errors.New)
	}
	return errors.Join(err, s.Store.Issuers().Rewrite(ctx, feed.URL, func(issuers []model.TrustedIssuer) []model.TrustedIssuer {
		for i, updated := range issuers {
			if updated.Origin.Feed != feed.URL {
				continue
			}
			if err := cmp.Or(p.FillIssuer(&updated), updated.Validate()); err != nil {
				stale = append(stale, err)
				if p.Withdraws(updated.EntityID) {
					issuers[i].Origin.ValidUntil = s.Now()
				}
			} else {
				issuers[i] = updated
			}
		}
		return issuers
	}), errors.Join(stale...))
}

// RefreshDue fetches the feeds whose time has come, and forgets those that nothing uses any more.
func (s *Service) RefreshDue(ctx context.Context) error {
	feeds, err := s.Store.Feeds(ctx)
	failures := []error{err}
	for _, feed := range feeds {
		if s.Now().Before(feed.RefreshAt) {
			continue
		}
		if used, err := s.isUsed(ctx, feed); err != nil {
			return err
		} else if used {
			failures = append(failures, s.Refresh(ctx, feed))
		} else {
			failures = append(failures, s.Store.RemoveFeed(ctx, feed.URL))
		}
	}
	return errors.Join(failures...)
}

func (s *Service) isUsed(ctx context.Context, feed model.Feed) (bool, error) {
	if feed.Template != nil {
		return true, nil
	}
	parties, err := s.Store.RelyingParties().All(ctx)
	issuers, issuersErr := s.Store.Issuers().All(ctx)
	return slices.ContainsFunc(parties, func(p model.RelyingParty) bool { return p.Origin.Feed == feed.URL }) ||
		slices.ContainsFunc(issuers, func(i model.TrustedIssuer) bool { return i.Origin.Feed == feed.URL }), cmp.Or(err, issuersErr)
}

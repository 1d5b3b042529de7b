package admin

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/base/shell"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
)

// retryInterval is the wait after a feed could not be fetched.
const retryInterval = 5 * time.Minute

// A Feed is a URL that keeps relying parties or issuers up to date. A change's Source makes or changes one.
type Feed struct {
	URL       string    `json:"url"`
	Aggregate bool      `json:"aggregate"`
	RefreshAt time.Time `json:"refresh_at"`
	Problem   string    `json:"problem"`
	// Skipped says why the last fetch left some of an aggregate's members out, or as they were.
	Skipped     []string      `json:"skipped"`
	Signers     []string      `json:"metadata_certificates"`
	Authorities []Certificate `json:"tls_authorities"`
	// AllowsLegacy accepts a signature with SHA-1 or a short key.
	AllowsLegacy bool `json:"allows_legacy,omitempty"`
	// Template is what an aggregate's new members start with.
	Template *Party `json:"template,omitempty"`
}

// ViewFeed describes a feed.
func ViewFeed(feed store.Feed) Feed {
	view := Feed{
		URL:          feed.URL,
		Aggregate:    feed.Template != nil,
		RefreshAt:    feed.RefreshAt,
		Problem:      feed.Problem,
		Skipped:      lists.OrEmpty(feed.Skipped),
		Signers:      lists.Map(feed.Signers, describeKey),
		Authorities:  lists.Map(feed.Roots, ViewCertificate),
		AllowsLegacy: feed.AllowsLegacy,
	}
	if feed.Template != nil {
		view.Template = new(ViewParty(*feed.Template))
	}
	return view
}

// Feeds returns all the feeds.
func (s *Service) Feeds(ctx context.Context) ([]Feed, error) {
	feeds, err := s.Store.Feeds(ctx)
	return lists.Map(feeds, ViewFeed), err
}

// RemoveFeed stops a feed from being fetched. What it brought stays until it expires.
func (s *Service) RemoveFeed(ctx context.Context, url string) error {
	return s.Store.RemoveFeed(ctx, url)
}

// follow has a document fetched again from now on, if there is one and it came from a URL.
func (s *Service) follow(ctx context.Context, first *published, skipped ...string) error {
	if first == nil || first.feed.URL == "" {
		return nil
	}
	feed := store.Feed{Feed: first.feed, Skipped: skipped}
	feed.RefreshAt = first.RefreshAt(s.Now())
	return s.Store.SaveFeed(ctx, feed)
}

// RefreshFeeds fetches the feed with this URL now, or every feed for "".
func (s *Service) RefreshFeeds(ctx context.Context, url string) error {
	feeds, err := s.Store.Feeds(ctx)
	if err != nil {
		return err
	}
	if url != "" {
		feeds = slices.DeleteFunc(feeds, func(feed store.Feed) bool { return feed.URL != url })
		if len(feeds) == 0 {
			return fmt.Errorf("feed %.200q: %w", url, ErrNotFound)
		}
	}
	var failures []error
	for _, feed := range feeds {
		failures = append(failures, s.refresh(ctx, feed.Feed))
	}
	return errors.Join(failures...)
}

// refresh fetches a feed now. If that fails, everything keeps its last good copy.
func (s *Service) refresh(ctx context.Context, feed model.Feed) error {
	latest := &published{feed: feed, name: feed.URL}
	failure := latest.fetch(ctx, s.Now())
	if _, isWeak := errors.AsType[*algorithm.WeakError](failure); isWeak {
		failure = fmt.Errorf("%w; if its publisher cannot do better, name it again for one of its relying parties "+
			"or issuers, as in `sts rp update ENTITY_ID --metadata %s --algorithms legacy`",
			failure, shell.Quote(feed.URL))
	}
	err := s.atomically(ctx, func(ctx context.Context) error {
		state, followed, err := s.feed(ctx, feed.URL)
		// During the fetch, an admin may have removed the feed, or changed whose signature it needs.
		sameTrust := reflect.DeepEqual(state.Signers, feed.Signers) && state.AllowsLegacy == feed.AllowsLegacy
		if err != nil || !followed || !sameTrust {
			return err
		}
		latest.feed = state.Feed
		if failure == nil {
			state.Skipped, failure = s.takeLatest(ctx, latest)
		}
		state.RefreshAt = latest.RefreshAt(s.Now())
		state.Problem = ""
		if failure != nil {
			state.RefreshAt = s.Now().Add(retryInterval)
			state.Problem = failure.Error()
		}
		return s.Store.SaveFeed(ctx, state)
	})
	if failure != nil {
		return errors.Join(fmt.Errorf("%s: %w", feed.URL, failure), err)
	}
	return err
}

func (s *Service) feed(ctx context.Context, url string) (feed store.Feed, followed bool, err error) {
	feeds, err := s.Store.Feeds(ctx)
	i := slices.IndexFunc(feeds, func(feed store.Feed) bool { return feed.URL == url })
	if i < 0 {
		return store.Feed{}, false, err
	}
	return feeds[i], true, nil
}

// takeLatest updates what came from a feed. Among an aggregate's many members some are always flawed, so those
// are returned as skipped. In any other feed each entity was chosen by an admin, and a stale one is an error.
func (s *Service) takeLatest(ctx context.Context, latest *published) (skipped []string, err error) {
	isAggregate := latest.feed.Template != nil
	if isAggregate && len(latest.Entities) == 0 {
		return nil, errors.New("the aggregate is empty")
	}
	intake, err := s.takeParties(ctx, latest)
	failures := []error{err, s.takeIssuers(ctx, latest)}
	if isAggregate {
		return intake.Skipped, errors.Join(failures...)
	}
	return nil, errors.Join(append(failures, lists.Map(intake.Skipped, errors.New)...)...)
}

// takeIssuers updates the issuers that came from a feed. One that the feed has withdrawn expires at once.
func (s *Service) takeIssuers(ctx context.Context, latest *published) error {
	var stale []error
	err := s.Store.Issuers().Rewrite(ctx, latest.name, func(issuers []model.TrustedIssuer) []model.TrustedIssuer {
		for i, trusted := range issuers {
			if trusted.Origin.Feed != latest.feed.URL {
				continue
			}
			err := latest.fillIssuer(&trusted)
			if err == nil {
				err = trusted.Validate()
			}
			if err == nil {
				issuers[i] = trusted
				continue
			}
			stale = append(stale, err)
			if latest.Withdraws(trusted.EntityID) {
				issuers[i].Origin.ValidUntil = s.Now()
			}
		}
		return issuers
	})
	return errors.Join(err, errors.Join(stale...))
}

// RefreshDue fetches the feeds whose time has come, and forgets those that nothing uses any more.
func (s *Service) RefreshDue(ctx context.Context) error {
	feeds, err := s.Store.Feeds(ctx)
	if err != nil {
		return err
	}
	var failures []error
	for _, feed := range feeds {
		if s.Now().Before(feed.RefreshAt) {
			continue
		}
		used, err := s.isUsed(ctx, feed.Feed)
		if err != nil {
			return err
		}
		if used {
			failures = append(failures, s.refresh(ctx, feed.Feed))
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
	if err != nil {
		return false, err
	}
	if slices.ContainsFunc(parties, func(party model.RelyingParty) bool { return party.Origin.Feed == feed.URL }) {
		return true, nil
	}
	issuers, err := s.Store.Issuers().All(ctx)
	return slices.ContainsFunc(issuers, func(i model.TrustedIssuer) bool { return i.Origin.Feed == feed.URL }), err
}

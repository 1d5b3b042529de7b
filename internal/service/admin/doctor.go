package admin

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/directory"
	"example.com/cardbridge/internal/data/store"
)

const expiryNotice = 30 * 24 * time.Hour

// A Level is how much a Finding matters.
type Level string

// A Problem breaks something now; a Warning will, or weakens security.
const (
	Fine    Level = "ok"
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is the result of one check.
type Finding struct {
	Level Level  `json:"level"`
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// Findings are those of a check-up.
type Findings []Finding

// Add records a finding.
func (f *Findings) Add(level Level, topic, format string, args ...any) {
	*f = append(*f, Finding{level, topic, fmt.Sprintf(format, args...)})
}

func (f *Findings) warnIf(condition bool, topic, format string, args ...any) {
	if condition {
		f.Add(Warning, topic, format, args...)
	}
}

// AddExpiry records a certificate that has expired or soon will, and reports whether it did.
func (f *Findings) AddExpiry(topic string, certificate *x509.Certificate, now time.Time, expired Level) bool {
	switch {
	case certificate == nil || certificate.NotAfter.Sub(now) > expiryNotice:
		return false
	case now.After(certificate.NotAfter):
		f.Add(expired, topic, "the certificate expired on %s", certificate.NotAfter.Format(time.DateOnly))
	default:
		f.Add(Warning, topic, "the certificate expires on %s", certificate.NotAfter.Format(time.DateOnly))
	}
	return true
}

// Review checks the configuration, without calling on anything outside the database.
func (s *Service) Review(ctx context.Context) (findings Findings, err error) {
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return nil, err
	}
	parties, err := s.Store.RelyingParties().All(ctx)
	if err != nil {
		return nil, err
	}
	issuers, err := s.Store.Issuers().All(ctx)
	if err != nil {
		return nil, err
	}
	feeds, err := s.Store.Feeds(ctx)
	if err != nil {
		return nil, err
	}
	for _, feed := range feeds {
		findings.warnIf(feed.Problem != "", feed.URL, "it could not be refreshed: %s", feed.Problem)
	}
	now, current := s.Now(), config.Settings
	if signing := config.SigningKeys.At(now).Certificate; !findings.AddExpiry("signing key", signing, now, Problem) {
		findings.Add(Fine, "signing key", "valid until %s", signing.NotAfter.Format(time.DateOnly))
	}
	for _, key := range viewKeys(config.SigningKeys, current, now) {
		findings.warnIf(key.State == PreviousKey && now.After(key.NeededUntil), "signing key", "%s is still trusted, and no longer needed; retire it", key.ID)
	}
	findings.warnIf(current.AllowUnregisteredRP, "settings", "allow-unregistered-rp gives tokens to any service that a user names")
	findings.warnIf(current.AllowUnconstrainedBearer, "settings", "allow-unconstrained-bearer gives tokens that work at any service")
	findings.warnIf(current.AnonymousRP != "", "settings", "anonymous-queries-as lets anyone ask about users")
	findings.warnIf(current.AllowCBC, "settings", "allow-cbc accepts a cipher without integrity")
	findings.warnIf(current.MaxTokenLifetime > 24*time.Hour, "settings", "max-token-lifetime lets a stolen token work for more than a day")
	findings.warnIf(current.AccountFailures > 100, "settings", "account-failures hardly slows the guessing of passwords")
	for _, party := range parties {
		if err := current.CheckNamesOf(party); err != nil {
			findings.Add(Problem, party.EntityID, "%v; it gets no token under that name, and should be removed or corrected", err)
		}
		findings.AddExpiry(party.EntityID, party.EncryptionCertificate.Certificate, now, Warning)
		findings.warnIf(party.Algorithms == algorithm.Legacy, party.EntityID, "its tokens are signed with SHA-1")
	}
	keeping := 0
	for _, trusted := range issuers {
		for _, key := range trusted.Keys {
			findings.AddExpiry(trusted.EntityID, key.Certificate(), now, Warning)
		}
		findings.warnIf(trusted.Algorithms == algorithm.Legacy, trusted.EntityID, "its SHA-1 signatures are accepted")
		if trusted.KeepSubject {
			keeping++
		}
	}
	findings.warnIf(keeping > 1, "issuers", "%d issuers keep their subjects' names, so each can speak for the others' users", keeping)
	return findings, nil
}

// Diagnose is Review, and also tries the database, the clock, the signing key and the directories.
func (s *Service) Diagnose(ctx context.Context) (Findings, error) {
	findings, err := s.Review(ctx)
	if err != nil {
		return nil, err
	}
	config, err := s.Registry.Current(ctx)
	if err != nil {
		return nil, err
	}
	if problem, err := s.Store.Check(ctx); err != nil || problem != "" {
		findings.Add(Problem, "database", "%v", cmp.Or(err, errors.New(problem)))
	} else {
		findings.Add(Fine, "database", "answers, and passes its checks")
	}
	if err := s.checkClock(ctx, &findings); err != nil {
		return nil, err
	}
	if _, err := crypto.SignMessage(config.SigningKeys.At(s.Now()).Key, rand.Reader, []byte("check-up"), crypto.SHA256); err != nil {
		findings.Add(Problem, "signing key", "%v", err)
	}
	for _, d := range config.Directories {
		if err := s.WithDirectory(d, func(client *directory.Client) error { return client.Ping(ctx) }); err != nil {
			findings.Add(Problem, "directory", "%v", err)
		} else {
			findings.Add(Fine, "directory", "%s answers", d.Name)
		}
	}
	return findings, s.Store.EachUser(ctx, func(user model.User) error {
		for _, certificate := range user.Certificates {
			findings.AddExpiry("user "+user.Name, certificate.Certificate, s.Now(), Warning)
		}
		return nil
	})
}

// checkClock compares with the only other clocks at hand: the database's, and that of whoever made the last change.
func (s *Service) checkClock(ctx context.Context, findings *Findings) error {
	const tolerance = 30 * time.Second
	theirs, err := s.Store.Clock(ctx)
	if err != nil {
		return err
	}
	changes, err := s.Store.Changes(ctx, store.Page{Limit: 1})
	switch offset := s.Now().Sub(theirs).Abs(); {
	case offset > tolerance:
		findings.Add(Problem, "clock", "it differs from the database's by %s", offset.Round(time.Second))
	case len(changes) > 0 && changes[0].At.Sub(s.Now()) > tolerance:
		findings.Add(Problem, "clock", "the last change was made at %s, which is in the future", changes[0].At.Format(time.RFC3339))
	default:
		findings.Add(Fine, "clock", "agrees with the database and its last change")
	}
	return err
}

// WithDirectory runs work on connections of its own to a directory, which need not be saved yet.
func (s *Service) WithDirectory(config model.Directory, work func(*directory.Client) error) error {
	bindPassword, err := s.Store.BindPassword(config)
	if err != nil {
		return err
	}
	client := directory.New(config, bindPassword)
	defer client.Close()
	return work(client)
}

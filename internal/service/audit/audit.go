// Package audit records the decisions of all front doors: in the log, in the
// metrics and for the console. No record holds a credential, a key or a claim's value.
package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
)

// A Log is safe for concurrent use.
type Log struct {
	lines    *slog.Logger
	metrics  metrics
	activity activity
	callers  Callers
}

// Callers is what the server knows of those who send requests.
type Callers interface {
	Address(*http.Request) netip.Addr
	// Served and Refused tell it how a request ended. That decides how much room its sender gets under overload.
	Served(*http.Request)
	Refused(*http.Request)
}

// New returns a Log that writes lines, and keeps a summary for db.
func New(lines *slog.Logger, db *store.Store, callers Callers, now func() time.Time) *Log {
	return &Log{lines: lines, metrics: newMetrics(), activity: activity{db: db, now: now}, callers: callers}
}

// A Trail records the decisions on one request.
type Trail struct {
	log     *Log
	request *http.Request
}

// For returns the Trail of a request.
func (l *Log) For(r *http.Request) Trail { return Trail{l, r} }

// Line logs a message with the request's ID and the caller's address.
func (t Trail) Line(level slog.Level, message string, attributes ...slog.Attr) {
	ctx := t.request.Context()
	lines := t.log.lines.Handler()
	if !lines.Enabled(ctx, level) {
		return
	}
	// A Logger would walk the stack for a source that is never shown.
	record := slog.NewRecord(time.Now(), level, message, 0)
	address := t.log.callers.Address(t.request).String()
	record.AddAttrs(slog.String("request_id", RequestID(t.request)), slog.String("address", address))
	record.AddAttrs(attributes...)
	_ = lines.Handle(ctx, record) // There is nowhere else to say so.
}

// Outage logs a failure of the service that is not about a token.
func (t Trail) Outage(err error) {
	level, cause := t.diagnose(err)
	t.Line(level, "request failed", Clipped("path", t.request.URL.Path), Clipped("cause", cause))
}

// diagnose returns how to log an outage. An abandoned request is only a warning, since any caller can cause one.
func (t Trail) diagnose(outage error) (level slog.Level, cause string) {
	switch {
	case errors.Is(outage, context.Canceled) && errors.Is(t.request.Context().Err(), context.Canceled):
		return slog.LevelWarn, "the connection closed before the answer: " + outage.Error()
	case store.IsDiskFailure(outage):
		return slog.LevelError, outage.Error() + "; is the disk full, or failing?"
	}
	return slog.LevelError, outage.Error()
}

// Issued logs a token, and what its source was not allowed to assert.
func (t Trail) Issued(subject model.Principal, grant issuer.Grant, more ...slog.Attr) {
	a := grant.Assertion
	t.log.callers.Served(t.request)
	t.log.metrics.issued.WithLabelValues(string(a.Version), string(grant.Key.Type())).Inc()
	t.log.activity.countIssued()
	if source := subject.Source; source != nil && source.Via.EntityID != "" {
		more = append(more, slog.String("via", source.Via.EntityID))
		if len(source.Dropped) > 0 {
			t.Line(slog.LevelWarn, "claims dropped",
				slog.String("via", source.Via.EntityID),
				slog.String("token_id", a.ID),
				Clipped("claims", strings.Join(source.Dropped, " ")),
				slog.String("cause", "the issuer may not assert them"))
		}
	}
	t.Line(slog.LevelInfo, "token issued", append([]slog.Attr{
		Clipped("user", subject.Name),
		slog.String("sign_in", string(subject.SignIn)),
		slog.String("rp", cmp.Or(grant.Party.EntityID, strings.Join(a.Conditions.Audiences(), " "))),
		slog.String("token_id", a.ID),
		slog.String("version", string(a.Version)),
		slog.String("key_type", string(grant.Key.Type())),
		slog.Bool("encrypted", grant.Encrypted()),
		slog.Any("claims", a.Claims.Types()),
		slog.Time("expires", a.Conditions.NotOnOrAfter),
	}, more...)...)
}

// A Refusal is what is known of a request that got no token.
type Refusal struct {
	User, Party string
	// Fault is the code that the caller was given.
	Fault string
	// Err is a refusal, or else an outage.
	Err error
}

// Refused logs a refusal with its real cause, which the caller may not have been told.
func (t Trail) Refused(r Refusal, more ...slog.Attr) {
	level, cause := t.diagnose(r.Err)
	if refused, ok := refusal.As(r.Err); ok {
		t.log.callers.Refused(t.request)
		level = slog.LevelWarn
		cause = refused.ForAdmin()
		r.User = cmp.Or(r.User, refused.User)
	}
	t.log.metrics.refused.WithLabelValues(r.Fault, strconv.FormatBool(level == slog.LevelError)).Inc()
	t.log.activity.noteRefusal(store.Refusal{
		RequestID: RequestID(t.request),
		Address:   t.log.callers.Address(t.request).String(),
		User:      clip(r.User),
		Party:     clip(r.Party),
		Fault:     r.Fault,
		Cause:     clip(cause),
	})
	line := []slog.Attr{
		Clipped("user", r.User), Clipped("rp", r.Party), slog.String("fault", r.Fault), Clipped("cause", cause),
	}
	t.Line(level, "request refused", append(line, more...)...)
}

// Clipped is an attribute whose length a caller chose.
func Clipped(key, value string) slog.Attr { return slog.String(key, clip(value)) }

func clip(text string) string {
	const limit = 1200
	if len(text) <= limit {
		return text
	}
	return fmt.Sprintf("%.*s", limit, text)
}

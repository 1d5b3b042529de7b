// Package audit writes the log lines that all front doors share. None holds a
// credential, a key or a claim's value.
package audit

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/server/peer"
)

// A Trail logs the decisions on one request.
type Trail struct {
	Log     *slog.Logger
	Request *http.Request
}

// Line logs a message with the caller's address.
func (t Trail) Line(level slog.Level, message string, attributes ...slog.Attr) {
	t.Log.LogAttrs(t.Request.Context(), level, message, append([]slog.Attr{slog.String("address", peer.Address(t.Request).String())}, attributes...)...)
}

// Issued logs a token, and what its source was not allowed to assert.
func (t Trail) Issued(subject model.Principal, grant issuer.Grant, more ...slog.Attr) {
	a := grant.Assertion
	if source := subject.Source; source != nil && source.Via.EntityID != "" {
		more = append(more, slog.String("via", source.Via.EntityID))
		if len(source.Dropped) > 0 {
			t.Line(slog.LevelWarn, "claims dropped", slog.String("via", source.Via.EntityID), slog.String("token_id", a.ID),
				Clipped("claims", strings.Join(source.Dropped, " ")), slog.String("cause", "the issuer may not assert them"))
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
	// Fault and Reason are what the caller was told.
	Fault, Reason string
	Err           error
	// Outage says that the cause lies with the service.
	Outage bool
}

// Refused logs a refusal with its real cause, which the caller may not have been told.
func (t Trail) Refused(r Refusal, more ...slog.Attr) {
	level := slog.LevelWarn
	if failure, ok := errors.AsType[*authn.Failure](r.Err); ok {
		r.User, r.Reason = cmp.Or(r.User, failure.User), failure.Cause
	} else if refusal, ok := errors.AsType[*issuer.Refusal](r.Err); ok {
		r.Reason = cmp.Or(refusal.Cause, refusal.Message)
	} else if r.Outage {
		level, r.Reason = slog.LevelError, r.Err.Error()
	}
	t.Line(level, "request refused",
		append([]slog.Attr{Clipped("user", r.User), Clipped("rp", r.Party), slog.String("fault", r.Fault), Clipped("cause", r.Reason)}, more...)...)
}

// Clipped is an attribute whose length a caller chose.
func Clipped(key, value string) slog.Attr { return slog.String(key, fmt.Sprintf("%.1200s", value)) }

package audit_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"time"

	"example.com/cardbridge/internal/service/audit"
	. "example.com/cardbridge/internal/testenv"
)

func TestACallerWhoHangsUpIsNoOutage(t *testing.T) {
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	for name, c := range map[string]struct {
		ctx           context.Context
		err           error
		level, outage string
	}{
		"abandoned work":        {gone, context.Canceled, "WARN", "false"},
		"a failure besides":     {gone, errors.New("broken"), "ERROR", "true"},
		"a caller who is there": {t.Context(), context.Canceled, "ERROR", "true"},
	} {
		t.Run(name, func(t *testing.T) {
			lines := new(Buffer)
			metrics := httptest.NewRecorder()
			log := audit.New(slog.New(slog.NewTextHandler(lines, nil)), nil, nobody{}, time.Now)
			trail := log.For(httptest.NewRequestWithContext(c.ctx, http.MethodPost, "/trust", nil))
			trail.Refused(audit.Refusal{Err: c.err})
			trail.Outage(c.err)
			Contains(t, lines.String(), c.level+` msg="request refused"`, c.level+` msg="request failed"`,
				c.err.Error())
			log.Metrics().ServeHTTP(metrics, httptest.NewRequest(http.MethodGet, "/metrics", nil))
			Contains(t, metrics.Body.String(), `outage="`+c.outage+`"`)
		})
	}
}

// nobody is a server that knows nothing of its callers.
type nobody struct{}

func (nobody) Address(*http.Request) netip.Addr { return netip.Addr{} }
func (nobody) Served(*http.Request)             {}
func (nobody) Refused(*http.Request)            {}

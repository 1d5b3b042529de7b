// Package admission bounds the requests in progress and the memory that their
// bodies take. Callers who lately got a token have room of their own, so a
// flood from others does not shut them out.
package admission

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"example.com/cardbridge/internal/base/gate"
)

const (
	// MaxRequests is well above those that can wait for a password hash.
	MaxRequests = 256
	// SmallBody is what any request may bring. Tokens and cards fit.
	SmallBody = 16 << 10
	// SharedBytes is for what goes beyond. Parsed, XML can take ten times as much.
	SharedBytes = 4 << 20
)

// Control is safe for concurrent use.
type Control struct {
	callers  callers
	lanes    [standings]lane
	arrivals atomic.Uint64
}

// New returns a Control that knows nobody yet.
func New(now func() time.Time) *Control { return &Control{callers: callers{now: now}} }

// A lane counts the requests and body bytes in progress for the callers of one standing.
type lane struct{ requests, bytes atomic.Int64 }

// Activity returns how many requests have ever arrived, and how many are being answered.
func (c *Control) Activity() (arrivals uint64, running int64) {
	for i := range c.lanes {
		running += c.lanes[i].requests.Load()
	}
	return c.arrivals.Load(), running
}

// Guard passes a request to next, or else to busy, which gets the body only if it is small.
// A request counts once its body is here, so slow senders take no one's place.
func (c *Control) Guard(next, busy http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c.arrivals.Add(1)
		caller := c.callers.of(r)
		r = r.WithContext(context.WithValue(r.Context(), callerKey{}, caller))
		if !c.lanes[caller.standing()].serve(w, r, next) {
			w.Header().Set("Retry-After", "5")
			busy.ServeHTTP(w, r)
		}
	})
}

func (l *lane) serve(w http.ResponseWriter, r *http.Request, next http.Handler) (admitted bool) {
	arriving := r.Body
	body := &meter{from: arriving, lane: l}
	defer body.release()
	data, err := io.ReadAll(io.LimitReader(body, SharedBytes))
	if !errors.Is(err, gate.ErrBusy) {
		// The front door applies its own size limit, and explains a body that broke off.
		r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(data), rest{arriving, err}))
		if l.run(func() { next.ServeHTTP(w, r) }) {
			return true
		}
	}
	if len(data) > SmallBody {
		r.Body = http.NoBody
		body.release()
		// Read the rest of the body, or the sender would see a broken connection instead of the answer.
		_, _ = io.CopyN(io.Discard, arriving, 2*SharedBytes)
	}
	return false
}

func (l *lane) run(work func()) (ran bool) {
	defer l.requests.Add(-1)
	if l.requests.Add(1) > MaxRequests {
		return false
	}
	work()
	return true
}

// A meter charges a lane for a body as it arrives. It ignores Content-Length, which may be false.
type meter struct {
	from          io.Reader
	lane          *lane
	read, charged int64
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.from.Read(p)
	m.read += int64(n)
	if due := m.read - SmallBody - m.charged; due > 0 {
		m.charged += due
		if m.lane.bytes.Add(due) > SharedBytes {
			return n, gate.ErrBusy
		}
	}
	return n, err
}

func (m *meter) release() {
	m.lane.bytes.Add(-m.charged)
	m.charged = 0
}

// rest is what follows the part of a body that was read: its failure, or else whatever is left.
type rest struct {
	body io.Reader
	err  error
}

func (r rest) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	return r.body.Read(p)
}

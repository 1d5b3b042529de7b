package wssec

import (
	"errors"
	"fmt"
	"time"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// maxAge caps what a sender's Expires can ask for, and with it how long a
// signature must be remembered. MSAL's timestamps last this long.
const maxAge = 10 * time.Minute

// ErrStale is wrapped by the errors for a timestamp that is not current.
var ErrStale = errors.New("the message is not fresh")

// A Timestamp is a wsu:Timestamp.
type Timestamp struct {
	Created time.Time
	// Expires is zero when the sender set none.
	Expires time.Time
}

func readTimestamp(r *xmltree.Reader, e *etree.Element) Timestamp {
	return Timestamp{
		Created: r.Time(r.Required(e, ns.WSU, "Created")),
		Expires: r.Time(r.Optional(e, ns.WSU, "Expires")),
	}
}

// StaleAt returns the first instant at which Check refuses the message as too old.
func (t *Timestamp) StaleAt(skew time.Duration) time.Time {
	end := t.Created.Add(maxAge)
	if !t.Expires.IsZero() && t.Expires.Before(end) {
		end = t.Expires
	}
	return end.Add(skew)
}

// Check refuses a message that is too old, or from the future.
func (t *Timestamp) Check(now time.Time, skew time.Duration) error {
	if t.Created.After(now.Add(skew)) || !now.Before(t.StaleAt(skew)) {
		return fmt.Errorf("%w: it was created at %s and the time here is %s; check both clocks",
			ErrStale, xmltree.FormatTime(t.Created), xmltree.FormatTime(now))
	}
	return nil
}

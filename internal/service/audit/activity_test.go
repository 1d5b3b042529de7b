package audit_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/audit"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func TestAFlushWaitsForOneThatIsUnderWay(t *testing.T) {
	db := ststest.Start(t).Store
	atClock := func() {}
	log := audit.New(slog.New(slog.DiscardHandler), db, nobody{}, func() time.Time { atClock(); return time.Now() })
	trail := log.For(httptest.NewRequest(http.MethodPost, "/trust", nil))
	trail.Refused(audit.Refusal{Err: refusal.New(refusal.NotAllowed, "no")})

	// Flush reads the clock between taking the entries and storing them.
	var second sync.WaitGroup
	atClock = func() {
		second.Go(func() {
			OK(t, log.Flush(t.Context()))
			refusals, err := db.Refusals(t.Context(), 10)
			OK(t, err)
			Equal(t, len(refusals), 1)
		})
		time.Sleep(100 * time.Millisecond) // Its chance to overtake.
	}
	OK(t, log.Flush(t.Context()))
	second.Wait()
}

package audit

import (
	"context"
	"sync"
	"time"

	"example.com/cardbridge/internal/data/store"
)

// activity gathers decisions in memory, so that no request waits for the database to count it.
type activity struct {
	db  *store.Store
	now func() time.Time

	// flushing makes a Flush wait for one that has taken the entries and not yet stored them.
	flushing sync.Mutex

	mutex    sync.Mutex
	count    store.HourCount
	refusals []store.Refusal
}

func (a *activity) countIssued() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.count.Issued++
}

func (a *activity) noteRefusal(refusal store.Refusal) {
	refusal.At = a.now().UTC()
	a.add(store.HourCount{Refused: 1}, []store.Refusal{refusal})
}

func (a *activity) add(count store.HourCount, refusals []store.Refusal) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.count.Issued += count.Issued
	a.count.Refused += count.Refused
	a.refusals = append(a.refusals, refusals...)
	a.refusals = a.refusals[max(len(a.refusals)-store.KeptRefusals, 0):]
}

// Flush stores what has been gathered, or keeps it for the next time.
func (l *Log) Flush(ctx context.Context) error {
	a := &l.activity
	a.flushing.Lock()
	defer a.flushing.Unlock()
	a.mutex.Lock()
	count := a.count
	refusals := a.refusals
	a.count = store.HourCount{}
	a.refusals = nil
	a.mutex.Unlock()
	if count.Issued+count.Refused == 0 {
		return nil
	}
	count.Hour = a.now().Truncate(time.Hour)
	err := a.db.AddActivity(ctx, count, refusals)
	if err != nil {
		a.add(count, refusals)
	}
	return err
}

package relyingparty

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"sync"
	"time"
)

const defaultReplayCapacity = 500_000

var errCacheFull = errors.New("the replay cache is full of tokens that have not expired")

// A MemoryReplayCache is a ReplayCache for one process. When it is full it
// refuses new tokens rather than forget live ones. The zero value is ready.
type MemoryReplayCache struct {
	// Capacity is the most entries held, 500,000 when zero.
	Capacity int
	// Now is time.Now when nil.
	Now func() time.Time

	mutex    sync.Mutex
	used     map[string]struct{}
	byExpiry expiryHeap
}

// Use implements [ReplayCache].
func (c *MemoryReplayCache) Use(_ context.Context, key string, until time.Time) (bool, error) {
	now := time.Now
	if c.Now != nil {
		now = c.Now
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	current := now()
	for len(c.byExpiry) > 0 && !current.Before(c.byExpiry[0].until) {
		delete(c.used, c.byExpiry[0].key)
		heap.Pop(&c.byExpiry)
	}
	if _, seen := c.used[key]; seen {
		return false, nil
	}
	if len(c.used) >= cmp.Or(c.Capacity, defaultReplayCapacity) {
		return false, errCacheFull
	}
	if c.used == nil {
		c.used = map[string]struct{}{}
	}
	c.used[key] = struct{}{}
	heap.Push(&c.byExpiry, cacheEntry{key, until})
	return true, nil
}

type cacheEntry struct {
	key   string
	until time.Time
}

type expiryHeap []cacheEntry

func (h *expiryHeap) Len() int           { return len(*h) }
func (h *expiryHeap) Less(i, j int) bool { return (*h)[i].until.Before((*h)[j].until) }
func (h *expiryHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *expiryHeap) Push(entry any)     { *h = append(*h, entry.(cacheEntry)) }

func (h *expiryHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

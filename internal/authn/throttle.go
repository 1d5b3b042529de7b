package authn

import (
	"crypto/sha256"
	"maps"
	"net/netip"
	"sync"
	"time"
)

// window is the time over which the allowed number of failures is forgiven.
const window = 5 * time.Minute

// A throttleKey has a fixed size, however long a name the caller made up.
type throttleKey [sha256.Size]byte

func keyOf(name string) throttleKey { return sha256.Sum256([]byte(name)) }

// addressKey counts an IPv6 /64 as one address, since one host has that many.
func addressKey(address netip.Addr) throttleKey {
	address = address.Unmap()
	if network, err := address.Prefix(64); err == nil && address.Is6() {
		address = network.Addr()
	}
	return keyOf(address.String())
}

// A throttle is a leaky bucket for each key: a burst of limit failures, then
// one more for each window/limit that passes. Nobody is locked out for good.
// Every entry cost a password hash, which bounds how many a window can hold.
type throttle struct {
	mutex sync.Mutex
	// forgiven is when each key's failures will all have leaked away.
	forgiven  map[throttleKey]time.Time
	nextSweep time.Time
}

// wait returns how long key must wait before its next attempt.
func (t *throttle) wait(key throttleKey, limit int, now time.Time) time.Duration {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	forgiven, failed := t.forgiven[key]
	if !failed {
		return 0
	}
	return max(forgiven.Sub(now)-window+window/time.Duration(limit), 0)
}

func (t *throttle) fail(key throttleKey, limit int, now time.Time) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.forgiven == nil {
		t.forgiven = map[throttleKey]time.Time{}
	}
	if now.After(t.nextSweep) {
		maps.DeleteFunc(t.forgiven, func(_ throttleKey, forgiven time.Time) bool { return forgiven.Before(now) })
		t.nextSweep = now.Add(window)
	}
	from := t.forgiven[key]
	if from.Before(now) {
		from = now
	}
	t.forgiven[key] = from.Add(window / time.Duration(limit))
}

package admission

import (
	"net/http"
	"net/netip"
	"sync"
	"time"

	"example.com/cardbridge/internal/server/peer"
)

const (
	// KnownFor is how long after its last token a caller stays known.
	KnownFor = 15 * time.Minute
	// MaxKnown is how many connections and addresses are remembered, at least.
	MaxKnown = 20_000
)

// A source is an address, with one of its connections or with none.
type source struct {
	address    netip.Addr
	connection string
}

// callers remembers connections apart from addresses, since a flood can share its address with someone known.
type callers struct {
	now   func() time.Time
	mutex sync.Mutex
	// until says how long each source stays known. When it is full it becomes older, which bounds the memory.
	until, older map[source]time.Time
}

type callerKey struct{}

type caller struct {
	*callers
	sources [stranger]source
}

func (c *callers) of(r *http.Request) caller {
	address := peer.Address(r)
	return caller{c, [...]source{knownConnection: {address, r.RemoteAddr}, knownAddress: {address, ""}}}
}

// A standing is how well a caller is known. Each has its own room.
type standing int

const (
	knownConnection standing = iota
	knownAddress
	stranger
	standings
)

func (c caller) standing() standing {
	now := c.now()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for standing := range stranger {
		if s := c.sources[standing]; now.Before(c.until[s]) || now.Before(c.older[s]) {
			return standing
		}
	}
	return stranger
}

// Served notes that the sender of r got a token.
func Served(r *http.Request) {
	c, guarded := r.Context().Value(callerKey{}).(caller)
	if !guarded {
		return
	}
	until := c.now().Add(KnownFor)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.until == nil || len(c.until) >= MaxKnown {
		c.older = c.until
		c.until = map[source]time.Time{}
	}
	for _, s := range c.sources {
		c.until[s] = until
	}
}

// Refused forgets the sender of r. Other connections from its address stay known.
func Refused(r *http.Request) {
	if c, guarded := r.Context().Value(callerKey{}).(caller); guarded {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		for _, s := range c.sources {
			delete(c.until, s)
			delete(c.older, s)
		}
	}
}

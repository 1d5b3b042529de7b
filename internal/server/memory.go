package server

import (
	"context"
	"runtime"
	"runtime/debug"
	"time"

	"example.com/cardbridge/internal/server/admission"
)

const restInterval = 3 * time.Second

// returnMemoryAtRest gives back what a burst of requests took, which the runtime would keep for minutes.
// Connections free theirs when they close, which may be much later. A collection
// costs too much to follow each stray request.
func (s *Server) returnMemoryAtRest(load *admission.Control) func(context.Context) {
	const burst = 32
	var previous, returned uint64
	return func(context.Context) {
		arrivals, running := load.Activity()
		events := arrivals + s.connections.closed.Load()
		if running == 0 && events-previous < burst && events-returned >= burst {
			runtime.GC() // Pooled buffers outlive one collection.
			debug.FreeOSMemory()
			returned = events
		}
		previous = events
	}
}

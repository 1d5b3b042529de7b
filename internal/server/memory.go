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
// A collection costs too much to follow each stray request.
func returnMemoryAtRest(load *admission.Control) func(context.Context) {
	const burst = 32
	var previous, returned uint64
	return func(context.Context) {
		arrivals, running := load.Activity()
		if running == 0 && arrivals-previous < burst && arrivals-returned >= burst {
			runtime.GC() // Pooled buffers outlive one collection.
			debug.FreeOSMemory()
			returned = arrivals
		}
		previous = arrivals
	}
}

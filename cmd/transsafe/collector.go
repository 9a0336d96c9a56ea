package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// A worker's heap is mostly people's state, and a reading allocates nothing, so Go's default would let it grow to
// twice that state for no gain. It may grow by leastPercent between collections, but by at least leastRoom bytes, or
// a heap that is still filling would be marked again every few megabytes.
const (
	leastPercent = 15
	leastRoom    = 20 << 20
)

func gcPercent(live uint64) int {
	const smallestHeap = 4 << 20 // Go reckons with no less.
	return max(leastPercent, int(100*leastRoom/max(live, smallestHeap)))
}

// paceCollector sets the collector's percentage now, and again after each collection.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*int), func(struct{}) { paceCollector() }, struct{}{})
}

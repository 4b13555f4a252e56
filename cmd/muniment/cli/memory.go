package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets the heap grow by as much again as is live before it collects. That is many collections
// for a small heap, and a lot of memory for the heap of a 100,000-file job.
const (
	leastHeadroom = 32 << 20
	// ampleHeadroom is exceeded only to stay at half of what is live, which bounds the collector's share of the time.
	ampleHeadroom = 192 << 20
	// smallestHeap is the goal that the runtime scales by the percentage when little is live.
	smallestHeap = 4 << 20
)

// gcPercent returns the GOGC that suits a live heap of so many bytes.
func gcPercent(live uint64) int {
	live = max(live, smallestHeap)
	return int(100 * min(max(live, leastHeadroom), max(ampleHeadroom, live/2)) / live)
}

// paceCollector applies gcPercent after every collection, unless the operator has set the pace.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}

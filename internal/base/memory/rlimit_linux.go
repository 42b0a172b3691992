package memory

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"syscall"
)

// Go takes address space for its heap in arenas, and with cgo each thread maps a stack.
const arenaBytes, stackBytes = 64 << 20, 8 << 20

// rlimits returns those of ulimit -v and ulimit -d that are set. They count what is
// mapped, even if it is never touched, and Go maps much beside its heap.
func rlimits() (limits []limit) {
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var r syscall.Rlimit
		if syscall.Getrlimit(resource, &r) != nil || r.Cur >= math.MaxInt64 {
			continue
		}
		var pages, data, other int64
		statm, _ := os.ReadFile("/proc/self/statm") // without it, nothing seems to be mapped
		_, _ = fmt.Sscan(string(statm), &pages, &other, &other, &other, &other, &data)
		slack := int64(runtime.GOMAXPROCS(0)+2) * stackBytes // for threads to come
		scatter := slack
		if resource == syscall.RLIMIT_DATA {
			pages = data
		} else {
			slack += arenaBytes
			// Given more room, the C library also reserves an arena for each thread.
			scatter = slack + int64(runtime.GOMAXPROCS(0)+5)*arenaBytes
		}
		beside := pages*int64(os.Getpagesize()) - metric("/memory/classes/total:bytes")
		limits = append(limits, limit{bytes: int64(r.Cur), overhead: max(beside, 0) + slack, scatter: scatter})
	}
	return limits
}

// Package memory finds out how much memory the process can still take.
package memory

import (
	"cmp"
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// unknown is assumed of a machine that does not tell its memory.
const unknown = 4 << 30

// A limit bounds the memory of the process, of which overhead is taken by other things than Go's heap.
// That differs by up to scatter from one run to the next.
type limit struct{ bytes, overhead, scatter int64 }

// tightest returns the limit that leaves the least for the heap, among the machine's
// memory, the cgroup's limit and the rlimits of address space and data.
var tightest = sync.OnceValue(func() limit {
	limits := rlimits()
	for _, source := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		if bytes, err := source(); err == nil && bytes > 0 && bytes < math.MaxInt64 {
			limits = append(limits, limit{bytes: int64(bytes)})
		}
	}
	if len(limits) == 0 {
		return limit{bytes: unknown}
	}
	return slices.MinFunc(limits, func(p, q limit) int { return cmp.Compare(p.bytes-p.overhead, q.bytes-q.overhead) })
})

// Total returns the bytes that the heap may take under those limits and GOMEMLIMIT.
func Total() int64 {
	l := tightest()
	return min(max(l.bytes-l.overhead, 0), debug.SetMemoryLimit(-1))
}

// Available returns the bytes that one large allocation may take: four fifths of [Total],
// less the live heap. The rest is left for work vectors, garbage and other processes.
//
// It never returns less than a sixteenth of the total, since the count of live bytes is
// that of the last collection, and may include factors that have been dropped since.
func Available() int64 {
	total := Total()
	return max(total/5*4-metric("/gc/heap/live:bytes"), total/16, 1)
}

// Check returns an error unless so many bytes are [Available].
func Check(bytes float64) error {
	const small = 4 << 20 // not worth a look at the limits
	if bytes <= small || bytes <= float64(Available()) {
		return nil
	}
	return Shortage(bytes)
}

// Shortage is the error of [Check]. It continues a sentence such as "the matrix ...", and
// names a size with which another run would have the bytes.
func Shortage(bytes float64) error {
	const mebibyte = 1 << 20
	l := tightest()
	// All that the heap has taken so far may be live when that run looks.
	needs := (bytes+float64(metric("/memory/classes/total:bytes")))*5/4 + float64(l.overhead+l.scatter)
	has := min(l.bytes, Total()+l.overhead)
	return fmt.Errorf("would not fit in memory: the process needs about %.0f MiB, and may take %d MiB", math.Ceil(needs/mebibyte), has/mebibyte)
}

func metric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// Package fanout shares one pass over a matrix or a graph among goroutines, for work
// that is done before there is a pool.
package fanout

import (
	"runtime"
	"sync"
)

// Parts is the number of goroutines that share a pass.
type Parts int

// For returns as many as that number of entries is worth.
func For(entries int) Parts {
	const worthAGoroutine, mostGoroutines = 1 << 18, 16
	return Parts(max(1, min(runtime.GOMAXPROCS(0), mostGoroutines, entries/worthAGoroutine)))
}

// Each cuts the numbers below size into one run for each part, and does the runs together.
func (p Parts) Each(size int, task func(part, lo, hi int)) {
	var wg sync.WaitGroup
	for part := 1; part < int(p); part++ {
		wg.Go(func() { task(part, part*size/int(p), (part+1)*size/int(p)) })
	}
	task(0, 0, size/int(p))
	wg.Wait()
}

// Places turns each part's count for each band into the place of its first item, so that
// a band holds the parts' items in order. It returns where the bands begin, and the total last.
func Places(counts [][]int) (bands []int) {
	bands = make([]int, len(counts[0])+1)
	for b := range counts[0] {
		at := bands[b]
		for _, places := range counts {
			places[b], at = at, at+places[b]
		}
		bands[b+1] = at
	}
	return bands
}

package main

import (
	"fmt"
	"runtime/debug"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/kernel"
)

func (c *comparison) kernels() {
	defer debug.FreeOSMemory()
	// A gigabyte at the usual size, which is beyond any cache.
	size := min(1000*c.n, 1<<30)
	one, all := measure.ReadMemory(size, 1), measure.ReadMemory(size, c.cores)
	limit := rate(all, c.timePass(all))
	c.say("Reading %.0f MB of memory runs at %v GB/s on one core and %v GB/s on %d.", float64(size)/megabyte, rate(one, c.timePass(one)), limit, c.cores)
	c.say("One Gauss-Seidel sweep: of a block that is in cache, and of the whole matrix, of which the last-level cache may hold part. " +
		"GB/s counts the bytes of the kernel's own storage.")

	t := newTable("workload", "kernel", "in cache: ns an entry", "GB/s", "from memory: ns an entry", "GB/s", "all cores: ns an entry", "GB/s", "share of the bandwidth")
	var costs ratios
	for _, name := range c.among(relaxable...) {
		s, err := c.system(name).load()
		if c.fail(name, err) {
			continue
		}
		for _, kind := range kernel.Available() {
			blocks, err := s.Blocks(kind)
			if c.fail(name, err) {
				continue
			}
			row := []any{name, kind}
			var speed, perEntry sample
			for k, pass := range []measure.Pass{blocks.Hot(), blocks.Streamed(1), blocks.Streamed(c.cores)} {
				times := c.timePass(pass)
				speed, perEntry = rate(pass, times), times.each(func(o outcome) float64 { return 1e9 * o.Seconds / float64(pass.Entries) })
				row = append(row, perEntry, speed.median())
				if places := []string{"in cache", "from memory"}; k < len(places) {
					costs.add(fmt.Sprint(name, ", ", kind, ", ", places[k]), perEntry.median())
				}
			}
			t.add(append(row, speed.median()/limit.median())...)
		}
	}
	c.print(t)
	c.chart("kernels", "A sweep on one core", "nanoseconds an entry", costs)
}

// timePass gives for each repeat the best of several runs, in this process.
func (c *comparison) timePass(pass measure.Pass) figure {
	const runs = 8
	f := make(figure, c.repeats)
	for k := range f {
		best := time.Hour
		for range runs {
			start := time.Now()
			pass.Run()
			best = min(best, time.Since(start))
		}
		f[k].Seconds = best.Seconds()
	}
	return f
}

// rate is in GB/s.
func rate(pass measure.Pass, times figure) sample {
	return times.each(func(o outcome) float64 { return float64(pass.Bytes) / 1e9 / o.Seconds })
}

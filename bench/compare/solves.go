package main

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// plain is a solve with no settings.
func (c *comparison) plain(name string) job { return job{Task: solveTask, System: c.system(name)} }

func (c *comparison) relax(name string) job {
	return job{Task: solveTask, System: c.system(name), Method: c.method}
}

func (c *comparison) relaxInStep(name string) job {
	j := c.relax(name)
	j.Schedule = solver.Sync
	return j
}

// race prints asolve's time for each workload beside the best peer's, and returns the speed-ups.
func (c *comparison) race(names []string, ours func(name string) job, configs func(name string) []string) (speedups ratios) {
	t := newTable("workload", "asolve", "first run", "method", "residual", "best peer", "which", "residual", "speed-up", "all tried")
	for _, name := range names {
		j := ours(name)
		f := c.measure(c.asolve(j), c.peer(j, configs(name)...))
		a, p := f[0], f[1]
		t.add(name, a, a.firstRuns().asTime(), a.first().Method, a.residual(), p, p.first().Method, p.residual(), speedups.add(name, p.seconds()/a.seconds()), p.first().Rivals)
	}
	if len(names) > 1 {
		t.add("geometric mean", "", "", "", "", "", "", "", speedups.values().geometricMean(), "")
	}
	c.print(t)
	return speedups
}

const fasterThanPETSc = "times as fast as PETSc"

func (c *comparison) relaxation() {
	speedups := c.race(c.among(relaxable...), c.relax, func(string) []string { return richardsonConfigs })
	c.atLeast("each speed-up", 3.5, speedups)
	c.atLeast("speed-up", 6, speedups.mean())
	c.chart("relaxation", "Asynchronous relaxation against PETSc's best Richardson", fasterThanPETSc, append(speedups, speedups.mean()...))
}

func (c *comparison) auto() {
	speedups := c.race(c.among(gallery.Basic()...), c.plain, func(name string) []string { return bestConfigs[name] })
	c.atLeast("each speed-up", 2, speedups)
	c.atLeast("speed-up", 2.7, speedups.mean())
	c.chart("auto", "No flags against PETSc's best configuration", fasterThanPETSc, append(speedups, speedups.mean()...))
}

func (c *comparison) schedule() {
	t := newTable("workload", "`async`", "sweeps", "`sync`", "sweeps", "speed-up")
	var speedups ratios
	names := c.among(relaxable...)
	var runs []plots.Run
	for _, name := range names {
		f := c.measure(c.asolve(c.relax(name)), c.asolve(c.relaxInStep(name)))
		async, sync := f[0], f[1]
		if runs == nil {
			runs = []plots.Run{{Label: "async", Report: async.first().Report}, {Label: "sync", Report: sync.first().Report}}
		}
		t.add(name, async, async.first().Report.Iterations, sync, sync.first().Report.Iterations, speedups.add(name, sync.seconds()/async.seconds()))
	}
	c.print(t)
	c.atLeast("each speed-up", 1, speedups)
	if len(names) > 0 {
		title := names[0] + " under both schedules"
		c.draw("schedule", title, func(path string) error {
			return plots.Convergence(path, title, measure.Tolerance, runs...)
		})
	}
}

func (c *comparison) workers() {
	t := newTable("workload", "method", "1 worker", "2 workers", "64 workers", "speed-up of 2 over 1", "slowdown of 64 over 2")
	var gains, losses ratios
	const multigrid = "poisson3d"
	for _, name := range c.among(slices.Concat(relaxable, []string{multigrid})...) {
		with := func(workers int) subject {
			j := c.relax(name)
			if name == multigrid {
				j = c.plain(name)
			}
			j.Workers = workers
			return c.asolve(j)
		}
		f := c.measure(with(1), with(2), with(64))
		one, two, many := f[0], f[1], f[2]
		t.add(name, two.first().Method, one, two, many, gains.add(name, one.seconds()/two.seconds()), losses.add(name, many.seconds()/two.seconds()))
	}
	c.print(t)
	c.atLeast("speed-up of two workers (or the memory limit: see the kernels)", 1.6, gains)
	c.atMost(fmt.Sprintf("slowdown of 64 workers on %d cores", c.cores), 1.3, losses)
	c.chart("workers", "Two workers against one", "times as fast", gains)
}

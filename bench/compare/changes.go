package main

import (
	"slices"

	"github.com/asolve/asolve/solver"
)

func (c *comparison) update() {
	targets := map[string]float64{"heat3d": 5, "mesh2d": 25}
	names := c.among("heat3d", "mesh2d")
	if len(names) == 0 {
		return
	}
	c.say("The diagonal of 100 rows grows by half. asolve is timed from before `Apply` to the verified snapshot. " +
		"PETSc starts from its last answer and preconditioner, and its change is not timed.")
	var all ratios
	for _, variant := range []struct {
		name   string
		method solver.Method
	}{{"no flags", ""}, {"relaxation", c.method}} {
		c.say("With %s:", variant.name)
		speedups := c.race(names,
			func(name string) job { return job{Task: localTask, System: c.system(name), Method: variant.method} },
			func(name string) []string { return slices.Concat(bestConfigs[name], richardsonConfigs[:1]) })
		for _, s := range speedups {
			c.atLeast("speed-up", targets[s.Name], ratios{s})
			all.add(s.Name+", "+variant.name, s.Value)
		}
	}
	c.chart("update", "A new answer after a change to 100 rows", fasterThanPETSc+"'s warm restart", all)
}

// follow prints the time of each job's epochs beside that of fresh solves, and returns their ratios.
func (c *comparison) follow(detail string, jobs ...job) (shares ratios) {
	t := newTable("workload", "staying on", detail, "residual", "fresh", "share of the fresh time")
	for _, j := range jobs {
		f := c.alone(j)
		share := f.each(func(o outcome) float64 { return o.Seconds / o.Fresh })
		shares.add(j.System.Name, share.median())
		t.add(j.System.Name, f, f.first().Method, f.residual(), f.each(func(o outcome) float64 { return o.Fresh }).asTime(), share)
	}
	c.print(t)
	return shares
}

func (c *comparison) values() {
	var jobs []job
	for _, name := range c.among(relaxable...) {
		jobs = append(jobs, job{Task: valuesTask, System: c.system(name)})
	}
	c.say("Rows and columns are rescaled at random, which changes every value by up to 1%%. No flags.")
	shares := c.follow("method", jobs...)
	c.atMost("share", 1, shares)
	c.chart("values", "A new answer after a change of all values", "share of the time of a fresh solve", shares)
}

func (c *comparison) epochs() {
	for _, name := range c.among("porous3d") {
		c.say("After a first solve, which is not counted, every conductivity takes %d random steps of about 1%%. "+
			"Times are totals, with no flags, on a system from asolve's own generator.", driftEpochs)
		c.atMost("share", 2.0/3, c.follow("preconditioner", job{Task: driftTask, System: system{Name: name, N: c.n, Seed: c.seed}}))
	}
}

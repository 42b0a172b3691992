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

package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/asolve/asolve/solver"
)

// factorable are the workloads on which complete factors are compared.
var factorable = []string{"network", "sheet2d", "rotated2d", "stokes2d", "helmholtz2d"}

const fasterThanPeers = "times as fast as the best peer"

// collection returns the selected real matrices of -matrices.
func (c *comparison) collection() []string {
	return slices.DeleteFunc(c.files.others(), func(name string) bool { return !slices.Contains(c.workloads, name) || c.files.isComplex(name) })
}

func (c *comparison) matrices() {
	names := c.collection()
	if len(names) == 0 {
		c.say("Skipped: this needs a folder of real matrices as -matrices.")
		return
	}
	c.say("Each step is the best in a tenth of a second, beside the best peer for that step. The peers do not verify.")
	steps := []struct {
		name        string
		of          func(outcome) float64
		least, mean float64 // the targets
		speedups    ratios
	}{
		{name: "a fresh solve", of: func(o outcome) float64 { return o.Steps.Fresh }, least: 0.7, mean: 2},
		{name: "another right-hand side", of: func(o outcome) float64 { return o.Steps.Again }, least: 0.5, mean: 1.2},
		{name: "new values", of: func(o outcome) float64 { return o.Steps.Refactor }, least: 0.6, mean: 1.5},
		{name: "one of 64 columns", of: func(o outcome) float64 { return o.Steps.Block }, least: 0.7, mean: 1.5},
	}
	heading := []string{"matrix", "method"}
	for _, step := range steps {
		heading = append(heading, step.name, "speed-up")
	}
	t := newTable(heading...)
	for _, name := range names {
		j := job{Task: stepsTask, System: c.system(name)}
		f := c.measure(c.asolve(j), c.peer(j, refactoringConfigs...))
		row := []any{name, f[0].first().Method}
		for k, step := range steps {
			ours, theirs := f[0].each(step.of), f[1].each(step.of)
			row = append(row, ours.asTime(), steps[k].speedups.add(name, theirs.median()/ours.median()))
		}
		t.add(row...)
	}
	c.print(t)
	var means ratios
	for _, step := range steps {
		c.atLeast("each speed-up of "+step.name, step.least, step.speedups)
		c.atLeast("speed-up of "+step.name, step.mean, step.speedups.mean())
		means.add(step.name, step.speedups.values().geometricMean())
	}
	c.chart("matrices", "Each kind of step against the best direct solver", fasterThanPeers, means)
}

func (c *comparison) direct() {
	c.say("Memory is a process's peak after its first solve, with the matrix and, for a peer, Python.")
	t := newTable("workload", "asolve", "factors", "MB", "best peer", "which", "MB", "speed-up", "share of its memory", "all tried")
	var speedups, shares ratios
	for _, name := range c.among(factorable...) {
		j := job{Task: solveTask, System: c.system(name), Method: solver.Direct}
		f := c.measure(c.asolve(j), c.peer(j, directConfigs...))
		a, p := f[0], f[1]
		t.add(name, a, a.first().Report.Precond, a.megabytes(), p, p.first().Method, p.megabytes(),
			speedups.add(name, p.seconds()/a.seconds()), shares.add(name, a.megabytes()/p.megabytes()), p.first().Rivals)
	}
	c.print(t)
	c.atLeast("each speed-up", 0.8, speedups)
	c.atLeast("speed-up", 1, speedups.mean())
	c.atMost("share of the memory", 1.2, shares)
	c.chart("direct", "Complete factors against the best direct solver", fasterThanPeers, append(speedups, speedups.mean()...))
}

func (c *comparison) choice() {
	forced := []job{{Method: solver.Direct}, {Method: solver.SOR}, {Precond: solver.AMG}, {Precond: solver.ILU}, {Precond: solver.Relax}, {Precond: solver.NoPrecond}}
	c.say("The choices are `--method direct`, `--method sor` and each `--precond`. One that takes twice as long as `auto` is stopped.")
	t := newTable("system", "`auto`", "runs", "best choice", "runs", "ratio")
	var losses ratios
	for _, name := range append(c.collection(), c.among(factorable...)...) {
		auto := c.asolve(c.plain(name))
		first, err := auto.trial()
		if c.fail(auto.name, err) {
			losses.add(name, math.NaN())
			continue
		}
		var rival subject
		limit := 2*time.Duration(first.Cold*float64(time.Second)) + 50*time.Millisecond
		for best, k := math.Inf(1), 0; k < len(forced); k++ {
			j := forced[k]
			j.Task, j.System, j.Timeout = solveTask, c.system(name), limit
			if o, err := c.asolve(j).trial(); err == nil && o.Seconds < best { // many cannot solve it
				j.Timeout = 0
				rival, best = c.asolve(j), o.Seconds
			}
		}
		f := c.measure(auto, rival)
		if rival.trial == nil {
			t.add(name, f[0], f[0].first().Method, fmt.Sprint("over ", sample{limit.Seconds()}.asTime()), "", "")
			continue
		}
		t.add(name, f[0], f[0].first().Method, f[1], f[1].first().Method, losses.add(name, f[0].seconds()/f[1].seconds()))
	}
	c.print(t)
	c.atMost("each ratio", 1.5, losses)
	c.atMost("ratio", 1.1, losses.mean())
}

package main

import (
	"cmp"
	"fmt"

	"github.com/asolve/asolve/solver"
)

// headline prints the first line of a report: the status, and the figures behind it.
func (c *console) headline(o outcome, tolerance float64) {
	if !isFinite(o.Residual) {
		c.printf("%s\n", o.Status)
		return
	}
	c.printf("%s: residual %s after %s (tolerance %g)\n", o.Status, residualText(o.Residual), plural(o.Iterations, "iteration"), tolerance)
}

// details prints what ran and why, on what, and for how long.
func (c *console) details(o outcome) {
	if o.Why != "" {
		c.field("method", "%s", o.Why)
	}
	if o.cluster != nil {
		c.field("cluster", "%s joined, %d lost", plural(o.cluster.RemoteWorkers, "remote worker"), o.cluster.WorkersLost)
	} else if o.relaxed() {
		c.field("schedule", "%s, at least %s, omega %.3g", o.Schedule, plural(o.Pseudocycles, "pseudocycle"), o.Omega)
	}
	if o.Workers > 0 {
		c.field("ran on", "%s, %s, %s kernel", plural(o.Workers, "worker"), plural(o.Blocks, "block"), o.Kernel)
	}
	c.field("time", "read %s, set-up %s, solve %s", durationText(o.read), durationText(o.Setup), durationText(o.Solve))
	if o.Condition > 0 {
		c.field("condition", "about %.1e in the 1-norm", o.Condition)
	}
	if o.ErrorEstimate > 0 {
		c.field("error", "about %.1e relative to x: an estimate, not a bound", o.ErrorEstimate)
	}
}

// notice prints the warnings of a solve, and under --verbose the methods that it
// considered. It comes before the solve's line of JSON, which lists the warnings.
func (c *console) notice(prefix string, r solver.Report) {
	for _, warning := range r.Warnings {
		c.warn(prefix + warning)
	}
	if !c.verbose {
		return
	}
	if len(r.Candidates) == 0 {
		c.warnf("%sno other method was weighed: %s", prefix, r.Why)
	}
	for _, candidate := range r.Candidates {
		text := "ruled out"
		if candidate.Predicted > 0 {
			text = "predicted " + durationText(candidate.Predicted)
		}
		if candidate.Actual > 0 {
			text += fmt.Sprintf(", took %s (%s)", durationText(candidate.Actual), cmp.Or(candidate.Outcome, "not run"))
		}
		c.warnf("%scandidate %s: %s", prefix, candidate.Name, text)
	}
}

// An epochTable prints a row for each epoch, as it ends.
type epochTable struct {
	console *console
	started bool
}

func (t *epochTable) row(epoch, participants int, o outcome, change string) {
	const layout = "%5v  %-15v  %12v  %-22v  %10v  %8v  %8v  %v\n"
	if !t.started {
		t.console.printf(layout, "epoch", "status", "participants", "method", "iterations", "residual", "time", "change")
		t.started = true
	}
	t.console.printf(layout, epoch, o.Status, participants, methodText(o.Report), o.Iterations,
		residualText(o.Residual), durationText(o.Setup+o.Solve), change)
}

package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// Sweeps and clusters end when the residual is small. This file finds the evidence that the error is
// small too (see [system.Rule]), which the planner's own solves bring with them.

// An iteration goes on from a checkpoint, until the epoch's criterion is met.
type iteration func(from *checkpoint) engine.Ending

// maxTightenings bounds how often an iteration goes on for the sake of the error.
const maxTightenings = 4

// confirm takes the ending of an iteration, and returns that of the epoch. Where an estimate of the
// error is too large, the iteration goes on. Where there is none, the planner solves for a correction.
func (d *driver) confirm(r *run, end engine.Ending, iterate iteration) engine.Ending {
	for round := 0; ; round++ {
		c := r.Best()
		if c == nil || end.Status != spec.Converged && (end.Status != spec.Stalled || !c.AtFloor) {
			return end
		}
		reading := c.Total.(system.Reading)
		estimate, polishes := d.errorByDominance(r, &reading)
		mayGoOn := !c.AtFloor && round < maxTightenings
		if math.IsInf(estimate, 1) && d.engine.Recording() && !d.rule.Accepts(&reading, estimate) {
			estimate = d.errorByCorrection(r, reading) // a recorded run may only sweep
		}
		switch {
		case d.rule.Accepts(&reading, estimate) && !polishes:
			return accept(r, estimate)
		case estimate < 1 && mayGoOn && !polishes:
			end = d.goOn(r, &reading, d.rule.AllowedError(&reading)/estimate/2, iterate)
		case d.engine.Recording() && end.Status == spec.Converged:
			return engine.Endf(spec.Stalled, "the residual is small, but the error of x is about %.0e, which sweeps alone cannot remove", estimate)
		case d.engine.Recording():
			return end
		case d.correctsHere(r):
			return d.correct(r, reading)
		case end.Status == spec.Converged:
			return d.confirmByMovement(r, reading, iterate)
		default:
			return end
		}
	}
}

// accept makes the best state the answer, under the tolerance that the user gave.
func accept(r *run, estimate float64) engine.Ending {
	if c := r.Best(); c != nil && !c.Converged() {
		r.Tighten(1)
		if _, err := r.Verify(); err != nil {
			return engine.Failed(err)
		}
	}
	if !math.IsInf(estimate, 1) {
		r.Describe(func(report *spec.Report) { report.ErrorEstimate = estimate })
	}
	return engine.Ending{Status: spec.Converged}
}

// errorByDominance returns the estimate that dominant rows or columns give, or +Inf. It also
// reports whether the planner would polish an answer.
func (d *driver) errorByDominance(r *run, reading *system.Reading) (estimate float64, polishes bool) {
	estimate = reading.DominanceBound()
	if _, stored := r.Problem.(Linear); stored {
		d.withPlanner(r, func(p *planner.Solver) {
			if !d.rule.Accepts(reading, estimate) {
				estimate = p.ErrorByDominance(reading)
			}
			polishes = p.Polishes(d.rule) && !d.engine.Recording()
		})
	}
	return estimate, polishes
}

// goOn has the iteration shrink the residual of the present state by the given factor.
func (d *driver) goOn(r *run, reading *system.Reading, factor float64, iterate iteration) engine.Ending {
	r.Tighten(factor * min(1, d.rule.Verdict(reading).Excess))
	c, err := r.Verify()
	if err != nil {
		return engine.Failed(err)
	}
	return iterate(c)
}

// correct has the planner refine the best state.
func (d *driver) correct(r *run, reading system.Reading) (end engine.Ending) {
	err := r.Borrow(func(w *workspace) error {
		done := r.Iterations()
		r.SetIterations(done)
		goal := planner.Goal{Rule: d.rule, Progress: progressOf(r, w, done)}
		if limit := d.settings.MaxIterations; limit > 0 {
			goal.MaxIterations = max(1, limit-done)
		}
		out := d.plannerFor(r).Confirm(r.Context(), d.rhsOf(r), w.X, reading, goal)
		r.SetIterations(done + out.Iterations)
		r.Describe(func(report *spec.Report) {
			out.DescribeAccuracy(report)
			report.Why += "; then refined"
		})
		end = out.Ending
		return d.store(r, w, &out)
	})
	if err != nil {
		return engine.Failed(err)
	}
	return end
}

// errorByCorrection returns how far the planner would move the best state, or +Inf if it fails.
func (d *driver) errorByCorrection(r *run, reading system.Reading) float64 {
	estimate := math.Inf(1)
	_ = r.Borrow(func(w *workspace) error { // an epoch that is over needs no estimate
		refined := slices.Clone(w.X)
		out := d.plannerFor(r).Confirm(r.Context(), d.rhsOf(r), refined, reading, planner.Goal{Rule: d.rule})
		if out.Status == spec.Converged {
			estimate = movement(w.X, refined)
		}
		return nil
	})
	return estimate
}

// movement returns ‖to − from‖∞/‖to‖∞.
func movement(from, to []float64) float64 {
	return floats.Distance(from, to, math.Inf(1)) / max(system.LargestElement(to), math.SmallestNonzeroFloat64)
}

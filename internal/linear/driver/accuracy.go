package driver

import (
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

const (
	epsilon = 0x1p-52
	// smallEntries is the size up to which a system is solved to the limit of float64 when
	// no tolerance is given. That takes milliseconds.
	smallEntries = 50_000
	// smallSteps bounds the iterations that this may add.
	smallSteps = 3000
	// noDigit is the relative error from which x may have no correct digit.
	noDigit = 0.1
)

// isSmall reports whether the epoch is to be solved to the limit of float64.
func (d *driver) isSmall(r *run) bool {
	p, stored := r.Problem.(Linear)
	return stored && p.Matrix().Entries() <= smallEntries && !d.settings.ToleranceGiven() && !d.engine.Recording()
}

// needsRefinement reports whether an answer is not yet as accurate as the settings want.
func (d *driver) needsRefinement(r *run, c *checkpoint) bool {
	switch {
	case d.settings.ErrorTolerance > 0:
		return true
	case !d.isSmall(r) || c.Total.(system.Reading).B == 0:
		return false
	case c.AtFloor && r.WarmStart().Verified:
		// A residual at the rounding level is enough if nothing has changed, or if it
		// comes from factors, whose pivots would show an ill-conditioned matrix.
		unchanged := len(r.Touched) == 0 && !r.Replaced
		return !unchanged && (d.solver == nil || !d.solver.HasFactors())
	}
	return true
}

// finishRelaxed is [driver.finish] for an answer that relaxation has found.
func (d *driver) finishRelaxed(r *run) (end engine.Ending) {
	end.Status = spec.Converged
	sensitivity := relaxationSensitivity(r)
	if c := r.Best(); c == nil {
		return end
	} else if d.settings.ErrorTolerance == 0 && !d.isSmall(r) {
		warnOfLostDigits(r, c, auto.Conditioning{Scaled: sensitivity}, 0)
		return end
	}
	err := r.Borrow(func(w *workspace) error {
		if d.needsRefinement(r, w.Start) {
			r.SetIterations(r.Iterations())
			end = d.finish(r, w, d.load(r), w.Start, sensitivity)
		}
		return nil
	})
	if err != nil {
		return engine.Failed(err)
	}
	return end
}

// relaxationSensitivity returns the sweeps that relaxation has lately taken to reduce the
// residual by the factor e. The scaled matrix's condition number is about that or more.
func relaxationSensitivity(r *run) (sweeps float64) {
	r.History(func(samples []spec.Sample) {
		middle, last := samples[len(samples)/2], samples[len(samples)-1]
		if gain := math.Log(middle.Residual / last.Residual); gain > 0 {
			sweeps = (last.Iterations - middle.Iterations) / gain
		}
	})
	return sweeps
}

// finish refines w.X, whose checkpoint c shows it to be an answer, unless it has been
// stored already. It then reports what is known of the error. sensitivity is what the
// solve has shown of the scaled matrix's condition number.
func (d *driver) finish(r *run, w *workspace, b []float64, c *checkpoint, sensitivity float64) engine.Ending {
	end, solver, estimate := engine.Ending{Status: spec.Converged}, d.solver, 0.0
	if !w.Stored() {
		unrefined := slices.Clone(w.X)
		var refinement auto.Refinement
		solver, refinement = d.refine(r, w, b)
		refined, err := w.Offer(nil)
		if err == nil && !w.Stored() {
			// The exact solution is so large that its rounding alone fails the residual test.
			copy(w.X, unrefined)
			refinement.Estimate = max(refinement.Estimate, refinement.Moved)
			if refinement.Estimate > d.settings.ErrorTolerance {
				refinement.Ending = engine.Endf(spec.Stalled, "a more accurate x has a residual of %.1e, above the tolerance, because of rounding; raise the tolerance", refined.Residual)
			}
			refined, err = w.Commit()
		}
		if err != nil {
			return engine.Failed(err)
		}
		c, estimate, sensitivity = refined, refinement.Estimate, max(sensitivity, refinement.Sensitivity)
		r.Describe(func(report *spec.Report) {
			if solver.HasFactors() && (solver == d.refiner || report.Method.Relaxes()) {
				report.Why += "; then refined with factors"
			}
		})
		if d.settings.ErrorTolerance > 0 {
			end = refinement.Ending
			r.Describe(func(report *spec.Report) { report.ErrorEstimate = estimate })
		} else if refinement.Status == spec.Converged {
			estimate = 0 // the last correction has removed the error that it measured
		}
	}
	known := solver.Conditioning(d.settings.Method == "direct")
	known.Scaled = max(known.Scaled, sensitivity)
	r.Describe(func(report *spec.Report) { report.Condition = known.Condition })
	warnOfLostDigits(r, c, known, estimate)
	return end
}

// refine improves w.X to the error tolerance, or else to the limit of float64. It returns
// the solver that it used.
func (d *driver) refine(r *run, w *workspace, b []float64) (*auto.Solver, auto.Refinement) {
	solver, goal := d.solver, auto.RefineGoal{Target: d.settings.ErrorTolerance}
	if d.isSmall(r) && !d.settings.AllowRelaxation() && !solver.HasFactors() {
		// The method that was asked for has done its work, and may be unable to do more.
		if d.refiner == nil {
			d.refiner = auto.New(d.engine.Team(), auto.Options{Sync: true, MemoryLimit: d.settings.MemoryLimit, PreferExact: true})
		}
		p := r.Problem.(Linear)
		solver = d.refiner
		solver.SetMatrix(p.Matrix(), p.Absent())
	}
	if goal.Target == 0 {
		goal.MaxIterations = smallSteps
		return solver, solver.Refine(r.Context(), b, w.X, goal)
	}
	done := r.Iterations()
	if goal.Progress = progressOf(r, w, done); d.settings.MaxIterations > 0 {
		goal.MaxIterations = max(1, d.settings.MaxIterations-done)
	}
	return solver, solver.Refine(r.Context(), b, w.X, goal)
}

// warnOfLostDigits adds a warning to the report if what is known shows that the answer c
// may have no correct digit. estimate is that of its relative error, or 0.
func warnOfLostDigits(r *run, c *checkpoint, known auto.Conditioning, estimate float64) {
	total := c.Total.(system.Reading)
	// The normwise backward error of the row-scaled system, which the condition number amplifies.
	backward := max(epsilon, total.ScaledR/(total.X+total.ScaledB))
	if _, stored := r.Problem.(Linear); !stored {
		backward = max(epsilon, c.Residual)
	}
	var warning string
	switch {
	case total.B == 0:
		return
	case known.Singular:
		warning = "the matrix is singular to working precision: x is one of many solutions, and may have no correct digit"
	case known.Scaled*epsilon >= noDigit:
		warning = fmt.Sprintf("x may have no correct digit: the condition number is about %.0e, too large for float64", known.Scaled)
	case estimate >= noDigit:
		warning = fmt.Sprintf("x may have no correct digit: its relative error is estimated at %.0e", estimate)
	case estimate == 0 && known.Scaled*backward >= noDigit:
		warning = fmt.Sprintf("x may have no correct digit: the condition number is at least about %.0e, and the residual is %.0e; lower the tolerance, or set an error tolerance",
			known.Scaled, c.Residual)
	default:
		return
	}
	r.Describe(func(report *spec.Report) { report.Warnings = append(report.Warnings, warning) })
}

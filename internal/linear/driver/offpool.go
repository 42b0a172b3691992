package driver

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// showEvery is how often snapshots get to see the iterate of a long solve. Each time costs a copy of x.
const showEvery = 2 * time.Second

// solveOffPool solves by a method of package auto, from the best state so far. The
// preface goes before its reason in the report.
func (d *driver) solveOffPool(r *run, preface string) (end engine.Ending) {
	err := r.Borrow(func(w *workspace) error {
		swept := r.Iterations()
		r.SetIterations(swept)
		if limit := d.settings.MaxIterations; limit > 0 && swept >= limit {
			end = engine.Endf(spec.IterationLimit, "relaxation reached the iteration limit of %d", limit)
			return nil
		}
		began, b := time.Now(), d.load(r)
		if d.settings.Method != auto.Multigrid {
			r.Describe(func(report *spec.Report) { report.Schedule = spec.Sync })
		}
		var latest *checkpoint
		goal := auto.Goal{
			Tolerance: d.relativeTolerance(w.Start), MaxIterations: max(0, d.settings.MaxIterations-swept),
			Start: d.chooseStart(r, w, swept), Progress: progressOf(r, w, swept),
			Verify: func([]float64) (residual, excess float64) {
				c, err := w.Offer(func(c *checkpoint) bool { return !d.needsRefinement(r, c) })
				if c == nil {
					r.Abort(err)
					return math.Inf(1), math.Inf(1)
				}
				latest = c
				return c.Residual, c.Excess
			},
		}
		setup := time.Since(began)
		out := d.solver.Solve(r.Context(), b, w.X, goal)
		d.hasSetup.Store(d.solver.HasSetup())
		r.SetIterations(swept + out.Iterations)
		r.Describe(func(report *spec.Report) {
			if !out.Async { // a Krylov solve is synchronised, whatever its preconditioner does
				report.Schedule = spec.Sync
			}
			report.Method, report.Precond, report.Omega = cmp.Or(spec.Method(out.Method), report.Method), spec.Precond(out.Precond), 0
			report.Why, report.Reuse, report.Candidates = preface+out.Why, out.Reuse, out.Candidates
			report.Setup += setup + out.Setup
		})
		if end = out.Ending; end.Status == spec.Converged {
			end = d.finish(r, w, b, latest, out.Sensitivity)
			return nil
		}
		if end.Status == spec.Canceled {
			d.unfinished = slices.Clone(w.X)
		}
		_, err := w.Commit()
		return err
	})
	if err != nil {
		return engine.Failed(err)
	}
	return end
}

// load gives the solver the epoch's matrix, and returns its right-hand side in one piece.
func (d *driver) load(r *run) (b []float64) {
	if d.solver == nil {
		opts := SolverOptions(d.settings)
		opts.PreferExact, opts.OfTranspose = d.isSmall(r), d.ofTranspose
		d.solver = auto.New(d.engine.Team(), opts)
	}
	p, stored := r.Problem.(Linear)
	if !stored {
		m := r.Problem.(*matrixFree)
		d.solver.SetOperator(len(m.b), m.apply)
		return m.b
	}
	d.solver.SetMatrix(p.Matrix(), p.Absent())
	user := auto.PoolUser{Division: r.Division, Faults: d.settings.Faults(), SetLevels: r.SetLevels, SampleLevels: r.SampleLevels}
	if d.settings.Timeline {
		user.Observe = r.Observe
	}
	d.solver.SetPoolUser(user)
	if b, whole := p.RHS().Whole(); whole {
		return b
	}
	if len(d.flatRHS) != r.Nodes() {
		d.flatRHS, d.rhs = hugepage.Make[float64](r.Nodes()), paged.Vector[float64]{}
	}
	p.RHS().Refresh(d.flatRHS, d.rhs)
	d.rhs = p.RHS()
	return d.flatRHS
}

// relativeTolerance returns the looser of the two tolerances, as a share of ‖b‖.
func (d *driver) relativeTolerance(c *checkpoint) float64 {
	if normB := c.Total.(system.Reading).B; normB > 0 {
		return max(d.settings.Tolerance, d.settings.AbsoluteTolerance/normB)
	}
	return d.settings.Tolerance
}

// chooseStart takes up the vector of an unfinished solve if that is better than w.X, and
// says what is known of the start.
func (d *driver) chooseStart(r *run, w *workspace, swept int) *auto.Start {
	c, further := w.Start, d.unfinished
	if d.unfinished = nil; len(further) == len(w.X) && r.WarmStart().Inherited {
		for _, i := range append(r.Roster.Absentees(), r.Joined...) {
			further[i] = w.X[i]
		}
		if other, err := r.Criterion().Judge(further); err == nil && other.Excess < c.Excess {
			copy(w.X, further)
			c = other
		}
	}
	total := c.Total.(system.Reading)
	start := &auto.Start{Residual: c.Residual, Excess: c.Excess, NormB: total.B, Zero: total.X == 0}
	if c == w.Start && swept == 0 && r.WarmStart().Verified && !r.Replaced {
		start.Changed = touchedRows(r)
	}
	return start
}

// progressOf returns [auto.Goal.Progress] for a solve that follows so many iterations.
func progressOf(r *run, w *workspace, before int) func(iterations int, residual float64, stage string) {
	shown := time.Now()
	return func(iterations int, residual float64, stage string) {
		if r.Progress(before+iterations, residual, stage); iterations > 0 && time.Since(shown) > showEvery {
			w.Show()
			shown = time.Now()
		}
	}
}

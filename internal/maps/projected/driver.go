package projected

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	linear "github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/maps/inner"
	"github.com/asolve/asolve/solver/spec"
)

// A driver is the usual one, but it also wants evidence that the error is small. Small steps
// are none where parts of the system are weakly linked, unless every row is dominant. The
// evidence is then a solve for the correction of the unknowns that no bound holds.
type driver struct {
	engine.Relaxer[float64]
	linear *inner.Solver // keeps its set-up from epoch to epoch
}

// Driver implements [engine.Driven].
func (*System) Driver(e *engine.Engine[float64], previous engine.Driver[float64]) engine.Driver[float64] {
	if d, ok := previous.(*driver); ok {
		return d
	}
	return &driver{Relaxer: engine.Relaxer[float64]{Engine: e}}
}

// Solve implements [engine.Driver].
func (d *driver) Solve(r *engine.Run[float64]) engine.Ending {
	if d.Engine.OnlySweeps() {
		return d.Relaxer.Solve(r)
	}
	r.RequireConfirmation()
	end := d.Relaxer.Solve(r)
	c := r.Best() // is nil if the next epoch has begun
	if end.Status != spec.Converged || c == nil {
		return end
	}
	settings, answer := d.Engine.Settings(), c.Total.(reading)
	allowed := linear.Rule{Tolerance: max(settings.Tolerance, settings.RelativeTolerance)}.AllowedError(&answer.Reading)
	if answer.DominanceBound() <= allowed {
		return end
	}
	confirmed := false
	err := r.Borrow(func(w *engine.Workspace[float64]) error {
		search := problem.Search{
			Team: d.Engine.Team(), Roster: r.Roster, X: w.X, Sync: settings.Schedule == spec.Sync, MemoryLimit: settings.MemoryLimit,
			Continue: func(int, problem.Reading) bool { return r.Context().Err() == nil },
		}
		if d.linear == nil {
			d.linear = inner.For(search)
		}
		s, err := r.Problem.(*System).newSearch(r.Context(), search, d.linear)
		if err != nil {
			return err
		}
		var moved bool
		confirmed, moved = s.refine(allowed)
		if moved {
			r.Tighten(1) // forgets the state that only looked like an answer
			copy(w.X, s.x)
			c, err = w.Commit()
		}
		return err
	})
	switch {
	case r.Context().Err() != nil:
		return engine.Interrupted(r.Context())
	case err != nil:
		return engine.Failed(err)
	case !confirmed:
		return engine.Endf(spec.Stalled, "the steps are small, but the error could not be shown to be; the problem may have no solution")
	case !c.Converged():
		return r.Relax(c, r.PlanRelaxation(c.Omega, ""))
	}
	return end
}

// refine takes active set steps until one is at most the allowed share of x and changes no set, or
// until rounding errors keep them from shrinking. Moved says that x was not good enough as it was.
func (w *activeSetSearch) refine(allowed float64) (confirmed, moved bool) {
	// The tolerance of a correction allows it an error of a tenth.
	const tolerance, maxSteps = 0.1 / linear.ErrorFactor, 100
	last := math.Inf(1)
	w.hold()
	for range maxSteps {
		w.solve(tolerance, w.freeEquation)
		if w.interrupted {
			return false, moved
		}
		size := floats.Norm(w.step, math.Inf(1)) / floats.Norm(w.x, math.Inf(1))
		changed := w.hold()
		small, stuck := !(size > allowed), size > last/2 && size < tolerance
		if changed == 0 && (small || stuck) || small && size <= last && moved {
			for i, v := range w.x {
				if w.Roster.Has(i) {
					w.x[i] = w.bounded(i, v)
				}
			}
			return true, moved
		}
		last, moved = size, true
	}
	return false, moved
}

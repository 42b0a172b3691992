package driver

import (
	"math"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// choosesRelaxation reports whether the epoch begins with sweeps of the pool. If the planner has
// chosen them, maxSweeps cost as much as its next choice.
func (d *driver) choosesRelaxation(r *run) (maxSweeps float64, chosen bool) {
	if d.settings.Method.Relaxes() || !d.settings.AllowRelaxation() {
		return 0, d.settings.Method.Relaxes()
	}
	// An error only says that the epoch is over, which the next step finds too.
	_ = r.Exclusively(func() error {
		maxSweeps, chosen = d.plannerFor(r).ChoosesRelaxation(r.Context(), changedRows(r))
		return nil
	})
	return maxSweeps, chosen
}

// relax solves by sweeps. Unless they were asked for, another method takes over if they would
// need more than maxSweeps.
func (d *driver) relax(r *run, s *system.System, maxSweeps float64) engine.Ending {
	c, err := r.RelaxLocally(d.localOmega(r, s))
	if err != nil {
		return engine.Failed(err)
	}
	c, end := checkStart(r, c)
	if end.Status != "" {
		return end
	}
	plan := d.planSweeps(r, s, c.Total.(system.Reading), maxSweeps)
	switch {
	case c.SolvedLocally():
		end.Status = spec.Converged
	case plan.MaxSweeps > 0 && c.Total.(system.Reading).ZeroDiagonals > 0:
		end.Status = engine.TooSlow
	default:
		end = r.Relax(c, plan)
	}
	switch end.Status {
	case spec.Diverged:
		if d.engine.OnlySweeps() {
			return end
		}
		return end.WithAdvice("leave out the method to let asolve choose")
	case engine.TooSlow:
		d.withPlanner(r, (*planner.Solver).RelaxedTooSlowly)
		return d.solveOffPool(r, "relaxation was too slow; ")
	}
	plan.MaxSweeps = 0
	end = d.confirm(r, end, func(c *checkpoint) engine.Ending { return r.Relax(c, plan) })
	sweeps := r.Iterations()
	d.withPlanner(r, func(p *planner.Solver) { p.Relaxed(sweeps) })
	return end
}

// checkStart returns the checkpoint from which to iterate, or the ending if there is no use in that.
func checkStart(r *run, c *checkpoint) (*checkpoint, engine.Ending) {
	total := c.Total.(system.Reading)
	if total.B == 0 && total.X != 0 || !(c.Residual <= math.MaxFloat64) {
		// Zero is the answer to b = 0, and a better start than one that overflows.
		var err error
		if c, err = r.StartFrom(r.Problem.Initial); err != nil {
			return nil, engine.Failed(err)
		}
	}
	if math.IsInf(max(total.B, total.ScaledB), 1) {
		return nil, engine.Ending{Status: spec.Stalled, Cause: planner.ErrHugeRHS}
	}
	return c, engine.Ending{}
}

// planSweeps chooses the relaxation factor. Only on a symmetric matrix can it be raised safely.
func (d *driver) planSweeps(r *run, s *system.System, total system.Reading, maxSweeps float64) engine.Relaxation {
	symmetric := s.LooksSymmetric()
	plan := r.PlanRelaxation(system.Omega(total.Coupling(), symmetric), "as asked")
	if d.settings.Method == spec.Auto {
		plan.Why, plan.MaxSweeps = "the diagonal is strong", maxSweeps
	}
	freeOmega := d.settings.Method == spec.SOR && d.settings.Omega == 0 || d.settings.Method == spec.Auto && plan.Omega > 1
	if freeOmega && symmetric && !d.engine.Recording() {
		plan.Guessed, plan.Adaptive = true, true
	}
	return plan
}

// localOmega is the relaxation factor for updates of single rows. A region that is still
// growing gains nothing from a larger one than maxOmega.
func (d *driver) localOmega(r *run, s *system.System) float64 {
	const maxOmega = 1.5
	answer, wasLinear := r.WarmStart().Answer.(system.Reading)
	if !wasLinear {
		return 1
	}
	return r.PlanRelaxation(min(system.Omega(answer.Coupling(), s.LooksSymmetric()), maxOmega), "").Omega
}

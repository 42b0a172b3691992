package driver

import (
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// showEvery is how often snapshots get to see the iterate of a long solve. Each time costs a copy of x.
const showEvery = 2 * time.Second

// solveOffPool has the planner solve, from the best state so far. The preface goes before its
// reason in the report.
func (d *driver) solveOffPool(r *run, preface string) (end engine.Ending) {
	err := r.Borrow(func(w *workspace) error {
		swept := r.Iterations()
		r.SetIterations(swept)
		if limit := d.settings.MaxIterations; limit > 0 && swept >= limit {
			end = engine.Endf(spec.IterationLimit, "relaxation reached the iteration limit of %d", limit)
			return nil
		}
		if w.Start == nil {
			r.EndSetup()
		}
		if d.settings.Method != spec.Multigrid {
			r.Describe(func(report *spec.Report) { report.Schedule = spec.Sync })
		}
		goal := planner.Goal{Rule: d.rule, MaxIterations: max(0, d.settings.MaxIterations-swept), Progress: progressOf(r, w, swept)}
		d.resumeUnfinished(r, w)
		if changed := changedRows(r); changed != nil && w.Start == nil {
			d.previous = r.WarmStart().Answer.(system.Reading)
			goal.Changed, goal.Previous = changed, &d.previous
		}
		out := d.plannerFor(r).Solve(r.Context(), d.rhsOf(r), w.X, goal)
		r.SetIterations(swept + out.Iterations)
		r.Describe(func(report *spec.Report) {
			out.Describe(report)
			report.Why = preface + out.Why
			report.Setup += out.Setup
		})
		end, d.offPool = out.Ending, true
		if end.Status == spec.Canceled {
			d.unfinished = slices.Clone(w.X)
		}
		if engine.Refusal(end.Cause) != nil && out.Reading.Rows == 0 {
			return nil // nothing has been measured
		}
		return d.store(r, w, &out)
	})
	if err != nil {
		return engine.Failed(err)
	}
	return end
}

// changedRows returns [planner.Goal.Changed] for the state with which the epoch began.
func changedRows(r *run) []int32 {
	if r.Replaced || !r.WarmStart().Verified {
		return nil
	}
	rows := make([]int32, 0, len(r.Touched))
	for _, i := range r.Touched {
		rows = append(rows, int32(i))
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

// store makes w.X, which the planner has judged, the epoch's result.
func (d *driver) store(r *run, w *workspace, out *planner.Outcome) error {
	d.answer, d.answerEpoch = *out, r.Number
	return w.Store(out.Reading, out.Verdict(d.rule))
}

// keepAnswer ends an epoch that has changed neither the system nor the state, if the planner gave
// the last answer. The evidence for that answer still holds.
func (d *driver) keepAnswer(r *run) (kept bool) {
	if len(r.Touched) > 0 || r.Replaced || !r.WarmStart().Verified || d.settings.Method == spec.Multigrid {
		return false // multigrid must follow any new blocks
	}
	_ = r.Exclusively(func() error { // an epoch that is over keeps nothing
		kept = d.answer.Status == spec.Converged && d.answerEpoch == r.Number-1
		return nil
	})
	return kept && r.Borrow(func(w *workspace) error {
		out := d.answer
		out.Why, out.Reuse, out.Candidates = "nothing has changed the system", planner.Kept, nil
		r.Describe(out.Describe)
		return d.store(r, w, &out)
	}) == nil
}

// withPlanner calls work with the planner, unless the epoch is over.
func (d *driver) withPlanner(r *run, work func(*planner.Solver)) {
	_ = r.Exclusively(func() error {
		work(d.plannerFor(r))
		return nil
	})
}

// plannerFor returns the planner, with the epoch's matrix.
func (d *driver) plannerFor(r *run) *planner.Solver {
	if d.planner == nil {
		opts := SolverOptions(d.settings)
		opts.OfTranspose = d.ofTranspose
		d.planner = planner.New(d.engine.Team(), opts)
	}
	switch p := r.Problem.(type) {
	case Linear:
		d.planner.SetMatrix(p.Matrix(), p.Absent())
	case *matrixFree:
		d.planner.SetOperator(len(p.b), p.apply)
	}
	if d.settings.Method == spec.Multigrid {
		user := planner.PoolUser{Division: r.Division, Faults: d.settings.Faults(), SetLevels: r.SetLevels, SampleLevels: r.SampleLevels}
		if d.settings.Timeline {
			user.Observe = r.Observe
		}
		d.planner.SetPoolUser(user)
	}
	return d.planner
}

// rhsOf returns the epoch's right-hand side in one piece.
func (d *driver) rhsOf(r *run) []float64 {
	p, stored := r.Problem.(Linear)
	if !stored {
		return r.Problem.(*matrixFree).b
	}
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

// resumeUnfinished takes up the vector of a solve that a new epoch has stopped, if that is better than w.X.
func (d *driver) resumeUnfinished(r *run, w *workspace) {
	further := d.unfinished
	d.unfinished = nil
	if len(further) != len(w.X) || !r.WarmStart().Inherited || r.WarmStart().Verified {
		return
	}
	for _, i := range append(r.Roster.Absentees(), r.Joined...) {
		further[i] = w.X[i]
	}
	own, err := w.Judge()
	if err != nil {
		return
	}
	if other, err := r.Criterion().Judge(further); err == nil && other.Excess < own.Excess {
		copy(w.X, further)
	}
}

// progressOf returns [planner.Goal.Progress] for a solve that follows so many iterations.
func progressOf(r *run, w *workspace, before int) func(iterations int, residual float64, stage string) {
	shown := time.Now()
	return func(iterations int, residual float64, stage string) {
		r.Progress(before+iterations, residual, stage)
		if iterations > 0 && time.Since(shown) > showEvery {
			w.Show()
			shown = time.Now()
		}
	}
}

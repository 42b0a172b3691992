package whatif

import (
	"context"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// An ordinarySolver solves cases as the epochs of an engine. Each epoch takes back one case
// and makes the next, so the engine keeps what it can of its set-up.
type ordinarySolver struct {
	*study
	workers int
	engine  *engine.Engine[float64] // nil until it is needed
	undo    []engine.Change         // leads from the engine's last epoch to the base
}

// startOrdinarySolvers fills s.idle, and returns how many solvers can work side by side.
func (s *study) startOrdinarySolvers() int {
	count, workers := s.workers, 1
	// Under sync, which case an engine solved last must not depend on the workers. And a
	// user's functions are never called twice at once.
	if s.base.Matrix().Entries() >= largeEntries || s.settings.Schedule == spec.Sync || s.settings.Precondition != nil || s.settings.Monitor != nil {
		count, workers = 1, s.settings.Workers
	}
	s.idle = make(chan *ordinarySolver, count)
	for range count {
		s.idle <- &ordinarySolver{study: s, workers: workers}
	}
	return count
}

func (s *study) closeOrdinarySolvers() {
	for len(s.idle) > 0 {
		(<-s.idle).close()
	}
}

func (o *ordinarySolver) close() {
	if o.engine != nil {
		o.engine.Close()
		o.engine, o.undo = nil, nil
	}
}

// start begins an engine and solves the base on it, from the base's answer if that is known.
func (o *ordinarySolver) start(ctx context.Context) (run *engine.Run[float64], err error) {
	settings := o.settings
	settings.Workers = o.workers
	if o.factors != nil {
		settings.ExpectedSolves = 0 // few cases may come this way
	}
	if o.engine, run, err = engine.Start[float64](ctx, o.base, o.baseX, settings, nil); err == nil {
		run.Drive()
	}
	return run, err
}

// solveBase fills in r, or returns an error if the settings cannot work on the base.
func (o *ordinarySolver) solveBase(ctx context.Context, r *Result) error {
	run, err := o.start(ctx)
	if err != nil {
		return err
	}
	o.collect(run, new(variant), r)
	return engine.Refusal(r.Err)
}

// solveCase fills in r.
func (o *ordinarySolver) solveCase(ctx context.Context, v *variant, r *Result) {
	var run *engine.Run[float64]
	var err error
	if o.engine == nil {
		_, err = o.start(ctx)
	}
	// The study decides on blocks and workers.
	changes := slices.DeleteFunc(slices.Clone(v.Changes), func(change engine.Change) bool {
		switch change.(type) {
		case engine.Repartition, engine.Rebalance, engine.Workers:
			return true
		}
		return false
	})
	if err == nil {
		run, err = o.engine.Apply(slices.Concat(o.undo, changes)...)
	}
	if err != nil {
		end := engine.Refused(err) // such as a zero on the diagonal, under Jacobi's method
		if ctx.Err() != nil {
			end = engine.Interrupted(ctx)
		}
		r.Report, r.Err = spec.Report{Status: end.Status, Residual: math.NaN(), ErrorBound: math.Inf(1)}, end.Err()
		return
	}
	stop := run.Within(ctx)
	run.Drive()
	stop()
	o.collect(run, v, r)
	o.undo = o.inverse(v, r.Err == nil)
	if o.factors != nil && o.settings.Schedule == spec.Sync {
		o.close() // workers come here in any order, so nothing may carry over
	}
}

func (o *ordinarySolver) collect(run *engine.Run[float64], v *variant, r *Result) {
	out, err := run.Outcome()
	r.Report, r.Err = out.Report, err
	if err != nil {
		return
	}
	r.X = out.AppendX(o.newVector()[:0])
	if v.resized || v.Joins || len(o.floating) == len(v.Grounded) {
		return
	}
	// The engine takes what an edit's cancellation leaves for a ground, and may then leave any
	// constant on a part that floats.
	o.centre(v, r.X, 1)
	if verdict, err := run.Criterion().Judge(r.X); err == nil && verdict.Converged() {
		r.Residual = verdict.Residual
	} else {
		r.X = out.AppendX(r.X[:0])
	}
}

// inverse returns the changes that lead from v back to the base. They are as local as those
// of v if its answer is a fit start for the next case.
func (o *ordinarySolver) inverse(v *variant, answered bool) []engine.Change {
	a, b := o.base.Matrix(), o.base.RHS()
	var returning engine.Join
	for _, i := range v.absent {
		if int(i) < a.Len() {
			returning = append(returning, int(i))
		}
	}
	if !answered || v.replaced {
		return []engine.Change{engine.Replace[float64]{Problem: o.base}, returning, engine.Restart[float64]{Start: o.baseX}}
	}
	undo := []engine.Change{returning}
	for _, change := range v.Changes {
		if edit, ok := change.(problem.Edit); ok {
			edit.Value = b.At(edit.I)
			if edit.Kind == problem.SetEntry {
				edit.Value = a.At(edit.I, edit.J)
			}
			undo = append(undo, edit)
		}
	}
	return undo
}

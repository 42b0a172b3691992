package engine

import (
	"context"
	"errors"
	"time"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/sealed"
	"github.com/asolve/asolve/solver/spec"
)

// An Executor solves epochs on other machines, in place of the engine's own team. The
// engine still takes the changes, keeps the time, and has the last word on an answer.
type Executor[T any] interface {
	// Await returns nil when the first epoch may begin, or else the error of ctx.
	Await(ctx context.Context) error
	// Solve works on a task until Verify accepts X or there is no hope of that. It leaves
	// the best vector in X.
	Solve(task Task[T]) Ending
}

// A Task is an epoch as an [Executor] gets it.
type Task[T any] struct {
	Run      *Run[T]
	Settings Settings // with the present number of workers and tolerances
	// X is the vector to start from and to improve. It must not change once it is accepted.
	X []T
	// Verify judges X, and accepts it if the verdict's excess is at most 1.
	Verify func() (problem.Verdict, error)
	// Show is [Workspace.Show].
	Show func()
}

// Execute has the executor of the settings improve w.X, and stores what it finds.
func (w *Workspace[T]) Execute() Ending {
	task := Task[T]{Run: w.run, Settings: w.run.engine.settings, X: w.X, Show: w.Show}
	task.Settings.Workers = w.run.engine.team.Size()
	test := w.run.Criterion()
	task.Settings.Tolerance, task.Settings.AbsoluteTolerance = max(test.Tolerance, test.RelativeTolerance), test.AbsoluteTolerance
	task.Verify = func() (problem.Verdict, error) {
		c, err := w.Offer()
		if err != nil {
			return problem.Verdict{}, err
		}
		return c.Verdict, nil
	}
	end := w.run.engine.executor.Solve(task)
	if !w.stored {
		if _, err := w.Commit(); err != nil && !errors.Is(err, ErrEpochOver) {
			return Failed(err)
		}
	}
	return end
}

var errClusterIsLinear = errors.New("a cluster solves linear systems only")

// executorFor returns the executor behind a handle, or nil if that is nil.
func executorFor[T any](handle spec.Executor) (Executor[T], error) {
	if handle == nil {
		return nil, nil
	}
	if executor, ok := sealed.Open(handle).(Executor[T]); ok {
		return executor, nil
	}
	return nil, errClusterIsLinear
}

// awaitExecutor waits, within the timeout, until the executor is ready. The wait is
// not counted in the epoch's time.
func (r *Run[T]) awaitExecutor() {
	if r.engine.executor == nil {
		return
	}
	ctx, begin := r.ctx, time.Now()
	if timeout := r.engine.settings.Timeout; timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	if err := r.engine.executor.Await(ctx); err != nil {
		r.cancel(err)
		return
	}
	r.began = r.began.Add(time.Since(begin))
}

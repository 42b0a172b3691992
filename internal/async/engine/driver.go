package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// A Driver chooses how the epochs of one kind of problem are solved, and keeps what
// may serve later ones, such as factors. The calls for two epochs can overlap, so it
// must touch what it keeps only inside [Run.Borrow] or [Run.Exclusively].
type Driver[T any] interface {
	// Admit returns an error if the settings cannot solve the epoch, which then does not start.
	Admit(next *Config[T]) error
	// Solve works on the epoch until it has a verified answer or there is no hope of one.
	Solve(r *Run[T]) Ending
}

// An OffPoolDriver is a [Driver] that can tell when blocks need not be chosen for sweeping.
type OffPoolDriver[T any] interface {
	// AvoidsPool reports whether the epoch will most likely be solved without sweeps of its blocks.
	AvoidsPool(next *Config[T]) bool
}

// A Driven problem has a driver of its own. Any other is relaxed on the pool.
type Driven[T any] interface {
	// Driver returns the driver for an epoch of e. That is previous, the last epoch's,
	// if it is of the right kind. In epoch 0 previous is nil.
	Driver(e *Engine[T], previous Driver[T]) Driver[T]
}

func (e *Engine[T]) driverFor(p problem.Problem[T], last *Run[T]) Driver[T] {
	driven, ok := p.(Driven[T])
	switch {
	case !ok:
		return Relaxer[T]{e}
	case last == nil:
		return driven.Driver(e, nil)
	}
	return driven.Driver(e, last.driver)
}

// Relaxer is the [Driver] that sweeps, and accelerates the sweeps if they are slow.
type Relaxer[T any] struct{ Engine *Engine[T] }

// Admit implements [Driver].
func (d Relaxer[T]) Admit(next *Config[T]) error {
	switch s := d.Engine.Settings(); {
	case s.Executor != nil:
		return errClusterIsLinear
	case !s.AllowRelaxation():
		return errors.New("a Krylov method, factors, multigrid or a preconditioner needs a linear system")
	case s.ErrorTolerance > 0 || s.AbsoluteTolerance > 0:
		return errors.New("the error tolerance and the absolute tolerance are for linear systems; this operator has Tolerance and RelativeTolerance")
	case s.Acceleration == spec.Anderson && !isReal[T]():
		return errors.New("only an operator on float64 can have Anderson acceleration")
	case !next.shape.Relaxable && (s.Method == spec.SOR || s.Omega != 0 && s.Omega != 1):
		return errors.New("this operator takes no relaxation factor")
	}
	return nil
}

func isReal[T any]() bool {
	_, is := any((*T)(nil)).(*float64)
	return is
}

// Solve implements [Driver].
func (Relaxer[T]) Solve(r *Run[T]) Ending {
	c, err := r.RelaxLocally(cmp.Or(r.engine.settings.Omega, 1))
	if err != nil {
		return Failed(err)
	}
	if c.SolvedLocally() {
		return Ending{Status: spec.Converged}
	}
	plan, warm := r.PlanRelaxation(c.Omega, ""), r.WarmStart()
	if s := &r.engine.settings; s.Method == spec.Auto && s.Acceleration != spec.NoAcceleration {
		plan.Accelerate = true
	}
	end := r.Relax(c, plan)
	if warm.Inherited && (end.Status == spec.Stalled || end.Status == spec.Diverged && !warm.Verified) {
		// The fault may lie with the values that the last epoch left.
		if c, err = r.StartFrom(r.Start); err != nil {
			return Failed(err)
		}
		end = r.Relax(c, plan)
	}
	return end
}

// Drive has the epoch's driver work on it until it ends. It, or [Run.DriveWith], must
// be called exactly once.
func (r *Run[T]) Drive() {
	if timeout := r.engine.settings.Timeout; timeout > 0 {
		limited, cancel := context.WithDeadline(context.Background(), r.began.Add(timeout))
		defer cancel()
		defer r.Within(limited)()
	}
	r.DriveWith(func(d Driver[T]) Ending { return d.Solve(r) })
}

// DriveWith is [Run.Drive] with other work for the driver than a solve, and no timeout.
func (r *Run[T]) DriveWith(work func(Driver[T]) Ending) {
	defer r.engine.running.Done()
	// Should work panic or end the goroutine, nobody may be left waiting or working.
	end := Ending{spec.Canceled, errAbandoned}
	defer func() {
		r.epoch.Pause()
		r.conclude(end)
	}()
	switch end = work(r.driver); {
	case errors.Is(end.Cause, problem.ErrInterrupted):
		end = Interrupted(r.ctx)
		r.dropStaleBest()
	case end.Status == spec.Diverged:
		r.epoch.Pause()
		r.restoreBest() // so that the next epoch does not start from values that blew up
	}
}

var errAbandoned = errors.New("the solve was abandoned")

// FirstCheckpoint verifies the state with which the epoch began, and counts the time
// so far as set-up. If an unfinished epoch left values that are far off, it restarts.
func (r *Run[T]) FirstCheckpoint() (*Checkpoint[T], error) {
	c, err := r.Verify()
	if warm := r.WarmStart(); warm.Inherited && !warm.Verified && !errors.Is(err, ErrEpochOver) && r.ctx.Err() == nil && (err != nil || !(c.Residual < divergence)) {
		c, err = r.StartFrom(r.Start)
	}
	r.EndSetup()
	return c, err
}

// EndSetup counts the time so far as set-up.
func (r *Run[T]) EndSetup() { r.update(func() { r.report.Setup = time.Since(r.began) }) }

// StartFrom gives every participant a new value, so that nothing is left of the last
// epoch's state, and verifies the result.
func (r *Run[T]) StartFrom(value func(i int) T) (*Checkpoint[T], error) {
	x := make([]T, r.shape.Nodes)
	for i := range x {
		if r.Roster.Has(i) {
			x[i] = value(i)
		} else {
			x[i] = r.Problem.Bottom(i)
		}
	}
	r.update(func() { r.warm = WarmStart{threshold: r.warm.threshold} })
	r.epoch.Put(x)
	return r.Verify()
}

// dropStaleBest makes the newest values the result, though they have not been measured,
// if most of the epoch's sweeps came after its best checkpoint.
func (r *Run[T]) dropStaleBest() {
	done := r.sweepCount(r.epoch.Stats())
	r.update(func() {
		if r.best != nil && 2*r.best.sweeps < done {
			r.best = nil
		}
	})
}

// restoreBest puts back the best state that the epoch has verified.
func (r *Run[T]) restoreBest() {
	if best := r.Best(); best != nil {
		r.epoch.Put(best.state.Flat())
	}
}

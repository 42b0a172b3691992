package dynamic

import (
	"context"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

var (
	// ErrSuperseded is wrapped by the error of an epoch that a later one cut short.
	ErrSuperseded = engine.ErrSuperseded
	// ErrClosed is wrapped by the error of a change to a system that has been
	// closed, or whose context has ended.
	ErrClosed = engine.ErrClosed
)

// System is a running solver. All its methods are safe for concurrent use.
type System[T any] struct{ engine *engine.Engine[T] }

// Start begins epoch 0 on op, from x0, or from the operator's initial values if
// that is nil. The limits in the settings apply to each epoch. The system works
// until ctx ends or it is closed, and must be closed either way.
func Start[T any](ctx context.Context, op operators.Operator[T], x0 []T, settings *solver.Settings) (*System[T], error) {
	return start(ctx, op, x0, settings, nil)
}

func start[T any](ctx context.Context, op operators.Operator[T], x0 []T, settings *solver.Settings, journal *pool.Journal[T]) (*System[T], error) {
	resolved, err := driver.Resolve(settings)
	if err != nil {
		return nil, err
	}
	resolved.StaysOn, resolved.Spares = true, resolved.ExpectedGrowth
	e, run, err := engine.Start(ctx, problem.Unwrap(op), x0, resolved, journal)
	if err != nil {
		return nil, err
	}
	run.DriveInBackground()
	return &System[T]{e}, nil
}

// Apply starts an epoch with all the changes, taken in order, and supersedes the
// last one unless that has ended. It waits for no worker. If any change is bad it
// returns an error, and the system runs on as it was.
func (s *System[T]) Apply(changes ...Change) (*Epoch[T], error) {
	run, err := s.engine.Apply(unwrap(changes)...)
	if err != nil {
		return nil, err
	}
	run.DriveInBackground()
	return &Epoch[T]{run}, nil
}

// Step is [System.Apply] and [Epoch.Wait] in one, on the caller's goroutine, which spares a
// short epoch two handovers. If ctx ends first, the epoch is canceled; its changes stand.
func (s *System[T]) Step(ctx context.Context, changes ...Change) (*Snapshot[T], error) {
	run, err := s.engine.Apply(unwrap(changes)...)
	if err != nil {
		return nil, err
	}
	defer run.Within(ctx)()
	run.Drive()
	return snapshot(run)
}

// Epoch returns the latest epoch.
func (s *System[T]) Epoch() *Epoch[T] { return &Epoch[T]{s.engine.Current()} }

// Snapshot returns the latest state at once. While its epoch runs, the state is not
// verified: the status is empty and the residual NaN.
func (s *System[T]) Snapshot() *Snapshot[T] {
	snap, _ := snapshot(s.engine.Current()) // the status tells as much as the error
	return snap
}

// Partition returns the blocks of the latest epoch.
func (s *System[T]) Partition() *blockpart.Partition {
	run := s.engine.Current()
	return (*blockpart.Partition)(run.Layout().Resized(run.Size()))
}

// Close cancels the latest epoch and returns when every worker has stopped. It may
// be called again, but not from a monitor or an operator's function.
func (s *System[T]) Close() { s.engine.Close() }

// Epoch is a handle on one epoch. Its result lasts as long as the handle does.
type Epoch[T any] struct{ run *engine.Run[T] }

// Number counts epochs from 0.
func (e *Epoch[T]) Number() int { return e.run.Number }

// Wait returns the epoch's verified answer. If it ends without one, Wait returns the
// best state that it measured and an error that wraps solver.ErrNotConverged, and
// [ErrSuperseded] if that is why. If ctx ends first, Wait returns only its error,
// and the epoch goes on. A monitor must not call it, since epochs wait for the monitor.
func (e *Epoch[T]) Wait(ctx context.Context) (*Snapshot[T], error) {
	if !e.run.Await(ctx) {
		return nil, ctx.Err()
	}
	return snapshot(e.run)
}

// Snapshot is a state of one epoch. It never changes, and shares its memory with
// other snapshots wherever the state has not moved. Those of one epoch share their
// History and Timeline too, which must not be modified.
type Snapshot[T any] struct {
	Epoch        int
	Participants int // the number of nodes that take part
	solver.Report

	outcome *engine.Outcome[T]
}

// X returns a fresh copy of the state, by node.
func (s *Snapshot[T]) X() []T { return s.outcome.AppendX(nil) }

// AppendX appends the state to dst and returns the result. With dst[:0] of enough
// capacity it fills the caller's slice, and allocates nothing.
func (s *Snapshot[T]) AppendX(dst []T) []T { return s.outcome.AppendX(dst) }

// Len returns the number of nodes, whether or not they take part.
func (s *Snapshot[T]) Len() int { return s.outcome.Len() }

// At returns the state of node i, without copying that of the others. It panics if there
// is no such node.
func (s *Snapshot[T]) At(i int) T { return s.outcome.At(i) }

func snapshot[T any](run *engine.Run[T]) (*Snapshot[T], error) {
	out, err := run.Outcome()
	snap := &Snapshot[T]{Epoch: out.Epoch, Participants: out.Participants, outcome: &out}
	snap.Report = out.Report
	return snap, err
}

package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/solver/spec"
)

// Run is one epoch, from its change to its verdict. It is safe for concurrent use.
type Run[T any] struct {
	Config[T]
	engine *Engine[T]
	driver Driver[T]
	epoch  *pool.Epoch[T]
	began  time.Time
	ctx    context.Context
	cancel context.CancelCauseFunc
	done   chan struct{}
	ended  atomic.Bool // done is closed, or about to be
	// extraUpdates of single nodes were made outside the pool. uncountedUpdates were made
	// in it on the last epoch's budget, and are no part of this one's limit.
	extraUpdates, uncountedUpdates atomic.Int64
	callsBefore                    int64                   // the engine's count when the epoch began
	tightening                     atomic.Pointer[float64] // see [Run.Tighten]; nil is 1

	mu      sync.Mutex // guards the fields below, which no longer change once done is closed
	report  spec.Report
	history history
	stage   string
	// Once a driver counts the iterations, in steps, late sweeps are no longer added.
	driverCounts bool
	steps        int
	best         *Checkpoint[T]
	provisional  bool  // see RequireConfirmation
	fault        error // of the user's monitor
	warm         WarmStart
	ending       Ending
	final        pool.State[T]
}

// WarmStart is what an epoch knows of the state that it begins with.
type WarmStart struct {
	// Inherited says that the state is the last epoch's, and not the starting values.
	Inherited bool
	// Verified says that it was an answer to that epoch, and Answer is then its reading.
	Verified bool
	Answer   problem.Reading

	threshold float64 // under which the blocks went to sleep, or 0 if they were not swept
}

func (e *Engine[T]) newRun(config Config[T], driver Driver[T], began time.Time) *Run[T] {
	s := e.settings
	r := &Run[T]{Config: config, engine: e, driver: driver, began: began, done: make(chan struct{})}
	r.ctx, r.cancel = context.WithCancelCause(e.ctx)
	r.report = spec.Report{Method: s.Method, Acceleration: spec.NoAcceleration, Schedule: s.Schedule, Workers: e.team.Size(), Kernel: string(kernel.Portable)}
	r.callsBefore = e.calls.Components()
	if !e.recording { // a journal has only whole sweeps
		e.calls.Until(r.ctx)
	}
	if config.shape.Vector {
		r.report.Kernel = string(e.kernel)
	}
	return r
}

// callsUser reports whether F is a user's function.
func (r *Run[T]) callsUser() bool {
	_, calls := r.Problem.(problem.Caller[T])
	return calls
}

// Context is done when the epoch is canceled, out of time or over.
func (r *Run[T]) Context() context.Context { return r.ctx }

// Layout returns the epoch's blocks.
func (r *Run[T]) Layout() *halo.Layout { return r.epoch.Layout() }

// BuildBlocks builds the sweeper of every block now, and not when it is first swept.
func (r *Run[T]) BuildBlocks() { r.epoch.BuildAll() }

// Within makes the epoch end with ctx too, until the result is called.
func (r *Run[T]) Within(ctx context.Context) (stop func() bool) {
	cancel := func() { r.cancel(Explained(ctx.Err().Error(), ctx.Err(), context.Cause(ctx))) }
	if ctx.Err() != nil {
		cancel()
	}
	return context.AfterFunc(ctx, cancel)
}

// WarmStart returns what is known of the state with which the epoch began.
func (r *Run[T]) WarmStart() WarmStart {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.warm
}

// warmStart returns what the next epoch may reuse from this finished one: its state,
// and whether that was verified. An epoch that restarts reuses neither.
func (r *Run[T]) warmStart(next *pendingEpoch[T]) WarmStart {
	w := r.warm
	w.Verified, w.Inherited = r.ending.Status == spec.Converged && !next.restarted, !next.restarted
	return w
}

// update changes the guarded fields, unless the epoch has ended.
func (r *Run[T]) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ending.Status == "" {
		change()
	}
}

// Describe lets a driver edit the report, unless the epoch has ended.
func (r *Run[T]) Describe(edit func(*spec.Report)) { r.update(func() { edit(&r.report) }) }

// Best returns the best checkpoint so far, or nil if there is none or the epoch has ended.
func (r *Run[T]) Best() (best *Checkpoint[T]) {
	r.update(func() { best = r.best })
	return best
}

// RequireConfirmation says that the driver has tests of its own. A verified state is
// then an answer only if the driver also returns Converged.
func (r *Run[T]) RequireConfirmation() { r.update(func() { r.provisional = true }) }

// supersede ends the epoch, if it still runs, because the next one begins.
func (r *Run[T]) supersede() {
	select {
	case <-r.done:
	default:
		r.conclude(Ending{spec.Superseded, Explained(fmt.Sprintf("epoch %d was superseded before an answer was verified", r.Number), ErrSuperseded)})
	}
}

// conclude ends the epoch with the best state that has been verified. Only the first
// call counts. It does not wait for the driver.
func (r *Run[T]) conclude(end Ending) {
	r.update(func() {
		switch verified := r.best != nil && r.best.Converged(); {
		case r.fault != nil:
			end = Failed(r.fault)
		case verified && r.best.Fault != nil:
			end = Failed(r.best.Fault)
		case verified && (!r.provisional || end.Status == spec.Converged):
			end, r.warm.Answer = Ending{Status: spec.Converged}, r.best.Total
		case end.Status == spec.Converged:
			end = Endf(spec.Stalled, "the answer did not pass verification")
		}
		stats, report := r.epoch.Stats(), &r.report
		report.Status, report.Residual, report.ErrorBound = end.Status, math.NaN(), math.Inf(1)
		if r.best == nil {
			r.final = r.epoch.State()
		} else {
			r.final, report.Residual, report.ErrorBound = r.best.state, r.best.Residual, r.best.ErrorBound
		}
		report.Iterations = int(math.Ceil(r.iterations(stats)))
		if r.callsUser() {
			nodes := int64(max(1, r.Participants()))
			report.Evaluations = int((r.engine.calls.Components() - r.callsBefore + nodes - 1) / nodes)
		}
		if report.Method.Relaxes() && report.Acceleration != spec.Anderson {
			report.Pseudocycles = stats.Pseudocycles
		}
		// Blocks are built by the workers that first sweep them, side by side.
		elapsed, team := time.Since(r.began), r.engine.team
		builders := max(1, min(team.Size(), team.Threads(), report.Blocks))
		report.Setup = min(elapsed, report.Setup+stats.Building/time.Duration(builders))
		report.Solve = elapsed - report.Setup
		report.History = slices.Clip(r.history.samples)
		r.ending, r.best = end, nil
		r.ended.Store(true)
		close(r.done)
	})
	r.cancel(nil)
}

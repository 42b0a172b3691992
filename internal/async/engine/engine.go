package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/solver/spec"
)

// Engine is a team and the problem that it is working on. It is safe for concurrent use.
type Engine[T any] struct {
	ctx       context.Context
	settings  Settings
	kernel    kernel.Kind
	team      *par.Team
	iteration *pool.Iteration[T]
	executor  Executor[T] // or nil
	recording bool
	cut       atomic.Pointer[knownCut]
	calls     problem.Calls // of the functions of every [problem.Caller]

	mu      sync.Mutex // one change at a time
	closed  bool
	current atomic.Pointer[Run[T]]
	running sync.WaitGroup // calls of Drive that are due or under way
	// vacancy is &vacant while a goroutine waits for an epoch to drive, and then that epoch.
	vacancy atomic.Pointer[Run[T]]
	vacant  Run[T]

	monitorLock sync.Mutex // the drivers of two epochs may overlap

	// verifyLock guards the verifier, and whatever a driver keeps between epochs. It is
	// a channel so that waiting for it can end with the epoch. It is never held during
	// sweeps, which might be stuck in a user's function.
	verifyLock chan struct{}
	verifier   verifier[T]
	local      localMemory
}

// Start returns an engine in epoch 0, which the caller must drive. The settings come from
// [Resolve]. A nil start stands for the problem's initial values. With a journal, the run is recorded.
func Start[T any](ctx context.Context, p problem.Problem[T], start []T, settings Settings, journal *pool.Journal[T]) (*Engine[T], *Run[T], error) {
	kind, err := kernel.Choose()
	if err != nil {
		return nil, nil, err
	}
	executor, err := executorFor[T](settings.Executor)
	if err != nil {
		return nil, nil, err
	}
	if journal != nil {
		if !settings.AllowRelaxation() || settings.Acceleration == spec.Anderson || settings.ErrorTolerance > 0 || settings.Executor != nil {
			return nil, nil, errors.New("only plain relaxation in one process can be recorded: nothing else has a schedule")
		}
		if settings.Method == spec.Auto {
			settings.Method = spec.GaussSeidel
		}
	}
	if settings.Faults().Any() && settings.Method == spec.Auto && p != nil {
		settings.Method = methodUnderFaults(p.Shape())
	}
	e := &Engine[T]{
		ctx: ctx, settings: settings, kernel: kind, executor: executor, recording: journal != nil,
		team: par.NewTeam(settings.Workers), verifyLock: make(chan struct{}, 1),
	}
	var observe pool.Observer
	if settings.Timeline {
		observe = func(worker, block int, begin, end time.Time) { e.current.Load().Observe(worker, block, begin, end) }
	}
	e.iteration = pool.NewIteration(e.team, journal, observe)
	e.iteration.Suffer(settings.Faults())
	run, err := e.Apply(Replace[T]{p}, reserve(settings.Spares), Restart[T]{Start: start}, Repartition{(*halo.Layout)(settings.Partition), settings.Blocks})
	if err != nil {
		e.team.Close()
		return nil, nil, err
	}
	run.awaitExecutor()
	return e, run, nil
}

// Settings returns the resolved settings, which must not be modified.
func (e *Engine[T]) Settings() *Settings { return &e.settings }

// Team returns the workers, on which a driver runs its parallel phases.
func (e *Engine[T]) Team() *par.Team { return e.team }

// Current returns the latest epoch.
func (e *Engine[T]) Current() *Run[T] { return e.current.Load() }

// Recording reports whether the engine was started with a journal.
func (e *Engine[T]) Recording() bool { return e.recording }

// Recorded returns the journal so far, and the state that it leads to. Workers sweep on while a vector
// is verified, so fewer entries may lead to the latest epoch's answer. If it has none, answered counts all.
func (e *Engine[T]) Recorded() (entries []pool.Entry[T], state pool.State[T], answered int) {
	out, _ := e.Current().Outcome()
	entries, state = e.iteration.Recorded()
	if out.Status != spec.Converged {
		return entries, state, len(entries)
	}
	return entries, state, out.state.Entries
}

// Apply starts an epoch with all the changes, which the caller must drive, or
// returns an error and changes nothing.
func (e *Engine[T]) Apply(changes ...Change) (*Run[T], error) {
	began := time.Now()
	e.mu.Lock()
	defer e.mu.Unlock()
	last := e.current.Load()
	if e.closed {
		return nil, ErrClosed
	}
	if err := e.ctx.Err(); err != nil && last != nil {
		return nil, fmt.Errorf("%w: %w", ErrClosed, err)
	}
	next := newPendingEpoch(last)
	next.mayHaveSpares = e.allowsSpares()
	for _, change := range changes {
		if err := next.add(change); err != nil {
			return nil, err
		}
	}
	if err := next.complete(); err != nil {
		return nil, err
	}
	if caller, ok := next.Problem.(problem.Caller[T]); ok && next.Replaced {
		next.Problem = caller.WithCalls(&e.calls)
	}
	driver := e.driverFor(next.Problem, last)
	if err := driver.Admit(&next.Config); err != nil {
		return nil, err
	}

	if next.workers != nil {
		e.team.Resize(int(*next.workers))
	}
	plan := e.poolPlan(next, last, driver)
	run := e.newRun(next.Config, driver, began)
	if last != nil {
		last.supersede()
		run.warm = last.warmStart(next)
	}
	run.epoch = e.iteration.Install(plan)
	run.report.Blocks, run.report.Setup = plan.Layout.Blocks(), time.Since(began)
	e.running.Add(1)
	e.current.Store(run)
	return run, nil
}

// Close ends the current epoch and waits for every goroutine.
func (e *Engine[T]) Close() {
	e.mu.Lock()
	e.closed = true
	e.mu.Unlock()
	e.current.Load().cancel(nil)
	e.running.Wait()
	e.team.Close()
}

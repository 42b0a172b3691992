package engine

import (
	"context"

	"github.com/asolve/asolve/internal/base/par"
)

// Waking a thread takes longer than a small epoch does, and so does growing a new goroutine's
// stack. Epochs tend to follow each other closely, so the goroutine that has driven one looks
// for the next for a moment before it ends, and whoever waits for one spins before it parks.

// DriveInBackground is [Run.Drive] on another goroutine.
func (r *Run[T]) DriveInBackground() {
	e := r.engine
	if e.vacancy.CompareAndSwap(&e.vacant, r) {
		return
	}
	e.running.Go(func() {
		for next := r; next != nil; next = e.awaitRun() {
			next.Drive()
		}
	})
}

// awaitRun returns the epoch that is handed to the caller within [par.SpinTime], or nil.
func (e *Engine[T]) awaitRun() *Run[T] {
	if e.team.Threads() == 1 || !e.vacancy.CompareAndSwap(nil, &e.vacant) {
		return nil
	}
	par.Spin(par.SpinTime, func() bool { return e.vacancy.Load() != &e.vacant })
	if r := e.vacancy.Swap(nil); r != &e.vacant {
		return r
	}
	return nil
}

// Await returns when the epoch has ended, or ctx has. It reports whether the epoch has.
func (r *Run[T]) Await(ctx context.Context) (ended bool) {
	if r.engine.team.Threads() > 1 && par.Spin(3*par.SpinTime, r.ended.Load) {
		return true
	}
	select {
	case <-r.done:
	case <-ctx.Done():
	}
	return r.ended.Load()
}

package engine

import (
	"cmp"
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A Workspace is the state as one vector, lent to a method that does not run on the pool.
type Workspace[T any] struct {
	// X is the method's to change, until it has been stored. Nodes that do not
	// take part must keep their values.
	X []T
	// Start is the checkpoint of X as it was lent, or nil.
	Start *Checkpoint[T]

	run    *Run[T]
	stored bool
}

// Borrow pauses the workers and, within [Run.Exclusively], lends work the best state so far, or
// the current one if there has been no checkpoint. What work does not store is lost.
func (r *Run[T]) Borrow(work func(w *Workspace[T]) error) error {
	r.epoch.Pause()
	return r.Exclusively(func() error {
		v, best, state := &r.engine.verifier, r.Best(), r.epoch.State()
		if best != nil {
			state = best.state
		}
		if len(v.x) != r.shape.Nodes {
			v.x, v.state = hugepage.Make[T](r.shape.Nodes), pool.State[T]{}
		}
		if !r.fromZero || v.epoch != nil { // or else the new vector holds the state already
			v.load(r.engine.teamFor(r.shape), state, v.unloaded(state), false)
		}
		v.epoch = cmp.Or(v.epoch, r.epoch)
		v.state = pool.State[T]{} // the next measurement starts afresh, unless X is stored
		return work(&Workspace[T]{X: v.x, Start: best, run: r})
	})
}

// unloaded marks the blocks of a state that x is not known to hold.
func (v *verifier[T]) unloaded(state pool.State[T]) []bool {
	marked := make([]bool, state.Layout().Blocks())
	for b := range marked {
		marked[b] = !v.stored && !v.hasMeasured(state, b) || !state.Same(v.state, b)
	}
	return marked
}

// Judge returns the criterion's verdict on X, without storing X in the pool.
func (w *Workspace[T]) Judge() (*Checkpoint[T], error) { return w.run.Criterion().Judge(w.X) }

// Offer measures X, and stores it if it passes.
func (w *Workspace[T]) Offer() (*Checkpoint[T], error) {
	c, err := w.Judge()
	if err != nil || !c.Converged() {
		return c, err
	}
	return c, w.store(c)
}

// Store stores X with the driver's own reading of all its nodes, and its verdict.
func (w *Workspace[T]) Store(total problem.Reading, verdict problem.Verdict) error {
	err := w.store(&Checkpoint[T]{Verdict: verdict, Total: total, Readings: make([]problem.Reading, w.run.Layout().Blocks())})
	w.run.engine.verifier.stored = err == nil
	return err
}

// Commit measures X and stores it, whatever the verdict.
func (w *Workspace[T]) Commit() (*Checkpoint[T], error) {
	c, err := w.Judge()
	if err != nil {
		return nil, err
	}
	return c, w.store(c)
}

// Show lets snapshots see X as it is, with no verdict. The method may go on changing it.
func (w *Workspace[T]) Show() { w.run.epoch.Put(w.X) }

// store makes X, which c has just judged, the pool's state.
func (w *Workspace[T]) store(c *Checkpoint[T]) error {
	r, v := w.run, &w.run.engine.verifier
	state, ok := r.epoch.Put(w.X)
	if !ok {
		return ErrEpochOver
	}
	c.state, c.disturbed = state, slices.Repeat([]bool{true}, len(c.Readings))
	v.epoch, v.roster, v.state, v.readings = r.epoch, r.Roster, state, c.Readings
	v.tilings, w.stored = nil, true
	r.update(func() { r.warm.threshold = 0 })
	r.record(c)
	return nil
}

// forget notes that the marked blocks of x are no longer those that were measured.
func (v *verifier[T]) forget(marked []bool) {
	v.stored = false
	if len(v.readings) != len(marked) {
		return // under another layout, nothing is reused
	}
	v.readings = slices.Clone(v.readings) // a checkpoint shares them
	for b, mark := range marked {
		if mark {
			v.readings[b] = nil
		}
	}
}

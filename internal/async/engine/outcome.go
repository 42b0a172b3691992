package engine

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/solver/spec"
)

// Outcome is a state of one epoch and what is known of it. It never changes.
type Outcome[T any] struct {
	spec.Report
	Epoch, Participants int

	size  int // the nodes, without spares
	state pool.State[T]
	// finished returns the answer of a [problem.Finisher], and is nil for any other problem.
	finished func() []T
}

// Outcome returns the result of an epoch that has ended, with an error unless it
// converged. Until then it returns the newest state, with no status and no error.
func (r *Run[T]) Outcome() (Outcome[T], error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	out := Outcome[T]{Report: r.report, Epoch: r.Number, Participants: r.Participants(), size: r.Size(), state: r.final}
	if r.ending.Status == "" {
		out.Residual, out.ErrorBound, out.Timeline, out.state = math.NaN(), math.Inf(1), nil, r.epoch.State()
		out.Levels = nil // they are still being written
	}
	if finisher, ok := r.Problem.(problem.Finisher[T]); ok {
		state, size := out.state, out.size
		out.finished = sync.OnceValue(func() []T {
			x := state.Flat()
			finisher.Finish(x)
			return x[:size]
		})
	}
	return out, r.ending.Err()
}

// Len returns the number of nodes.
func (o *Outcome[T]) Len() int { return o.size }

// At returns the value of node i.
func (o *Outcome[T]) At(i int) T {
	if i < 0 || i >= o.size {
		panic(fmt.Sprintf("node %d is not one of the %d nodes", i, o.size))
	}
	if o.finished != nil {
		return o.finished()[i]
	}
	layout := o.state.Layout()
	b := layout.Owner(i)
	k, _ := layout.Block(b).Find(i)
	return o.state.Block(b)[k]
}

// AppendX appends the values of all nodes to dst.
func (o *Outcome[T]) AppendX(dst []T) []T {
	if o.finished != nil {
		return append(dst, o.finished()...)
	}
	if dst == nil {
		dst = hugepage.Make[T](o.Len())[:0]
	}
	from, layout := len(dst), o.state.Layout()
	dst = slices.Grow(dst, o.Len())[:from+o.Len()]
	for b := range layout.Blocks() {
		halo.Place(dst[from:], o.state.Block(b), layout.Block(b).Below(o.size))
	}
	return dst
}

// TakeX returns the values of an outcome of e, which has no further use for them. Where
// it can, it hands over the vector that was verified in place of a copy.
func (e *Engine[T]) TakeX(o *Outcome[T]) []T {
	if o.finished != nil {
		return o.finished()
	}
	if slices.Contains(e.verifier.unloaded(o.state), true) {
		return o.AppendX(nil)
	}
	return e.verifier.x
}

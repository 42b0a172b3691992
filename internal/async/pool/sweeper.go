package pool

import (
	"errors"
	"time"
)

// Sweeper is a block's private copy of its nodes and halo, with the means to
// update them. One worker uses it at a time.
type Sweeper[T any] interface {
	// Reads returns the nodes of the halo, in increasing order. It never changes.
	Reads() []int32
	// Halo returns the halo's values. The pool overwrites those that have moved.
	Halo() []T
	// Load sets the block's own values, given in the order of its nodes.
	Load(own []T)
	// Store is the inverse of Load.
	Store(own []T)
	// Sweep updates each node once, and returns the size of the step that they
	// asked for: a mean or a maximum over the nodes, and 0 at a fixed point.
	// After an error or a step that is not finite, the values are discarded.
	Sweep(rule Rule) (step float64, err error)
	// Order returns the block's nodes, counted from 0 within it, in the order of a sweep.
	Order() []int32
}

// A Reviser is a [Sweeper] that can adapt a finished sweep to newer input, at much less
// than the cost of another. It is for iterations that stale input can make diverge.
type Reviser interface {
	// Revise is called between Sweep and Store if the halo has changed since Sweep.
	// It is never called in a synchronous pass, or while a [Journal] records.
	Revise()
}

// Rule is what the pool passes on to every sweep.
type Rule struct {
	Omega  float64 // the relaxation factor
	Jacobi bool    // read the values from before the sweep, and not the newest
	Scale  float64 // the typical size of a value, to keep squares in range
	// Momentum is β in x⁺ = F(x) + β(F(x) − x⁻), where x⁻ is the value before x. Only a
	// user's map on numbers obeys it, under Jacobi's rule, and it is never recorded.
	Momentum float64
}

// Tuning says how the blocks of an epoch are swept.
type Tuning struct {
	Rule
	// Sweeps is the most sweeps in one activation. It ends sooner when the step
	// has shrunk to the fraction Reduction of the first.
	Sweeps    int
	Reduction float64
	// Threshold is the largest step that is not published: the block sleeps instead.
	Threshold float64
	// Ordered makes neighbouring blocks take turns where they can, as over-relaxation needs.
	// The plan must have no stages.
	Ordered bool
	// Sync leaves the sweeps to [Epoch.Pass], which runs them between barriers.
	Sync bool
	// MaxWait, if positive, bounds how long [Epoch.Pass] waits for other workers.
	MaxWait time.Duration
}

// ErrNotFinite is the fault of a block whose step overflowed or is NaN.
var ErrNotFinite = errors.New("the values are no longer finite")

package pool

import (
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/halo"
)

// Journal puts all that changes an iteration's state into one order. To that end
// workers gather and commit under its lock; they still sweep at the same time.
// The zero value is ready.
type Journal[T any] struct {
	mu      sync.Mutex
	entries []Entry[T]
}

// Entry is one event. Exactly one of its fields is set.
type Entry[T any] struct {
	Activation *Activation
	Epoch      any // the [Plan.Tag] of an epoch that starts
	Put        []T // the values that [Epoch.Put] gave to all nodes
}

// Activation is some sweeps of a block that were committed.
type Activation struct {
	Own      halo.Nodes
	Order    []int32 // see [Sweeper]
	Rule     Rule
	Sweeps   int
	Gathered int // the halo held the state after this many entries
}

// Recorded returns the journal so far, and the state that it leads to.
func (it *Iteration[T]) Recorded() ([]Entry[T], State[T]) {
	it.journal.mu.Lock()
	defer it.journal.mu.Unlock()
	return slices.Clip(it.journal.entries), it.current.Load().State()
}

package pool

import (
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/base/halo"
)

// Journal records every change of an iteration's state in one order, for replay. To that end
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

// Activation is some sweeps of a block that were committed. One of no sweeps stands
// for a sweep that changed nothing, or would have, and counted towards a pseudocycle;
// it has no order and no rule.
type Activation struct {
	Own      halo.Nodes
	Order    []int32 // see [Sweeper]
	Rule     Rule
	Sweeps   int
	Gathered int // the halo held the state after this many entries
	// Late lists the parts of the halo that were older than that, through [Faults].
	Late []LateRead
}

// A LateRead says that a halo held the values that some nodes had after so many entries.
type LateRead struct {
	Source   halo.Nodes
	Gathered int
}

// noteIdle records an activation of no sweeps. The caller holds the journal's lock.
func (e *Epoch[T]) noteIdle(b *block[T], gathered gatherPoint) {
	if journal := e.it.journal; !b.retired.Load() {
		journal.entries = append(journal.entries, Entry[T]{Activation: &Activation{Own: b.own, Gathered: gathered.entries, Late: gathered.late}})
	}
}

// noteSleepers records an idle activation for each of the blocks that have slept through a pseudocycle.
func (e *Epoch[T]) noteSleepers(cycle uint64) {
	for _, b := range e.blocks {
		if b.pseudocycle.Load() != cycle+1 {
			e.noteIdle(b, gatherPoint{entries: len(e.it.journal.entries)})
		}
	}
}

// Recorded returns the journal so far, and the state that it leads to.
func (it *Iteration[T]) Recorded() ([]Entry[T], State[T]) {
	it.journal.mu.Lock()
	defer it.journal.mu.Unlock()
	return slices.Clip(it.journal.entries), it.current.Load().newest()
}

package pool

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// Iteration is the blocks of one problem as they pass from epoch to epoch. It is
// safe for concurrent use.
type Iteration[T any] struct {
	team    *par.Team
	journal *Journal[T]
	observe Observer
	origin  time.Time
	// network is nil, and slowdown at most 1, unless there are such [Faults].
	network  *network[T]
	slowdown float64

	mu        sync.Mutex // orders Install with the changes that an epoch's driver makes
	recycling bool       // some plan has asked for it
	current   atomic.Pointer[Epoch[T]]
	tuning    atomic.Pointer[Tuning] // nil while paused
	turn      atomic.Uint64          // counts the stages begun; modulo their number, it is the present one
	passes    atomic.Uint64          // counts the asynchronous passes completed
	paces     []pace                 // by worker
	deal      par.Deal               // of the present stage's blocks
}

// An Observer is told of every activation, by the worker that made it.
type Observer func(worker, block int, begin, end time.Time)

// NewIteration returns a paused iteration that runs as the team's background work.
// The journal and the observer may be nil. Of several iterations on one team, all but
// the last to be resumed must be paused.
func NewIteration[T any](team *par.Team, journal *Journal[T], observe Observer) *Iteration[T] {
	it := &Iteration[T]{team: team, journal: journal, observe: observe, origin: time.Now(), deal: par.NewDeal(team.Threads())}
	it.paces = make([]pace, team.Threads())
	it.turn.Store(1)
	team.SetBackground(it)
	return it
}

// Plan describes an epoch.
type Plan[T any] struct {
	// Layout, if it is not the very one of the last epoch, renews every block.
	Layout *halo.Layout
	// Touched lists the blocks whose rows, or whose nodes' values, are new.
	Touched []bool
	// Build makes a block's sweeper when it is first needed. It may reuse the
	// previous one, which nobody else uses, unless that is nil.
	Build func(own halo.Nodes, previous Sweeper[T]) Sweeper[T]
	// Start, unless nil, edits the values of each renewed block. Nodes that are new hold zeros.
	Start func(own halo.Nodes, values []T)
	// Recycle promises that no earlier State will be read again, so that the memory of its
	// values can serve this epoch. Every block must be touched. From then on Install waits
	// for the sweeps of the blocks that it retires, so no sweep may be able to hang.
	Recycle bool
	// Stages, if not nil, orders a pass. Every block must be in some stage, and may be
	// in several. By default there is one stage of all blocks.
	Stages []Stage
	// Colours, if not nil, has a number from 0 for each block. In a synchronous pass the
	// blocks of one stage and colour sweep together. By default even blocks go before odd ones.
	Colours []int
	// Tag identifies the epoch in the journal.
	Tag any
}

// A Stage is the blocks from Lo up to Hi. Workers move on to the next stage as soon as
// all awake blocks of this one have been claimed; only a synchronous pass waits for them.
type Stage struct{ Lo, Hi int }

// Epoch is the iteration between two calls of Install, as seen by the one
// goroutine that drives it. Once it is superseded, its methods change nothing.
type Epoch[T any] struct {
	it        *Iteration[T]
	serial    int // counts the iteration's epochs
	layout    *halo.Layout
	mailboxes []mailbox[T]
	blocks    []*block[T]
	stages    []Stage
	colours   []int
	build     func(own halo.Nodes, previous Sweeper[T]) Sweeper[T]

	// These counters continue from the last epoch's, so that what a block recorded
	// then does not count now.
	rounds, pseudocycles atomic.Uint64
	// By these times all that was sent before the present round, and the present pseudocycle,
	// has arrived. They are 0 unless messages are late.
	roundTrip, expiry atomic.Int64

	atStart         Stats                           // the totals when the epoch was installed
	activationEnded chan struct{}                   // tells a waiting driver to look again
	waiting         atomic.Bool                     // the driver has nothing to do
	passContext     atomic.Pointer[context.Context] // that of the latest pass, if a worker is slow
}

// Install starts an epoch. Workers go on with the blocks that it leaves alone,
// and unless it recycles, it waits for none of them.
func (it *Iteration[T]) Install(plan Plan[T]) *Epoch[T] {
	it.mu.Lock()
	defer it.mu.Unlock()
	if it.journal != nil {
		it.journal.mu.Lock()
		defer it.journal.mu.Unlock()
		it.journal.entries = append(it.journal.entries, Entry[T]{Epoch: plan.Tag})
	}
	e, old := &Epoch[T]{it: it, layout: plan.Layout, colours: plan.Colours, build: plan.Build}, it.current.Load()
	e.activationEnded = make(chan struct{}, 1)
	if e.stages = plan.Stages; e.stages == nil {
		e.stages = []Stage{{0, plan.Layout.Blocks()}}
	}
	if it.network != nil {
		plan.Recycle = false // messages hold on to their versions
		e.expiry.Store(it.network.lastDue.Load())
	}
	it.recycling = it.recycling || plan.Recycle
	var renewed []*block[T]
	if old != nil && old.layout == plan.Layout {
		renewed = e.renew(old, plan)
	} else {
		renewed = e.repartition(old, plan)
	}
	if old != nil {
		e.serial = old.serial + 1
		// The old epoch's counters may yet advance once, and be read once more.
		e.rounds.Store(old.rounds.Load() + 2)
		e.pseudocycles.Store(old.pseudocycles.Load() + 2)
	}
	e.atStart = e.totals()
	it.current.Store(e)
	if it.tuning.Load() != nil {
		for _, b := range renewed {
			e.wake(b.mailbox)
			e.wakeReaders(b.mailbox)
		}
		it.team.Wake(len(renewed))
	}
	return e
}

// renew replaces the touched blocks, and shares the others with the old epoch.
func (e *Epoch[T]) renew(old *Epoch[T], plan Plan[T]) (renewed []*block[T]) {
	var overwritten []*block[T]
	e.mailboxes, e.blocks = old.mailboxes, slices.Clone(old.blocks)
	for k, past := range old.blocks {
		if !plan.Touched[k] {
			continue
		}
		b := e.newBlock(k)
		b.setStep(past.lastStep()) // the best estimate until it is swept
		idle := e.retire(past)
		if plan.Start != nil || !idle {
			overwritten = append(overwritten, b)
		}
		if idle {
			b.previous = past.previous
			if built := past.built.Load(); built != nil {
				b.previous = built.sweeper
			}
		}
		e.blocks[k], renewed = b, append(renewed, b)
	}
	for _, b := range overwritten {
		if plan.Recycle {
			b.mailbox.recycle()
		}
		b.mailbox.overwrite(func(values []T) {
			if plan.Start != nil {
				plan.Start(b.own, values)
			}
		})
	}
	return renewed
}

// retire ends the life of a block. If no worker is using it, it claims the block for
// ever, so that its sweeper can be handed on. A recycling iteration waits for that.
func (e *Epoch[T]) retire(b *block[T]) (claimed bool) {
	b.retired.Store(true)
	for !b.busy.CompareAndSwap(false, true) {
		if !e.it.recycling {
			return false
		}
		runtime.Gosched()
	}
	return true
}

// repartition retires all blocks, and copies their committed values to those of the
// new layout.
func (e *Epoch[T]) repartition(old *Epoch[T], plan Plan[T]) []*block[T] {
	var x []T
	if old != nil {
		for _, past := range old.blocks {
			e.retire(past)
		}
		x = old.newest().Flat()
		x = append(x, make([]T, max(0, e.layout.Len()-len(x)))...)
	}
	e.mailboxes, e.blocks = make([]mailbox[T], e.layout.Blocks()), make([]*block[T], e.layout.Blocks())
	var zeros []T
	for k := range e.blocks {
		b, first := e.newBlock(k), new(version[T])
		if plan.Start == nil && old == nil {
			zeros = hugepage.Resize(zeros, b.own.Len())
			first.values = zeros
			first.holders.Store(1) // all blocks share them, so nobody may reuse them
		} else {
			first.values = hugepage.Make[T](b.own.Len())
		}
		if old != nil {
			halo.Pick(first.values, x, b.own)
		}
		if plan.Start != nil {
			plan.Start(b.own, first.values)
		}
		first.number.Store(1)
		b.mailbox.head.Store(first)
		e.blocks[k] = b
	}
	return e.blocks
}

func (e *Epoch[T]) newBlock(k int) *block[T] {
	// Until the driver sets a budget, a block may take one sweep.
	b := &block[T]{number: int32(k), own: e.layout.Block(k), mailbox: &e.mailboxes[k]}
	b.budget.Store(1)
	return b
}

// Layout returns the epoch's blocks.
func (e *Epoch[T]) Layout() *halo.Layout { return e.layout }

// State returns the newest commit of every block. It copies no values.
func (e *Epoch[T]) State() State[T] {
	journal := e.it.journal
	if journal == nil {
		return e.newest()
	}
	journal.mu.Lock()
	defer journal.mu.Unlock()
	s := e.newest()
	s.Entries = len(journal.entries)
	return s
}

func (e *Epoch[T]) newest() State[T] {
	s := State[T]{layout: e.layout, versions: make([]*version[T], len(e.mailboxes))}
	for k := range e.mailboxes {
		s.versions[k] = e.mailboxes[k].hold()
	}
	return s
}

// Follows reports whether other, which may be nil, is the epoch just before e.
func (e *Epoch[T]) Follows(other *Epoch[T]) bool { return other != nil && other.serial+1 == e.serial }

// Unchanged reports whether block b has had the same rows since an earlier epoch.
func (e *Epoch[T]) Unchanged(since *Epoch[T], b int) bool {
	return since != nil && since.layout == e.layout && since.blocks[b] == e.blocks[b]
}

// Sources returns the blocks that block b reads, which are known once it is built.
func (e *Epoch[T]) Sources(b int) (sources []int32, known bool) {
	if built := e.blocks[b].built.Load(); built != nil {
		return built.sources, true
	}
	return nil, false
}

// BuildAll builds every block now, and not when it is first swept.
func (e *Epoch[T]) BuildAll() {
	e.it.team.Each(len(e.blocks), func(_, k int) {
		if b := e.blocks[k]; b.busy.CompareAndSwap(false, true) {
			e.ensureBuilt(b)
			e.release(b)
		}
	})
}

func (e *Epoch[T]) ifCurrent(change func()) {
	e.it.mu.Lock()
	defer e.it.mu.Unlock()
	if e.it.current.Load() == e {
		change()
	}
}

// SetBudget allows each block the given number of sweeps from now on, for each stage
// that it is in.
func (e *Epoch[T]) SetBudget(sweeps int64) {
	e.ifCurrent(func() {
		for k, b := range e.blocks {
			var budget int64
			for _, stage := range e.stages {
				if stage.Lo <= k && k < stage.Hi {
					budget += min(sweeps, math.MaxInt64-budget)
				}
			}
			b.budget.Store(budget)
		}
	})
}

// Resume starts the workers. It clears past faults, and wakes the blocks
// whose measured step exceeds the threshold.
func (e *Epoch[T]) Resume(tuning Tuning, steps []float64) {
	e.ifCurrent(func() {
		awake := 0
		for k, b := range e.blocks {
			b.fault.Store(nil)
			b.setStep(steps[k])
			if !(steps[k] <= tuning.Threshold) || tuning.Sync && tuning.Jacobi {
				b.mailbox.awake.Store(true)
			}
			if b.mailbox.awake.Load() {
				awake++
			}
		}
		e.it.tuning.Store(&tuning)
		e.it.team.SetBackground(e.it)
		if !tuning.Sync {
			e.restartPass(&tuning)
			e.it.team.Wake(max(0, awake-1))
		}
	})
}

// Pause lets no more activations begin.
func (e *Epoch[T]) Pause() { e.ifCurrent(func() { e.it.tuning.Store(nil) }) }

// Fewer values than this are copied before another worker could start.
const minSharedCopy = 1 << 16

// copiers returns the team that is to copy so many values, which may be nil.
func (e *Epoch[T]) copiers(values int) *par.Team {
	if values < minSharedCopy {
		return nil
	}
	return e.it.team
}

// Put overwrites the values of all nodes, and returns the state that this makes. It
// wakes nobody. It fails if the epoch has been superseded.
func (e *Epoch[T]) Put(x []T) (state State[T], ok bool) {
	e.ifCurrent(func() {
		state, ok = State[T]{layout: e.layout, versions: make([]*version[T], len(e.blocks))}, true
		if journal := e.it.journal; journal != nil {
			journal.mu.Lock()
			defer journal.mu.Unlock()
			journal.entries = append(journal.entries, Entry[T]{Put: slices.Clone(x)})
			state.Entries = len(journal.entries)
		}
		e.copiers(len(x)).Each(len(e.blocks), func(_, k int) {
			b := e.blocks[k]
			state.versions[k] = b.mailbox.replace(x, b.own)
			b.pseudocycle.Store(0) // what it did in this pseudocycle is undone
		})
	})
	return state, ok
}

// PutBlocks gives the marked blocks their values in x, and wakes their readers. It returns base
// with those values. It fails if the epoch has been superseded, and is not for a recorded run.
func (e *Epoch[T]) PutBlocks(base State[T], x []T, marked []bool) (state State[T], ok bool) {
	var list []*block[T]
	values := 0
	for k, mark := range marked {
		if mark {
			list, values = append(list, e.blocks[k]), values+e.blocks[k].own.Len()
		}
	}
	e.ifCurrent(func() {
		state, ok = State[T]{layout: e.layout, versions: slices.Clone(base.versions)}, true
		e.copiers(values).Each(len(list), func(_, k int) {
			b := list[k]
			state.versions[b.number] = b.mailbox.replace(x, b.own)
			e.wakeReaders(b.mailbox)
		})
	})
	return state, ok
}

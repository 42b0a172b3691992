package pool

import (
	"sync/atomic"
	"time"
)

// Over-relaxation gains only if neighbours take turns: a block that overshoots again from the same
// input undoes its last sweep. So a pass under [Tuning.Ordered] has a turn for the even blocks and
// one for the odd, and skips a block until its neighbours have had theirs. That is no barrier. If a
// worker is preempted, a block k links away from its own goes on for k turns, and no sweep is
// wasted. Nobody waits for a value that was lost, nor for a worker that seems stuck.

const (
	// turnPatience is some time slices of an operating system.
	turnPatience = 50 * time.Millisecond
	// A neighbour supplies at least one part in maxNeighbours of a halo. Other sources may be
	// a pass behind, since to wait for them all would be a barrier.
	maxNeighbours = 8
)

// hasTurn reports whether b has heard from its neighbours of the other turn, and no source is
// further behind. Of the awake blocks, the one that was swept longest ago waits only for workers
// and for delayed values.
func (e *Epoch[T]) hasTurn(b *block[T]) bool {
	built := b.built.Load()
	if built == nil {
		return true
	}
	for s, k := range built.sources {
		source, alternates := e.blocks[k], k%2 != b.number%2
		busy, behind := source.busy.Load(), source.turn.Load() < b.turn.Load()
		switch {
		case alternates && e.it.network != nil && source.mailbox.due.Load() > e.it.now():
			return false
		case !busy && behind && source.mailbox.awake.Load():
			return false
		case busy && (behind || alternates && built.isNeighbour[s]) && !e.seemsStuck(source):
			return false
		}
	}
	return true
}

func (e *Epoch[T]) seemsStuck(b *block[T]) bool {
	since := b.since.Load()
	return since != 0 && e.it.now()-since > int64(turnPatience)
}

// A worker is lapped if the others complete a whole pass while it sweeps one block, which
// took them a fraction of the time. That block falls behind and holds back the answer, which costs
// more than the worker adds. Once may be a page fault or a preemption. After twice in a row, the
// worker rests for restFactor times as long as its activation took.
const (
	lappedFactor = 4
	restFactor   = 32
	maxRest      = time.Second
)

// A pace is one worker's record of being lapped, on a cache line of its own.
type pace struct {
	lapped    atomic.Bool
	restUntil atomic.Int64
	_         [48]byte
}

// notePace records an activation that took so many nanoseconds and passes, where the block can
// be done in quick. The driver never rests, nor do workers that share a core.
func (it *Iteration[T]) notePace(worker int, took, quick int64, passes uint64) {
	if worker == 0 || worker >= len(it.paces) {
		return
	}
	p, lapped := &it.paces[worker], passes >= 2 && took > lappedFactor*quick
	if p.lapped.Swap(lapped) && lapped {
		p.restUntil.Store(it.now() + min(restFactor*took, int64(maxRest)))
	}
}

func (it *Iteration[T]) rests(worker int) bool {
	return worker < len(it.paces) && it.paces[worker].lapped.Load() && it.now() < it.paces[worker].restUntil.Load()
}

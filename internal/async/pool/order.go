package pool

import (
	"sync/atomic"
	"time"
)

// Over-relaxation gains only if neighbours take turns: two blocks that both overshoot from each
// other's old values converge slowly, or not at all. So a pass under [Tuning.Ordered] has a turn for
// the even blocks and one for the odd, and puts off a block whose input from the other turn is
// about to change. That is no barrier. Nobody waits for a worker or for a value that was lost,
// and all other blocks go on meanwhile.

// A prospect is what a block can expect of the blocks of the other turn that it reads.
type prospect int

const (
	nothingNew prospect = iota
	beingSwept
	onItsWay // and not yet due
)

func (e *Epoch[T]) prospectOf(b *block[T]) (p prospect) {
	built := b.built.Load()
	if built == nil {
		return nothingNew
	}
	for _, source := range built.sources {
		switch {
		case source%2 == b.number%2:
		case e.blocks[source].busy.Load():
			p = beingSwept
		case e.it.network != nil && e.mailboxes[source].due.Load() > e.it.now():
			return onItsWay
		}
	}
	return p
}

// claimPutOff claims one of the blocks that were put off in this turn, preferably one whose input
// has come. If there is none, it reports whether the turn is to wait for a delayed value.
func (e *Epoch[T]) claimPutOff(turn uint64) (claimed *block[T], wait bool) {
	if e.putOff.Load() != turn {
		return nil, false
	}
	for _, tolerated := range []prospect{nothingNew, beingSwept} {
		for _, b := range e.blocks {
			if b.putOff.Load() != turn {
				continue
			}
			p := e.prospectOf(b)
			wait = wait || p == onItsWay
			if p > tolerated || !b.putOff.CompareAndSwap(turn, 0) {
				continue
			}
			e.deliver()
			if b.claim() {
				return b, false
			}
		}
		if wait {
			break
		}
	}
	return nil, wait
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

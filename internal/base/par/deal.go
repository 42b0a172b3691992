package par

import "sync/atomic"

// A Deal hands out the same items turn after turn, such as the blocks of a matrix, so that
// each tends to stay in one core's cache. The items are cut into runs, or shares. A worker takes
// those of its own share in rising order, and then what is left of the others from their far
// ends, which their owners would reach last. A turn costs each worker one look at each share.
type Deal struct{ hands []hand }

// A hand packs the turn, and how many items of a share have been taken from its front
// and from its back, on a cache line of its own.
type hand struct {
	state atomic.Uint64
	_     [56]byte
}

const (
	countBits = 28
	countMask = 1<<countBits - 1
)

// NewDeal returns a deal of at most so many shares.
func NewDeal(shares int) Deal { return Deal{make([]hand, shares)} }

// Take returns one of n items that has not been taken in the given turn, for the owner of the
// given share. It fails if none is left, or if now has moved on from that turn.
func (d Deal) Take(now *atomic.Uint64, turn uint64, share, shares, n int) (item int, ok bool) {
	stamp := turn << (2 * countBits)
	for k := range shares {
		s := (share + shares - k) % shares
		lo, hi, hand := s*n/shares, (s+1)*n/shares, &d.hands[s].state
		for {
			old := hand.Load()
			if now.Load() != turn {
				return 0, false
			}
			state := old
			if (state^stamp)>>(2*countBits) != 0 {
				state = stamp
			}
			front, back := lo+int(state&countMask), hi-int(state>>countBits&countMask)
			if front >= back {
				break
			}
			if k == 0 && hand.CompareAndSwap(old, state+1) {
				return front, true
			}
			if k > 0 && hand.CompareAndSwap(old, state+1<<countBits) {
				return back - 1, true
			}
		}
	}
	return 0, false
}

// Affinity schedules repeated phases over the same items by a [Deal]. It serves one phase at a time.
type Affinity struct {
	n    int
	turn atomic.Uint64
	deal Deal
	task func(thread, i int)     // of the present phase
	work func(thread, share int) // takeShare, bound once
}

// NewAffinity returns the schedule of n items.
func NewAffinity(n int) *Affinity {
	a := &Affinity{n: n}
	a.work = a.takeShare
	return a
}

// Each is [Team.Each] over the items.
func (a *Affinity) Each(t *Team, task func(thread, i int)) {
	if profiling.Load() != nil { // the first share would take all items
		t.Each(a.n, task)
		return
	}
	shares := min(a.n, max(t.Size(), 1), t.Threads())
	if len(a.deal.hands) != shares {
		a.deal = NewDeal(shares)
	}
	a.turn.Add(1)
	a.task = task
	t.Each(shares, a.work)
	a.task = nil
}

func (a *Affinity) takeShare(thread, share int) {
	for {
		i, ok := a.deal.Take(&a.turn, a.turn.Load(), share, len(a.deal.hands), a.n)
		if !ok {
			return
		}
		a.task(thread, i)
	}
}

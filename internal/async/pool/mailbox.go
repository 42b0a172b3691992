package pool

import (
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A version is a block's values at one commit. Its memory serves a later commit
// once it is no longer the newest and nobody holds it.
type version[T any] struct {
	values  []T
	number  atomic.Uint64 // rises with each commit to a mailbox, from 1
	holders atomic.Int64
}

func (v *version[T]) release() { v.holders.Add(-1) }

// A mailbox holds the newest version of a block, for other blocks to read, and the
// flag by which they wake it. It lasts as long as the layout, through many epochs.
type mailbox[T any] struct {
	head    atomic.Pointer[version[T]]
	readers atomic.Pointer[[]int32] // blocks that have had this one in their halo
	// usualNanos is the time of the longest recent activation, even one that could not commit.
	usualNanos atomic.Int64
	due        atomic.Int64 // when the newest version reaches its readers, unless it is lost
	awake      atomic.Bool
	linked     atomic.Bool // the block has been built, so its sources know to wake it
	stock      *stock[T]   // nil until the first [Plan.Recycle]
	wire       *wire[T]    // nil until a commit goes through the [network]
	_          [8]byte     // a cache line to itself
}

// stockSize is the versions of a block that are kept for the next epoch. A Krylov solve
// makes two, and relaxation about two more for each verification.
const stockSize = 12

// A stock is the first versions that a mailbox has needed since it was last recycled.
type stock[T any] struct {
	versions [stockSize]*version[T]
	taken    atomic.Int64
}

// newVersion returns a version that nobody holds, with any values.
func (m *mailbox[T]) newVersion(size int) *version[T] {
	var unstocked *version[T]
	place := &unstocked
	if m.stock != nil {
		if k := m.stock.taken.Add(1) - 1; k < stockSize {
			place = &m.stock.versions[k]
		}
	}
	if *place == nil {
		*place = &version[T]{values: hugepage.Make[T](size)}
	}
	(*place).holders.Store(0)
	return *place
}

// recycle frees every version but the newest, held or not. Nobody may be using the mailbox.
func (m *mailbox[T]) recycle() {
	if m.stock == nil {
		m.stock = new(stock[T])
	}
	m.stock.taken.Store(0)
	// A newest version from elsewhere stays out, since the first ones of all blocks share their zeros.
	versions := m.stock.versions[:]
	if k := slices.Index(versions, m.head.Load()); k >= 0 {
		versions[0], versions[k] = versions[k], versions[0]
		m.stock.taken.Store(1)
	}
}

// hold returns the newest version, which stays intact until it is released.
func (m *mailbox[T]) hold() *version[T] {
	for {
		v := m.head.Load()
		v.holders.Add(1)
		if m.head.Load() == v {
			return v
		}
		v.release()
	}
}

// commit makes next the newest version, unless base no longer is.
func (m *mailbox[T]) commit(base, next *version[T]) bool {
	next.number.Store(base.number.Load() + 1)
	return m.head.CompareAndSwap(base, next)
}

// overwrite commits an edited copy of the newest version, which makes any
// activation in progress fail to commit.
func (m *mailbox[T]) overwrite(edit func(values []T)) {
	for done := false; !done; {
		base := m.hold()
		next := m.newVersion(len(base.values))
		copy(next.values, base.values)
		edit(next.values)
		done = m.commit(base, next)
		base.release()
	}
}

// replace is overwrite with the values that x has at the block's nodes. It returns the
// new version, held.
func (m *mailbox[T]) replace(x []T, own halo.Nodes) *version[T] {
	var next *version[T]
	if lo, hi := own.Span(); lo < hi && m.stock == nil && len(x) < minSharedCopy {
		next = &version[T]{values: hugepage.Clone(x[lo:hi])}
	} else {
		next = m.newVersion(own.Len())
		halo.Pick(next.values, x, own)
	}
	next.holders.Store(1)
	for done := false; !done; {
		base := m.hold()
		done = m.commit(base, next)
		base.release()
	}
	return next
}

// addReader asks that the given block be woken by every commit.
func (m *mailbox[T]) addReader(block int32) {
	for {
		old := m.readers.Load()
		var list []int32
		if old != nil {
			list = *old
		}
		if slices.Contains(list, block) {
			return
		}
		list = append(slices.Clip(list), block)
		if m.readers.CompareAndSwap(old, &list) {
			return
		}
	}
}

// State is the values of all nodes, each block's from one commit. It never
// changes, and shares the blocks that did not move with other states.
type State[T any] struct {
	layout   *halo.Layout
	versions []*version[T] // never released, so only [Plan.Recycle] reuses their memory
	// Entries is the length of the journal that leads to the state, if there is a journal.
	Entries int
}

// Layout returns the state's blocks.
func (s State[T]) Layout() *halo.Layout { return s.layout }

// Block returns the values of block b, which must not be modified.
func (s State[T]) Block(b int) []T { return s.versions[b].values }

// Same reports whether block b is the same commit in both states.
func (s State[T]) Same(other State[T], b int) bool {
	return s.layout == other.layout && s.versions[b] == other.versions[b]
}

// Flat returns a copy of all values, by node.
func (s State[T]) Flat() []T {
	x := hugepage.Make[T](s.layout.Len())
	for b, v := range s.versions {
		halo.Place(x, v.values, s.layout.Block(b))
	}
	return x
}

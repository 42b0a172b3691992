package stored

import (
	"runtime"

	"github.com/asolve/asolve/internal/base/hugepage"
)

const (
	minSegment = 256
	maxSegment = 1 << 20
)

// A Pile is a list that grows by segments, so that it neither copies itself nor
// allocates far ahead of the data. Its zero value is empty.
type Pile[T any] struct {
	full   [][]T
	inFull int
	Last   []T
}

// Len returns the number of items.
func (p *Pile[T]) Len() int { return p.inFull + len(p.Last) }

// Reserve gives an empty pile one segment for n items, which take then need not copy.
func (p *Pile[T]) Reserve(n int) { p.Last = hugepage.Make[T](n)[:0] }

// Add appends an item.
func (p *Pile[T]) Add(item T) {
	if len(p.Last) == cap(p.Last) {
		p.grow()
	}
	p.Last = append(p.Last, item)
}

// Repeat appends an item several times.
func (p *Pile[T]) Repeat(item T, times int) {
	for range times {
		p.Add(item)
	}
}

// AddAll appends a copy of items.
func (p *Pile[T]) AddAll(items []T) {
	for len(items) > 0 {
		if len(p.Last) == cap(p.Last) {
			p.grow()
		}
		n := min(len(items), cap(p.Last)-len(p.Last))
		p.Last, items = append(p.Last, items[:n]...), items[n:]
	}
}

func (p *Pile[T]) grow() {
	if len(p.Last) > 0 {
		p.full, p.inFull = append(p.full, p.Last), p.Len()
	}
	p.Reserve(min(max(p.inFull, minSegment), maxSegment))
}

// Take returns the items as one slice and empties the pile.
func (p *Pile[T]) Take() []T {
	all := p.Last
	if len(p.full) == 0 {
		*p = Pile[T]{}
		return all
	}
	all = hugepage.Make[T](p.Len())[:0]
	for _, segment := range p.full {
		all = append(all, segment...)
	}
	all = append(all, p.Last...)
	*p = Pile[T]{}
	reclaim(len(all))
	return all
}

// All returns the items as one slice, which the pile keeps.
func (p *Pile[T]) All() []T {
	all := p.Take()
	p.Last = all
	return all
}

// reclaim lets the next large array reuse the memory of one of n items that was
// just dropped. Left to itself, the collector would first let the heap double.
func reclaim(n int) {
	if n > maxSegment {
		runtime.GC()
	}
}

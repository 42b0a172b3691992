package order

import (
	"math/bits"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// expand turns a tree of the core into one of the whole graph. Neither is in postorder.
func (r *reduction) expand(g *Graph, core *Tree) *Tree {
	if r.original == nil {
		return core
	}
	t := makeTree(g.Len())
	at := int32(copy(t.Order, r.first))
	// From here on, the core's order holds where each of its vertices begins.
	for k, v := range core.Order {
		core.Order[k] = at
		for v, count := r.original[v], core.Count[k]; ; v, count = r.nextTwin[v], count-1 {
			t.Order[at], t.Parent[at], t.Count[at] = v, at+1, count
			at++
			if r.nextTwin == nil || r.nextTwin[v] == none {
				break
			}
		}
	}
	end := at
	for k, p := range slices.Backward(core.Parent) {
		t.Parent[end-1] = none
		if p != none {
			t.Parent[end-1] = core.Order[p]
		}
		end = core.Order[k]
	}
	for _, v := range r.last {
		t.Order[at], t.Parent[at], t.Count[at] = v, none, 1
		at++
	}
	if len(r.first)+len(r.last) == 0 {
		return t
	}
	position := hugepage.Make[int32](g.Len() + 1) // of v at v+1
	position[0] = none
	for k, v := range t.Order {
		position[v+1] = int32(k)
	}
	for k, ends := range r.ends {
		t.Parent[k], t.Count[k] = earlier(position[ends[0]+1], position[ends[1]+1]), 3+ends[0]>>31+ends[1]>>31
	}
	r.addDenseRows(g, t, position[1:])
	return t
}

// addDenseRows adds the rows of the dense vertices to a tree. They pass from each column to
// its parent as a set of bits, 64 at a time.
func (r *reduction) addDenseRows(g *Graph, t *Tree, position []int32) {
	if len(r.last) == 0 {
		return
	}
	sets := hugepage.Make[uint64](g.Len())
	for first := g.Len() - len(r.last); first < g.Len(); first += 64 {
		end := min(first+64, g.Len())
		for k := first; k < end; k++ {
			for _, w := range g.Neighbours(t.Order[k]) {
				sets[position[w]] |= 1 << (k - first)
			}
		}
		for k, set := range sets[:end] {
			if k >= first {
				set &^= 2<<(k-first) - 1 // only later rows
			}
			if set == 0 {
				continue
			}
			if t.Parent[k] == none {
				t.Parent[k] = int32(first + bits.TrailingZeros64(set))
			}
			t.Count[k] += int32(bits.OnesCount64(set))
			sets[t.Parent[k]] |= set
		}
		clear(sets)
	}
}

package direct

import (
	"slices"

	"github.com/asolve/asolve/internal/base/par"
)

// A segment is a range of supernodes that one task takes in order. Its supernodes have their
// parents in it or in its parent segment.
type segment struct {
	lo, hi         int32 // supernodes
	first, end     int32 // positions
	slotLo, slotHi int32
	parent         int32
	entries        int // of one triangle
	flops          float64
}

// A schedule is the tree of segments. It does not depend on the number of workers.
//
// Segments that run at once in a forward solve update the same later rows. So each has a slot
// for every such row, which its parent adds up in a fixed order. Slots follow the n positions
// in a work vector, and stand for those rows in the supernodes' lists.
type schedule struct {
	segments []segment
	forest   *par.Forest
	depth    int // the most supernodes on a path to a root
	// slotPosition is the row that a slot stands for, and slotTarget is the slot or the
	// position of that row in the parent segment. They are indexed by slot − n.
	slotPosition, slotTarget []int32
}

// positionOf returns the position that an element of a list of rows stands for.
func (an *symbolic) positionOf(row int32) int32 {
	if slot := int(row) - an.n; slot >= 0 {
		return an.slotPosition[slot]
	}
	return row
}

// cutSegments goes down the tree. A heavy subtree starts a segment where the tree forks,
// and light subtrees are gathered until they are heavy together.
func (an *symbolic) cutSegments() {
	// Weights are in entries. More segments balance the load better, but add slots and
	// scheduling. Set by BenchmarkPhases.
	const supernodeWeight, minWeight, pieces = 40, 20_000, 128
	supernodes := an.supernodes
	weight, total := make([]int, len(supernodes)), 0
	for s := range supernodes {
		own := supernodes[s].entries() + supernodeWeight
		weight[s], total = weight[s]+own, total+own
		if p := supernodes[s].parent; p != none {
			weight[p] += weight[s]
		}
	}
	heavy := max(minWeight, total/pieces)
	heavyChildren := make([]int32, len(supernodes))
	for s, w := range weight {
		if p := supernodes[s].parent; w > heavy && p != none {
			heavyChildren[p]++
		}
	}

	var segments []segment // the root first
	gathered := 0
	for s := int32(len(supernodes)) - 1; s >= 0; s-- {
		sn, current, above := &supernodes[s], int32(len(segments)-1), int32(none)
		if sn.parent != none {
			above = supernodes[sn.parent].segment
		}
		joins := current != none && (above == current || above == segments[current].parent)
		switch {
		case weight[s] > heavy:
			if joins = joins && above == current && heavyChildren[sn.parent] == 1; !joins {
				gathered = 0
			}
		case sn.parent == none || weight[sn.parent] > heavy:
			if joins = joins && gathered+weight[s] <= heavy; !joins {
				gathered = 0
			}
			gathered += weight[s]
		}
		if !joins {
			segments = append(segments, segment{hi: s + 1, end: sn.end(), parent: above})
		}
		sn.segment = int32(len(segments) - 1)
		g := &segments[sn.segment]
		g.lo, g.first = s, sn.first
		g.entries += sn.entries()
		g.flops += eliminationFlops(int(sn.height), int(sn.width))
	}

	slices.Reverse(segments)
	last, parents := int32(len(segments)-1), make([]int32, len(segments))
	depth := weight // no longer needed
	for s := len(supernodes) - 1; s >= 0; s-- {
		supernodes[s].segment = last - supernodes[s].segment
		depth[s] = 1
		if supernodes[s].parent != none {
			depth[s] += depth[supernodes[s].parent]
		}
		an.depth = max(an.depth, depth[s])
	}
	for g := range segments {
		if segments[g].parent != none {
			segments[g].parent = last - segments[g].parent
		}
		parents[g] = segments[g].parent
	}
	an.segments, an.forest = segments, par.NewForest(parents)
}

// assignSlots replaces the rows that lie beyond their segment by slots.
func (an *symbolic) assignSlots(team *par.Team) {
	beyond := make([][]int32, len(an.segments))
	team.Each(len(an.segments), func(_, g int) {
		var rows []int32
		for s, hi := an.segments[g].lo, an.segments[g].hi; s < hi; s++ {
			if sn := &an.supernodes[s]; sn.parent >= hi {
				rows = append(rows, an.rowsOf(sn)[sn.width:]...)
			}
		}
		slices.Sort(rows)
		beyond[g] = slices.Compact(rows)
	})
	for g, rows := range beyond {
		an.segments[g].slotLo = int32(an.n + len(an.slotPosition))
		an.slotPosition = append(an.slotPosition, rows...)
		an.segments[g].slotHi = int32(an.n + len(an.slotPosition))
	}
	an.slotTarget = slices.Clone(an.slotPosition)
	toSlots := func(rows []int32, g int32) {
		candidates := beyond[g]
		for k := len(rows) - 1; k >= 0 && rows[k] >= an.segments[g].end; k-- {
			at := len(candidates) - 1
			if candidates[at] != rows[k] {
				at, _ = slices.BinarySearch(candidates, rows[k])
			}
			rows[k], candidates = an.segments[g].slotLo+int32(at), candidates[:at]
		}
	}
	team.Each(len(an.segments), func(_, g int) {
		seg := &an.segments[g]
		if seg.parent == none {
			return
		}
		toSlots(an.slotTarget[int(seg.slotLo)-an.n:int(seg.slotHi)-an.n], seg.parent)
		for s := seg.lo; s < seg.hi; s++ {
			toSlots(an.rowsOf(&an.supernodes[s]), int32(g))
		}
	})
}

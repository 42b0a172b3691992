package asynchronous

import (
	"slices"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
)

// The pool sees one vector of nodes: the states of all blocks in turn, finest level first.

// inputs says which of those nodes a block reads, and what for.
type inputs struct {
	nodes []int32 // increasing
	slots []int32 // of each node in the block's local vectors
	// The first nodes are those of finer blocks. They add to the right-hand side, and the
	// others are coefficients.
	fromFiner int
}

// wire numbers the nodes, and finds the inputs of every block.
func wire(team *par.Team, levels []*level, blocks []*block) (*halo.Layout, []inputs) {
	offset, in := make([]int, len(blocks)+1), make([]inputs, len(blocks))
	for k, b := range blocks {
		offset[k+1] = offset[k] + b.stateLen()
		node := int32(offset[k] + b.own.Len())
		for m, rows := range b.reads[1:] {
			lv := levels[b.level+1+m]
			for _, i := range rows {
				reader := &in[lv.first+int(lv.owner[i])]
				reader.nodes, reader.slots = append(reader.nodes, node), append(reader.slots, lv.position[i])
				node++
			}
		}
	}
	team.Each(len(blocks), func(_, k int) { in[k].addCoefficients(blocks[k], levels, offset) })
	return halo.Cuts(offset[len(blocks)], len(blocks), func(k int) int { return offset[k+1] }), in
}

// addCoefficients appends the block's halo and overlap, by a counting sort on their owners.
func (in *inputs) addCoefficients(b *block, levels []*level, offset []int) {
	in.fromFiner = len(in.nodes)
	next := make([]int, len(offset))
	for m, rows := range b.reads {
		lv := levels[b.level+m]
		for _, i := range rows {
			next[lv.first+int(lv.owner[i])]++
		}
	}
	total := in.fromFiner
	for k, count := range next {
		next[k], total = total, total+count
	}
	in.nodes = slices.Grow(in.nodes, total-in.fromFiner)[:total]
	in.slots = slices.Grow(in.slots, total-in.fromFiner)[:total]
	slot := int32(b.own.Len())
	for m, rows := range b.reads {
		lv := levels[b.level+m]
		for _, i := range rows {
			owner := lv.first + int(lv.owner[i])
			in.nodes[next[owner]], in.slots[next[owner]] = int32(offset[owner])+lv.position[i], slot
			next[owner]++
			slot++
		}
	}
}

package asynchronous

import (
	"math"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/multilevel"
)

// A level is one matrix of the hierarchy, divided into blocks.
type level struct {
	multilevel.ChainLevel
	transposed *rowwise.Matrix // A itself if that is symmetric

	layout   *halo.Layout
	owner    []int32 // the block of each row, counted within the level
	position []int32 // of each row in its block
	first    int     // the number of its first block among those of all levels
}

// rowGrain is the rows in one task of a set-up pass.
const rowGrain = 8192

// partition divides each level into the number of blocks that count gives for it.
//
// A block pays for its halo on every coarser level, so it should be compact however the
// rows are numbered. Each row has a parent, the coarse row that it takes most from. The
// blocks are equal pieces of a depth-first order of that tree, which fills space much
// as a Hilbert curve does. A given layout replaces that of the finest level.
func partition(team *par.Team, levels []*level, count func(*level) int, finest *halo.Layout) {
	var rank []int32
	for l := len(levels) - 1; l >= 0; l-- {
		lv, layout := levels[l], finest
		if l > 0 || finest == nil {
			rank = depthFirstRanks(team, lv, rank)
			owner, share := hugepage.Make[int32](len(rank)), float64(count(lv))/float64(len(rank))
			for i, r := range rank {
				owner[i] = int32(float64(r) * share)
			}
			layout = halo.Owned(owner)
		}
		lv.setLayout(team, layout)
	}
	for l, lv := range levels[1:] {
		lv.first = levels[l].first + levels[l].layout.Blocks()
	}
}

// depthFirstRanks returns each row's place when rows are sorted by the rank of their parents.
func depthFirstRanks(team *par.Team, lv *level, coarseRank []int32) []int32 {
	rank := hugepage.Make[int32](lv.A.Rows)
	if lv.P != nil {
		team.Ranges(len(rank), rowGrain, func(_, lo, hi int) {
			var parent int32 // a row that takes from none goes with the row before it
			for i := lo; i < hi; i++ {
				cols, vals := lv.P.Row(i)
				largest := 0.0
				for k, v := range vals {
					if math.Abs(v) > largest {
						largest, parent = math.Abs(v), cols[k]
					}
				}
				rank[i] = coarseRank[parent]
			}
		})
	}
	next := make([]int32, len(coarseRank)+2)
	for _, key := range rank {
		next[key+1]++
	}
	for key := 1; key < len(next); key++ {
		next[key] += next[key-1]
	}
	for i, key := range rank {
		rank[i] = next[key]
		next[key]++
	}
	return rank
}

func (lv *level) setLayout(team *par.Team, layout *halo.Layout) {
	lv.layout, lv.owner, lv.position = layout, hugepage.Make[int32](layout.Len()), hugepage.Make[int32](layout.Len())
	team.Each(layout.Blocks(), func(_, k int) {
		own := layout.Block(k)
		for r := range own.Len() {
			lv.owner[own.At(r)], lv.position[own.At(r)] = int32(k), int32(r)
		}
	})
}

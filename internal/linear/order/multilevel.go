package order

import (
	"context"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// A bisector finds vertex separators, and keeps its memory from one graph to the next.
type bisector struct {
	levelStructure
	refiner refiner
	coarse  []*level
	spare   []uint8
}

// Coarsening stops at this many vertices, where this many cuts are tried. More of either
// gives no better separators in BenchmarkFillReducing.
const coarsest, attempts = 100, 3

// multilevelCut sets c to a cut that is found on a coarse version of the graph and
// refined on each finer one. See Karypis and Kumar, "A fast and high quality multilevel
// scheme for partitioning irregular graphs" (1998). If ctx is cancelled c is of no use.
func (b *bisector) multilevelCut(ctx context.Context, c *cut) {
	graphs := []*weighted{c.g}
	for g := c.g; g.Len() > coarsest && ctx.Err() == nil; {
		if len(b.coarse) < len(graphs) {
			b.coarse = append(b.coarse, &level{})
		}
		l := b.coarse[len(graphs)-1]
		l.aggregate(g)
		if len(l.head) > g.Len()/10*9 {
			break
		}
		l.contract(g)
		g = &l.weighted
		graphs = append(graphs, g)
	}
	if ctx.Err() != nil {
		return
	}
	side := c.side
	b.spare = hugepage.Resize(b.spare, len(side))
	c.g = graphs[len(graphs)-1]
	c.side = side[:c.g.Len()]
	b.initialCut(c)
	for k := len(graphs) - 2; k >= 0 && ctx.Err() == nil; k-- {
		rough := b.spare[:copy(b.spare, c.side)]
		c.g, c.side = graphs[k], side[:graphs[k].Len()]
		for v, aggregate := range b.coarse[k].image {
			c.side[v] = rough[aggregate]
		}
		b.refiner.refine(c)
	}
}

// initialCut sets c to the best of a few refined cuts that are grown from different seeds.
func (b *bisector) initialCut(c *cut) {
	n := c.g.Len()
	b.reset(n)
	trial := cut{g: c.g, side: b.spare[:n]}
	for k := range attempts {
		trial.grow(int32(k*(n-1)/(attempts-1)), b.queue)
		b.refiner.refine(&trial)
		if k == 0 || trial.better(c) {
			copy(c.side, trial.side)
			c.weight = trial.weight
		}
	}
}

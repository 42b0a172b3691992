package cluster

import (
	"context"
	"slices"
)

const (
	// maxAdjacent is the neighbours that are kept of an aggregate. On a mesh it has about
	// eight nodes, so the graph of the aggregates takes the memory of one vector.
	maxAdjacent = 16
	// looseAggregate is the size of an aggregate of nodes that have no neighbour in another.
	looseAggregate = 8
	unassigned     = -1
)

// An aggregateGraph is a small stand-in for the graph of a matrix that is not in memory.
type aggregateGraph struct {
	of       []int32              // by node
	adjacent [][maxAdjacent]int32 // by aggregate: its neighbours, each plus 1, and then zeros
	size     []int32              // by aggregate: its nodes
	seen     []int32              // by aggregate: the last search that reached it
	searches int32
}

// blocksByGraph returns the block of each node, from a recursive bisection of the
// matrix's graph. It makes three passes over the rows, and keeps none of them.
func blocksByGraph(ctx context.Context, matrix Matrix) ([]int32, error) {
	g := &aggregateGraph{of: slices.Repeat([]int32{unassigned}, matrix.Len())}
	if err := g.aggregate(ctx, matrix); err != nil {
		return nil, err
	}
	if err := g.connect(ctx, matrix); err != nil {
		return nil, err
	}
	order := make([]int32, len(g.size))
	for k := range order {
		order[k] = int32(k)
	}
	g.seen = make([]int32, len(order))
	g.bisect(order, make([]int32, 0, len(order)), maxBlocks)

	// Blocks are runs of that order, with about equal numbers of nodes.
	blockOf, block, nodes := make([]int32, len(order)), int32(0), int64(0)
	for _, a := range order {
		blockOf[a] = block
		nodes += int64(g.size[a])
		if nodes*maxBlocks >= int64(block+1)*int64(len(g.of)) {
			block++
		}
	}
	for i, a := range g.of {
		g.of[i] = blockOf[a]
	}
	return g.of, nil
}

// aggregate groups the nodes as smoothed aggregation does: a node whose neighbours are all
// free takes them, and the others then join a neighbour.
func (g *aggregateGraph) aggregate(ctx context.Context, matrix Matrix) error {
	taken := func(j int32) bool { return g.of[j] != unassigned }
	join := func(i, aggregate int32) {
		if g.of[i] == unassigned {
			g.of[i], g.size[aggregate] = aggregate, g.size[aggregate]+1
		}
	}
	err := matrix.Scan(ctx, allRows, func(i int, cols []int32, _ []float64) {
		if len(cols) > 1 && !taken(int32(i)) && !slices.ContainsFunc(cols, taken) {
			g.size = append(g.size, 0)
			for _, j := range cols {
				join(j, int32(len(g.size)-1))
			}
		}
	})
	if err != nil {
		return err
	}
	loose := int32(unassigned)
	return matrix.Scan(ctx, allRows, func(i int, cols []int32, _ []float64) {
		if taken(int32(i)) {
			return
		}
		// The smallest, so that aggregates stay round.
		best := int32(unassigned)
		for _, j := range cols {
			if a := g.of[j]; a != unassigned && (best == unassigned || g.size[a] < g.size[best]) {
				best = a
			}
		}
		if best == unassigned {
			if loose == unassigned || g.size[loose] >= looseAggregate {
				loose, g.size = int32(len(g.size)), append(g.size, 0)
			}
			best = loose
		}
		join(int32(i), best)
	})
}

// connect finds the neighbours of each aggregate.
func (g *aggregateGraph) connect(ctx context.Context, matrix Matrix) error {
	g.adjacent = make([][maxAdjacent]int32, len(g.size))
	add := func(from, to int32) {
		if k := slices.IndexFunc(g.adjacent[from][:], func(a int32) bool { return a == 0 || a == to+1 }); k >= 0 {
			g.adjacent[from][k] = to + 1
		}
	}
	return matrix.Scan(ctx, allRows, func(i int, cols []int32, _ []float64) {
		for _, j := range cols {
			if a, b := g.of[i], g.of[j]; a != b {
				add(a, b)
				add(b, a)
			}
		}
	})
}

// bisect reorders some aggregates so that each half is a compact part of the graph, and
// likewise each half of those, down to the given number of parts. A half is the first
// levels of a breadth-first search from a far end (George and Liu's pseudo-peripheral vertex).
func (g *aggregateGraph) bisect(part, queue []int32, parts int) {
	if parts < 2 || len(part) < 3 {
		return
	}
	g.sortByDistance(part, queue)
	slices.Reverse(part)
	g.sortByDistance(part, queue)
	g.bisect(part[:len(part)/2], queue, parts/2)
	g.bisect(part[len(part)/2:], queue, parts/2)
}

// sortByDistance puts part into the order of a breadth-first search within it, from its
// first aggregate and then from the first of each piece that is not connected to that.
func (g *aggregateGraph) sortByDistance(part, queue []int32) {
	g.searches += 2
	waiting, reached := g.searches-1, g.searches
	for _, a := range part {
		g.seen[a] = waiting
	}
	reach := func(a int32) {
		if g.seen[a] == waiting {
			g.seen[a], queue = reached, append(queue, a)
		}
	}
	head := 0
	for _, root := range part {
		for reach(root); head < len(queue); head++ {
			for _, next := range g.adjacent[queue[head]] {
				if next > 0 {
					reach(next - 1)
				}
			}
		}
	}
	copy(part, queue)
}

package order

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// Peel returns vertices of a pattern's graph that can be eliminated in turn with at most two
// neighbours each, which takes away trees and chains. It also returns the number of neighbours
// that each vertex then has, or -1 for those eliminated.
func Peel(team *par.Team, n int, row Rows) (peeled, degree []int32) {
	g, degree := FromRows(team, n, row), hugepage.Make[int32](n)
	for v := range degree {
		degree[v] = int32(g.start[v+1] - g.start[v])
	}
	var r reduction
	r.peel(g, degree)
	return r.first, degree
}

// peel eliminates leaves, and then the vertices of chains, for as long as there are any. It
// gives g an edge across each chain, and leaves the vertices that are gone in its lists.
// It records their ends unless r.ends is nil.
func (r *reduction) peel(g *Graph, degree []int32) {
	// The queue follows the vertices that have gone, in the same memory. It holds a vertex once.
	queue, done := hugepage.Make[int32](g.Len()+1), 0
	below := [3]float64{} // how many columns have 0, 1 and 2 entries below the diagonal
	var around []int32
	for limit := int32(1); limit <= 2; limit++ {
		end := done
		for v, d := range degree {
			queue[end] = int32(v)
			if uint32(d) <= uint32(limit) {
				end++
			}
		}
		for head, fetched := done, done; head < end; head++ {
			if head == fetched && g.Len() >= cachedRows {
				fetched = min(end, head+fetchBatch)
				around = g.liveNeighbours(queue[head:fetched], degree, around)
				if limit == 2 {
					g.fetch(around) // for the bridges
				}
			}
			v := queue[head]
			var ends [4]int32
			d := int32(0)
			for _, w := range g.Neighbours(v) {
				ends[d&3] = w
				d += 1 + degree[w]>>31
			}
			ends[d], ends[(d+1)&3] = none, none
			lost := ends[:d]
			if d == 2 {
				bridged, ok := g.bridge(v, ends[0], ends[1])
				if !ok {
					continue
				}
				if bridged {
					lost = nil
				}
			}
			if r.ends != nil {
				r.ends = append(r.ends, [2]int32(ends[:2]))
			}
			queue[done], degree[v] = v, gone
			done++
			below[d]++
			for _, w := range lost {
				degree[w]--
				if degree[w] == limit {
					queue[end] = w
					end++
				}
			}
		}
	}
	r.first = queue[:done]
	r.cost.add(Cost{below[0] + 2*below[1] + 3*below[2], below[0] + 4*below[1] + 9*below[2]})
}

// liveNeighbours lists, in scratch, the neighbours of some vertices that are not gone. Like
// [Graph.fetch], it brings what it reads into the cache with loads that overlap.
func (g *Graph) liveNeighbours(vertices, degree, scratch []int32) []int32 {
	g.fetch(vertices)
	scratch = scratch[:0]
	for _, v := range vertices {
		scratch = append(scratch, g.Neighbours(v)...)
	}
	live := int32(0)
	for _, w := range scratch {
		scratch[live] = w
		live += 1 + degree[w]>>31
	}
	return scratch[:live]
}

// bridge replaces the edges from v to a and b by one between those two, unless they are
// joined already. It fails if their lists are too long to search.
func (g *Graph) bridge(v, a, b int32) (bridged, ok bool) {
	const maxSearch = 64
	ofA, ofB := g.Neighbours(a), g.Neighbours(b)
	if len(ofA) > maxSearch || len(ofB) > maxSearch {
		return false, false
	}
	if slices.Contains(ofA, b) {
		return false, true
	}
	ofA[slices.Index(ofA, v)], ofB[slices.Index(ofB, v)] = b, a
	return true, true
}

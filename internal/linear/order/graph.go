package order

import (
	"math/bits"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

const none = -1

// rowGrain is the number of rows in a task of a parallel pass over a graph.
const rowGrain = 4096

// Graph is an undirected graph with neither loops nor repeated edges.
type Graph struct {
	start  []int
	adj    []int32
	survey *survey // that [Forecast] has left for [FillReducing], or nil
}

// NewGraph returns the graph on n vertices that joins rowVertex[i] to
// colVertex[j] for every entry (i, j) of a pattern in compressed rows.
func NewGraph(n int, start []int, col, rowVertex, colVertex []int32) *Graph {
	// Counts sit two places up, so that filling leaves the starts behind.
	next := make([]int, n+2)
	for i, v := range rowVertex {
		for _, j := range col[start[i]:start[i+1]] {
			if w := colVertex[j]; w != v {
				next[v+2]++
				next[w+2]++
			}
		}
	}
	for v := 2; v < len(next); v++ {
		next[v] += next[v-1]
	}
	adj := make([]int32, next[n+1])
	for i, v := range rowVertex {
		for _, j := range col[start[i]:start[i+1]] {
			if w := colVertex[j]; w != v {
				adj[next[v+1]], adj[next[w+1]] = w, v
				next[v+1]++
				next[w+1]++
			}
		}
	}
	g := &Graph{start: next[:n+1], adj: adj}
	g.removeRepeats()
	return g
}

// fromEdges returns a graph that has the loops and repeated edges of its list.
func fromEdges(n int, edges [][2]int32) *Graph {
	next, adj := make([]int, n+2), hugepage.Make[int32](2*len(edges))
	for _, e := range edges {
		next[e[0]+2]++
		next[e[1]+2]++
	}
	for v := 2; v < len(next); v++ {
		next[v] += next[v-1]
	}
	for _, e := range edges {
		for side, v := range e {
			adj[next[v+1]] = e[1-side]
			next[v+1]++
		}
	}
	return &Graph{start: next[:n+1], adj: adj}
}

// FromRows returns the graph of A + Aᵀ for a pattern whose rows repeat no column. It is
// several times as fast as [NewGraph] if the pattern is symmetric. row is called from
// several goroutines.
func FromRows(team *par.Team, n int, row Rows) *Graph {
	start := hugepage.Make[int](n + 1)
	// An entry and its mirror image add opposite hashes, so any other sum than 0 shows
	// a lack of symmetry.
	var asymmetry atomic.Uint64
	team.Ranges(n, rowGrain, func(_, lo, hi int) {
		sum := uint64(0)
		for i := lo; i < hi; i++ {
			count := 0
			for _, j := range row(i) {
				distance := int(j) - i
				high, low := bits.Mul64(uint64(i+int(j))*golden, uint64(distance*distance)*golden+1)
				sum += (high ^ low | 1) * uint64(distance)
				count -= (distance | -distance) >> 63
			}
			start[i+1] = count
		}
		asymmetry.Add(sum)
	})
	for i := range n {
		start[i+1] += start[i]
	}
	adj := hugepage.Make[int32](start[n])
	team.Ranges(n, rowGrain, func(_, lo, hi int) {
		at := start[lo]
		for i := lo; i < hi; i++ {
			for _, j := range row(i) {
				if int(j) != i {
					adj[at] = j
					at++
				}
			}
		}
	})
	if asymmetry.Load() != 0 {
		same := Identity(n)
		return NewGraph(n, start, adj, same, same)
	}
	return &Graph{start: start, adj: adj}
}

func (g *Graph) removeRepeats() {
	seenFrom := filled(g.Len(), none)
	kept := 0
	for v := range int32(g.Len()) {
		neighbours := g.Neighbours(v)
		g.start[v] = kept
		for _, w := range neighbours {
			if seenFrom[w] != v {
				seenFrom[w], g.adj[kept] = v, w
				kept++
			}
		}
	}
	g.start[g.Len()], g.adj = kept, g.adj[:kept]
}

// Len returns the number of vertices.
func (g *Graph) Len() int { return len(g.start) - 1 }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return len(g.adj) / 2 }

// Neighbours returns the vertices joined to v. The slice must not be modified.
func (g *Graph) Neighbours(v int32) []int32 { return g.adj[g.start[v]:g.start[v+1]] }

// fetchBatch is how many lists are fetched at a time.
const fetchBatch = 128

// fetch brings the lists of some vertices into the cache. The loads of this loop overlap,
// whereas a loop over the lists waits for each one. It is a function of its own, with a
// result, so that the compiler keeps the loads.
//
//go:noinline
//nolint:unparam // as said
func (g *Graph) fetch(vertices []int32) (sum int32) {
	for _, v := range vertices {
		if at := g.start[v]; at < len(g.adj) {
			sum += g.adj[at]
		}
	}
	return sum
}

// uneven reports whether the degrees vary more than they do in a mesh: by over their mean.
func (g *Graph) uneven() bool {
	squares := 0
	for v := range g.Len() {
		degree := g.start[v+1] - g.start[v]
		squares += degree * degree
	}
	return float64(squares)*float64(g.Len()) > 2*float64(len(g.adj))*float64(len(g.adj))
}

// sample returns the k-th of a fixed, well spread sequence of vertices.
func (g *Graph) sample(k int) int32 { return int32(scramble(int32(k)) >> 33 % uint64(g.Len())) }

func (g *Graph) row(i int) []int32 { return g.Neighbours(int32(i)) }

// Identity returns the order 0, 1, ..., n-1.
func Identity(n int) []int32 {
	order := make([]int32, n)
	for v := range order {
		order[v] = int32(v)
	}
	return order
}

// Inverse returns the position of each vertex in an order.
func Inverse(order []int32) []int32 {
	position := make([]int32, len(order))
	for k, v := range order {
		position[v] = int32(k)
	}
	return position
}

// Parity returns the sign of a permutation, which it sorts.
func Parity(p []int32) int {
	sign := 1
	for i := range p {
		for j := p[i]; int(j) != i; j = p[i] {
			p[i], p[j], sign = p[j], j, -sign
		}
	}
	return sign
}

func filled(n int, v int32) []int32 {
	s := hugepage.Make[int32](n)
	for i := range s {
		s[i] = v
	}
	return s
}

// bitsFor returns the least k for which n < 2^k.
func bitsFor(n int) int { return bits.Len(uint(n)) }

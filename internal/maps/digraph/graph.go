// Package digraph is a directed graph that keeps repeated edges and zero weights.
// It never changes, and shares its memory with its edited copies.
package digraph

import (
	"errors"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/sparse"
)

// Graph lists the edges that leave each node. Weights are finite and not negative.
type Graph struct {
	// The graph before any edits. If all its weights are 1, weight has only as many
	// as the longest list needs.
	start  []int
	to     []int32
	weight []float64
	unit   bool

	edited paged.Vector[*list] // by node; empty before the first edit
	edges  int

	source *sparse.CSR // whose memory the graph shares, if any
}

type list struct {
	to     []int32
	weight []float64
}

func allowed(weight float64) bool { return 0 <= weight && weight <= math.MaxFloat64 }

func checkEdge(from, to int, weight float64, n int) error {
	switch {
	case uint(from) >= uint(n) || uint(to) >= uint(n):
		return indexed.Errorf("the edge from %d to %d is outside a graph of %d nodes", indexed.Index(from), indexed.Index(to), n)
	case !allowed(weight):
		return indexed.Errorf("the edge from %d to %d has the weight %v; weights must be finite and not negative", indexed.Index(from), indexed.Index(to), weight)
	}
	return nil
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.start) - 1 }

// Edges returns the number of edges.
func (g *Graph) Edges() int { return g.edges }

// Out returns the edges that leave node i, in no order. They must not be modified.
func (g *Graph) Out(i int) (to []int32, weights []float64) {
	if g.edited.Len() > 0 {
		if l := g.edited.At(i); l != nil {
			return l.to, l.weight
		}
	}
	lo, hi := g.start[i], g.start[i+1]
	if g.unit {
		return g.to[lo:hi], g.weight[:hi-lo]
	}
	return g.to[lo:hi], g.weight[lo:hi]
}

// Targets is the first result of [Graph.Out].
func (g *Graph) Targets(i int) []int32 {
	to, _ := g.Out(i)
	return to
}

// SameOut reports whether node i has the same list of edges in both graphs.
func (g *Graph) SameOut(other *Graph, i int) bool {
	to, weights := g.Out(i)
	otherTo, otherWeights := other.Out(i)
	return slices.Equal(to, otherTo) && slices.Equal(weights, otherWeights)
}

// Pattern returns a matrix with an entry for each edge that the graph had at first.
func (g *Graph) Pattern() (*sparse.CSR, error) {
	if g.source != nil {
		return g.source, nil
	}
	return sparse.NewCSR(g.Len(), g.Len(), slices.Clone(g.start), slices.Clone(g.to), make([]float64, len(g.to)))
}

// Grown returns the graph with further nodes, up to n, that have no edges.
func (g *Graph) Grown(n int) *Graph {
	grown := *g
	grown.start, grown.source = slices.Concat(g.start, slices.Repeat(g.start[g.Len():], n-g.Len())), nil
	if g.edited.Len() > 0 {
		grown.edited = paged.VectorOf(slices.Concat(g.edited.Flat(), make([]*list, n-g.Len())))
	}
	return &grown
}

// Edited returns the graph after the edits, and the nodes whose edges they concern.
func (g *Graph) Edited(edits []problem.Edit) (edited *Graph, sources []int, err error) {
	last := map[int]map[int32]int{} // the edit that prevails, by source and target
	for k, e := range edits {
		if e.Kind != problem.SetEdge && e.Kind != problem.RemoveEdge {
			return nil, nil, errors.New("a graph has edges, and no entries or right-hand side")
		}
		if err := checkEdge(e.I, e.J, e.Value, g.Len()); err != nil {
			return nil, nil, err
		}
		if last[e.I] == nil {
			last[e.I], sources = map[int32]int{}, append(sources, e.I)
		}
		last[e.I][int32(e.J)] = k
	}
	next, lists := *g, map[int]*list{}
	for _, i := range sources {
		to, weights := g.Out(i)
		l := new(list)
		for k, j := range to {
			if _, gone := last[i][j]; !gone {
				l.to, l.weight = append(l.to, j), append(l.weight, weights[k])
			}
		}
		lists[i] = l
		next.edges += len(l.to) - len(to)
	}
	for k, e := range edits {
		if l := lists[e.I]; e.Kind == problem.SetEdge && last[e.I][int32(e.J)] == k {
			l.to, l.weight = append(l.to, int32(e.J)), append(l.weight, e.Value)
			next.edges++
		}
	}
	if next.edited.Len() == 0 {
		next.edited = paged.Zeros[*list](g.Len())
	}
	next.edited = next.edited.With(lists)
	return &next, sources, nil
}

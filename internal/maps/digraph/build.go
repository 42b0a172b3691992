package digraph

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/nilcheck"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/sparse"
)

// An edgeList has edges in any order, between nodes that exist.
type edgeList struct {
	from, to []int32
	weight   []float64
}

// New returns the graph that has an edge from i to j for each stored entry (i, j) of m.
func New(m mat.Matrix) (*Graph, error) { return build(m, false) }

// NewPassable is [New] without the edges whose weight is +Inf.
func NewPassable(m mat.Matrix) (*Graph, error) { return build(m, true) }

func build(m mat.Matrix, dropInfinite bool) (*Graph, error) {
	if isNil(m) {
		return nil, errors.New("the graph is nil")
	}
	n, cols := m.Dims()
	if n != cols {
		return nil, fmt.Errorf("the matrix of a graph must be square, and this one is %d×%d", n, cols)
	}
	if n > math.MaxInt32 {
		return nil, fmt.Errorf("the graph has %d nodes, and may have at most %d", n, math.MaxInt32)
	}
	if a, ok := m.(*sparse.CSR); ok && n > 0 {
		return sharing(a)
	}
	edges, err := listEdges(m)
	if err != nil {
		return nil, err
	}
	if dropInfinite && slices.Contains(edges.weight, math.Inf(1)) {
		edges = edges.finite()
	}
	return edges.grouped(n)
}

// finite returns a copy without the edges whose weight is +Inf.
func (e edgeList) finite() (kept edgeList) {
	for k, w := range e.weight {
		if !math.IsInf(w, 1) {
			kept.from, kept.to, kept.weight = append(kept.from, e.from[k]), append(kept.to, e.to[k]), append(kept.weight, w)
		}
	}
	return kept
}

func isNil(m mat.Matrix) bool {
	if nilcheck.IsNil(m) {
		return true
	}
	transposed, ok := m.(mat.Untransposer)
	return ok && isNil(transposed.Untranspose())
}

// sharing returns a graph in the memory of a.
func sharing(a *sparse.CSR) (*Graph, error) {
	g := &Graph{source: a, edges: a.NNZ()}
	g.start, g.to, g.weight = a.Raw()
	for i := range g.Len() {
		to, weights := g.Out(i)
		for k, w := range weights {
			if !allowed(w) {
				return nil, checkEdge(i, int(to[k]), w, g.Len())
			}
		}
	}
	return g, nil
}

// listEdges returns m's stored entries, repeats and zeros included.
func listEdges(m mat.Matrix) (edgeList, error) {
	switch m := m.(type) {
	case *sparse.Triplets:
		from, to, weight := m.Raw()
		return edgeList{from, to, weight}, m.Err()
	case *sparse.CSR:
		start, to, weight := m.Raw()
		from := make([]int32, len(to))
		for i := range len(start) - 1 {
			for k := start[i]; k < start[i+1]; k++ {
				from[k] = int32(i)
			}
		}
		return edgeList{from, to, weight}, nil
	case mat.NonZeroDoer:
		t := sparse.NewTriplets(m.(mat.Matrix).Dims())
		m.DoNonZero(t.Add)
		return listEdges(t)
	case mat.Untransposer:
		inner, err := listEdges(m.Untranspose())
		return edgeList{inner.to, inner.from, inner.weight}, err
	}
	n, _ := m.Dims()
	t, below, above := sparse.NewTriplets(n, n), n, n
	if band, ok := m.(mat.Banded); ok {
		below, above = band.Bandwidth()
	}
	for i := range n {
		for j := max(0, i-below); j < n && j-i <= above; j++ {
			if w := m.At(i, j); w != 0 {
				t.Add(i, j, w)
			}
		}
	}
	return listEdges(t)
}

// grouped sorts the edges by band and then by source. In one step, each edge of a large
// list in random order would miss the cache twice.
func (e edgeList) grouped(n int) (*Graph, error) {
	// A band is a run of sources whose edges fit in the cache, if they are spread evenly.
	shift := uint(min(max(bits.Len(uint(n))-8, 10), 16))
	team := par.TeamFor(len(e.to))
	defer team.Close()
	parts := team.Size()
	next, weighted, faults := make([][]int, parts), make([]bool, parts), make([]error, parts)
	team.Split(len(e.to), func(part, lo, hi int) {
		counts := make([]int, n>>shift+1)
		for _, i := range e.from[lo:hi] {
			counts[i>>shift]++
		}
		next[part] = counts
		weighted[part], faults[part] = e.checkWeights(lo, hi, n)
	})
	if err := cmp.Or(faults...); err != nil {
		return nil, err
	}
	bands := par.Offsets(next)

	g := &Graph{unit: !slices.Contains(weighted, true), edges: len(e.to)}
	g.start, g.to = hugepage.Make[int](n+1), hugepage.Make[int32](g.edges)
	if !g.unit {
		g.weight = hugepage.Make[float64](g.edges)
	}
	from := hugepage.Make[uint16](g.edges)
	team.Split(g.edges, func(part, lo, hi int) { e.scatter(lo, hi, shift, next[part], from, g) })
	team.Split(len(bands)-1, func(_, lo, hi int) {
		var scratch list
		for b := lo; b < hi; b++ {
			first := b << shift
			g.sortBand(g.start[first+1:first+min(n-first, 1<<shift)+1], bands[b], from[bands[b]:bands[b+1]], &scratch)
		}
	})
	if g.unit {
		longest := 0
		for i := range n {
			longest = max(longest, g.start[i+1]-g.start[i])
		}
		g.weight = slices.Repeat([]float64{1}, longest)
	}
	return g, nil
}

// checkWeights reports whether any edge from lo to hi has a weight other than 1.
func (e edgeList) checkWeights(lo, hi, n int) (weighted bool, err error) {
	for k, w := range e.weight[lo:hi] {
		if w == 1 {
			continue
		}
		weighted = true
		if !allowed(w) {
			return true, checkEdge(int(e.from[lo+k]), int(e.to[lo+k]), w, n)
		}
	}
	return weighted, nil
}

// scatter adds the edges from lo to hi to their bands in g, and notes their sources within those.
func (e edgeList) scatter(lo, hi int, shift uint, next []int, from []uint16, g *Graph) {
	to, weight := g.to, g.weight
	for k := lo; k < hi; k++ {
		i := e.from[k]
		at := next[i>>shift]
		next[i>>shift], from[at], to[at] = at+1, uint16(i&(1<<shift-1)), e.to[k]
		if weight != nil {
			weight[at] = e.weight[k]
		}
	}
}

// sortBand orders the edges from lo onwards by their sources, and notes where each one's end.
func (g *Graph) sortBand(ends []int, lo int, from []uint16, scratch *list) {
	for _, i := range from {
		ends[i]++
	}
	at := lo
	for i, count := range ends {
		ends[i], at = at, at+count
	}
	scratch.to = append(scratch.to[:0], g.to[lo:at]...)
	if !g.unit {
		scratch.weight = append(scratch.weight[:0], g.weight[lo:at]...)
	}
	for k, i := range from {
		g.to[ends[i]] = scratch.to[k]
		if !g.unit {
			g.weight[ends[i]] = scratch.weight[k]
		}
		ends[i]++
	}
}

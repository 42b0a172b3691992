package digraph

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"reflect"
	"runtime"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/hugepage"
	"github.com/asolve/asolve/sparse"
)

// A visitor calls visit for each edge, and in the same order every time.
type visitor func(visit func(from, to int, weight float64))

// New returns the graph that has an edge from i to j for each stored entry (i, j) of m.
func New(m mat.Matrix) (*Graph, error) {
	each, err := entries(m)
	if err != nil {
		return nil, err
	}
	n, cols := m.Dims()
	if n != cols {
		return nil, fmt.Errorf("the matrix of a graph must be square, and this one is %d×%d", n, cols)
	}
	if n > math.MaxInt32 {
		return nil, fmt.Errorf("the graph has %d nodes, and may have at most %d", n, math.MaxInt32)
	}
	g := &Graph{unit: true}
	// A band is a run of sources whose edges fit in the cache, if they are spread evenly.
	shift := uint(min(max(bits.Len(uint(n))-8, 10), 16))
	bands := make([]int, n>>shift+2) // where the edges of each begin
	each(func(i, j int, w float64) {
		if w != 1 || uint(i) >= uint(n) || uint(j) >= uint(n) {
			if g.unit = false; err == nil {
				err = checkEdge(i, j, w, n)
			}
			if err != nil {
				return
			}
		}
		bands[i>>shift+1]++
	})
	if err != nil {
		return nil, err
	}
	g.edges = accumulate(bands)
	if a, ok := m.(*sparse.CSR); ok && n > 0 {
		g.source, g.unit = a, false
		g.start, g.to, g.weight = a.Raw()
	} else {
		g.group(n, each, bands, shift)
	}
	return g, nil
}

// accumulate turns counts into running totals, and returns the last.
func accumulate(counts []int) (total int) {
	for k, count := range counts {
		total += count
		counts[k] = total
	}
	return total
}

// group sorts the edges by band and then by source. In one step, each edge of a large
// list in random order would miss the cache twice.
func (g *Graph) group(n int, each visitor, bands []int, shift uint) {
	g.start, g.to = hugepage.Make[int](n+1), hugepage.Make[int32](g.edges)
	if !g.unit {
		g.weight = hugepage.Make[float64](g.edges)
	}
	next, from, to, weight := slices.Clone(bands), hugepage.Make[uint16](g.edges), g.to, g.weight
	each(func(i, j int, w float64) {
		at := next[i>>shift]
		if next[i>>shift], from[at], to[at] = at+1, uint16(i&(1<<shift-1)), int32(j); weight != nil {
			weight[at] = w
		}
	})

	var wg sync.WaitGroup
	workers := min(runtime.GOMAXPROCS(0), len(bands)-1)
	for worker := range workers {
		wg.Go(func() {
			var scratch list
			for b := worker; b < len(bands)-1; b += workers {
				first := b << shift
				g.sortBand(g.start[first+1:first+min(n-first, 1<<shift)+1], bands[b], from[bands[b]:bands[b+1]], &scratch)
			}
		})
	}
	wg.Wait()
	if g.unit {
		longest := 0
		for i := range n {
			longest = max(longest, g.start[i+1]-g.start[i])
		}
		g.weight = slices.Repeat([]float64{1}, longest)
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
	if scratch.to = append(scratch.to[:0], g.to[lo:at]...); !g.unit {
		scratch.weight = append(scratch.weight[:0], g.weight[lo:at]...)
	}
	for k, i := range from {
		if g.to[ends[i]] = scratch.to[k]; !g.unit {
			g.weight[ends[i]] = scratch.weight[k]
		}
		ends[i]++
	}
}

// entries returns a function that visits m's stored entries, repeats and zeros included.
func entries(m mat.Matrix) (visitor, error) {
	if v := reflect.ValueOf(m); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, errors.New("the graph is nil")
	}
	switch m := m.(type) {
	case *sparse.Triplets:
		return m.DoNonZero, m.Err()
	case mat.NonZeroDoer:
		return m.DoNonZero, nil
	case mat.Untransposer:
		inner, err := entries(m.Untranspose())
		return func(visit func(i, j int, w float64)) {
			inner(func(i, j int, w float64) { visit(j, i, w) })
		}, err
	}
	a, err := sparse.FromMatrix(m)
	return a.DoNonZero, err
}

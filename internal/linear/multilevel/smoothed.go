package multilevel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// Smoothed aggregation groups nodes, gives each group an orthonormal basis of the near null
// space's values there, and lowers the energy of that basis by a Jacobi step.
//
// P. Vaněk, J. Mandel and M. Brezina, "Algebraic multigrid by smoothed aggregation for second
// and fourth order elliptic problems", Computing 56 (1996).

// A node may be linked to a great many others, as the master of a rigid link is. These limits,
// which no mesh reaches, keep it from filling the coarse level or swallowing it.
const (
	maxSmoothedBlocks = 32  // in a row of the interpolation; a longer one is left unsmoothed
	maxNeighbourhood  = 250 // strong neighbours of a node; of more, only the strongest counts
)

// smoothedAggregation returns the interpolation to a nodal level, and its number of columns.
// It replaces the modes by those of the coarser level.
func (s *setup) smoothedAggregation(sm *smoother, near *modes) (*matrix, int) {
	m := sm.m
	strong := s.strongCouplings(m)
	agg := s.neighbourhoods(strong, nil)
	if s.Ctx.Err() != nil {
		return nil, 0
	}
	basis, width := s.orthonormalise(near, m, agg), near.kept
	damping := 1.6 / s.jacobiRadius(sm) // on elasticity, 6% fewer steps than the usual 4/3
	p := newNodalMatrix(m.Rows, m.Height, width)
	s.Assemble(&p.Matrix, func(room *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		if agg.of[i] == none {
			return col, val
		}
		sums, area := &room.sums[0], p.Area()
		sums.reset(m.Height, width)
		sums.at(agg.of[i]) // first
		cols, vals := m.BlockRow(i)
		for k, j := range cols {
			if of := agg.of[j]; of != none {
				mulAdd(sums.at(of), vals[k*m.Area():][:m.Area()], basis[int(j)*area:][:area], m.Height, m.Height)
			}
		}
		if len(sums.cols) > maxSmoothedBlocks {
			return append(col, agg.of[i]), append(val, basis[i*area:][:area]...)
		}
		step := m.diagonalBlock(&room.block, i)
		invertBlock(step, m.Height)
		floats.Scale(-damping, step)
		first := len(val)
		val = append(val, make([]float64, len(sums.vals))...)
		copy(val[first:], basis[i*area:][:area])
		mulAdd(val[first:], step, sums.vals, m.Height, m.Height)
		return append(col, sums.cols...), val
	})
	return p, len(agg.first)
}

// minCoupling is the least sum of a node's other blocks, beside its diagonal block, at which
// it needs a coarse level.
const minCoupling = 0.1

// coupling returns that ratio for node i.
func (m *matrix) coupling(i int) float64 {
	own, others := nodalNoise, 0.0
	cols, vals := m.BlockRow(i)
	for k, j := range cols {
		if norm := frobenius(vals[k*m.Area():][:m.Area()]); int(j) == i {
			own += norm
		} else {
			others += norm
		}
	}
	return others / own
}

// strongCouplings returns the graph of the nodes that may share an aggregate, with the norms
// of their blocks beside those on the diagonal.
func (s *setup) strongCouplings(m *matrix) *matrix {
	// A share of a node's strongest coupling. A larger one splits the cubes of regular meshes.
	const share = 0.1
	n, area := m.Rows, m.Area()
	scale := hugepage.Make[float64](n)
	s.Ranges(n, pageLen, func(room *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			if norm := frobenius(m.diagonalBlock(&room.block, i)); norm > nodalNoise {
				scale[i] = 1 / math.Sqrt(norm)
			}
		}
	})
	strong := newRows(n)
	s.Assemble(&strong.Matrix, func(room *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		cols, vals := m.BlockRow(i)
		strength, most, total := sized(&room.double, len(cols)), 0.0, 0.0
		for k, j := range cols {
			strength[k] = 0
			if int(j) != i {
				norm := frobenius(vals[k*area:][:area]) * scale[i]
				strength[k], total = norm*scale[j], total+norm*scale[i]
				most = max(most, strength[k])
			}
		}
		first := len(col)
		for k, j := range cols {
			if total >= minCoupling && strength[k] > share*most {
				col, val = append(col, j), append(val, strength[k])
			}
		}
		if len(col)-first > maxNeighbourhood {
			best := first + floats.MaxIdx(val[first:])
			return append(col[:first], col[best]), append(val[:first], val[best])
		}
		return col, val
	})
	return strong
}

// neighbourhoods makes an aggregate of each node whose strong neighbours are all free, and
// lets the others join the aggregate to which they are coupled most strongly. A node that kept
// marks has no strong neighbours, and is an aggregate by itself; kept may be nil.
func (s *setup) neighbourhoods(strong *matrix, kept []bool) aggregates {
	n := strong.Rows
	root := hugepage.Make[int32](n) // of the neighbourhood that a node is in
	claim := func(i int32) {
		cols, _ := strong.Row(int(i))
		alone := len(cols) == 0 && (kept == nil || !kept[i])
		if alone || root[i] != none || slices.ContainsFunc(cols, func(j int32) bool { return root[j] != none }) {
			return
		}
		root[i] = i
		for _, j := range cols {
			root[j] = i
		}
	}
	// Fixed ranges choose their roots on their own. The nodes that reach outside come afterwards.
	grain := max(64<<10, rowwise.Pieces(n, 32))
	waiting := make([][]int32, rowwise.Pieces(n, grain))
	s.Ranges(n, grain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			root[i] = none
		}
		var later []int32
		for i := lo; i < hi; i++ {
			if root[i] != none {
				continue
			}
			if cols, _ := strong.Row(i); slices.ContainsFunc(cols, func(j int32) bool { return int(j) < lo || int(j) >= hi }) {
				later = append(later, int32(i))
			} else {
				claim(int32(i))
			}
		}
		waiting[lo/grain] = later
	})
	if s.Ctx.Err() != nil {
		return aggregates{}
	}
	for _, i := range slices.Concat(waiting...) {
		claim(i)
	}
	group, next := hugepage.Make[int32](n), hugepage.Make[int32](n)
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			group[i], next[i] = root[i], none
			if root[i] != none {
				continue
			}
			most := 0.0
			cols, vals := strong.Row(i)
			for k, j := range cols {
				if root[j] != none && vals[k] > most {
					group[i], most = root[j], vals[k]
				}
			}
		}
	})
	// The rows that a range cannot link to their root are few on a mesh.
	s.Ranges(n, grain, func(_ *scratch, lo, hi int) {
		later := waiting[lo/grain][:0]
		for i := int32(lo); i < int32(hi); i++ {
			switch g := group[i]; {
			case g == none || g == i:
			case int(g) < lo || int(g) >= hi:
				later = append(later, i)
			default:
				next[g], next[i] = i, next[g]
			}
		}
		waiting[lo/grain] = later
	})
	if s.Ctx.Err() != nil {
		return aggregates{}
	}
	for _, i := range slices.Concat(waiting...) {
		next[group[i]], next[i] = i, next[group[i]]
	}
	return s.number(group, next, root)
}

// jacobiRadius estimates the spectral radius of D⁻¹A by the power method.
func (s *setup) jacobiRadius(sm *smoother) float64 {
	const steps = 6
	const shortfall = 1.1 // of so few steps, on elasticity
	sm.randomise(0)
	growth, squares := 1.0, make([]float64, len(sm.blocks))
	for step := 0; step < steps && s.Ctx.Err() == nil; step++ {
		sm.each(func(_ int, b *block) {
			sm.gather(b)
			clear(b.r)
			b.nodes.Jacobi(b.r, b.x, b.b)
		})
		before := floats.Sum(squares)
		sm.each(func(k int, b *block) {
			copy(b.x, b.r)
			squares[k] = innerProduct(b.r, b.r)
		})
		growth = math.Sqrt(floats.Sum(squares) / before)
	}
	if !(growth > 1) {
		return 1
	}
	return shortfall * growth
}

func innerProduct(x, y []float32) (sum float64) {
	for k, v := range x {
		sum += float64(v) * float64(y[k])
	}
	return sum
}

package multilevel

import (
	"cmp"
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// An aggregationRule says how a scalar level is coarsened by smoothed aggregation. The
// values were set by the cycles and the work in asynchronous.BenchmarkSolve.
type aggregationRule struct {
	// share is the least entry that lets two rows be in one aggregate, as a fraction of the
	// geometric mean of their strongest. At half these values porous3d takes two to four
	// times the cycles; larger ones make more coarse rows.
	share float64
	// damping is that of the Jacobi step, about 3/2 over the spectral radius of D⁻¹A. At 0
	// the aggregates stay plain.
	damping float64
}

var (
	finestRule = aggregationRule{share: 0.5, damping: 0.75}
	coarseRule = aggregationRule{share: 0.35, damping: 0.9}
)

// smoothingShare is the least entry that the Jacobi step follows, as a fraction of the row's
// strongest. Weaker ones would only add coarse entries.
const smoothingShare = 0.1

// smoothedConstants is smoothed aggregation for a scalar level, whose near null space is the
// constants. It returns the interpolation to m, and its number of columns. In three
// dimensions its coarse levels have a third of the entries of classical ones. A row that kept marks
// is an aggregate by itself, and is not smoothed; kept may be nil.
func (s *setup) smoothedConstants(m *matrix, rule aggregationRule, kept []bool) (*matrix, int) {
	n := m.Rows
	root := hugepage.Make[float64](n) // of each row's strongest coupling; 0 if sweeps alone deal with the row
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			if pull, needed := m.needsCorrection(i, classicalDominance); needed {
				root[i] = math.Sqrt(pull)
			}
		}
	})
	// The measure is symmetric, so that a soft row cannot join two stiff regions.
	strong := newRows(n)
	s.Assemble(&strong.Matrix, func(_ *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		cols, vals := m.Row(i)
		for k, j := range cols {
			if scale := root[i] * root[j]; scale > 0 && -vals[k] >= rule.share*scale && (kept == nil || !kept[i] && !kept[j]) {
				col, val = append(col, j), append(val, -vals[k]/scale)
			}
		}
		return col, val
	})
	agg := s.neighbourhoods(strong, kept)
	if s.Ctx.Err() != nil {
		return nil, 0
	}

	p := newRows(n)
	p.sum = hugepage.Make[float64](n)
	s.Assemble(&p.Matrix, func(room *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		own := agg.of[i]
		if own != none && (rule.damping == 0 || kept != nil && kept[i]) {
			return append(col, own), append(val, 1)
		}
		p.sum[i] = 1
		if root[i] == 0 {
			return col, val
		}
		// P = (I − ωD⁻¹A_F)P̃, where P̃ is constant on aggregates, and the filtered matrix A_F has
		// its weak entries lumped into the diagonal D (Vaněk, Mandel and Brezina).
		sums, least := &room.table, smoothingShare*root[i]*root[i]
		cols, vals := m.Row(i)
		strongSum, toZero := 0.0, max(m.sum[i], 0) // the couplings to aggregates, and to values of 0
		for k, j := range cols {
			switch v := vals[k]; {
			case -v < least:
			case agg.of[j] != none:
				sums.Add(agg.of[j], v)
				strongSum -= v
			case root[j] == 0:
				toZero -= v
			}
		}
		diagonal, total := strongSum+toZero, strongSum
		if own != none {
			diagonal = cmp.Or(diagonal, 1)
			undamped := diagonal * (1/rule.damping - 1) // what the step leaves of the row's own aggregate
			sums.Add(own, -undamped)
			diagonal, total = diagonal+undamped, total+undamped
		}
		weights, weightSum := truncate(sums.Drain())
		for _, w := range weights {
			col, val = append(col, w.Key), append(val, w.Sum/weightSum*total/diagonal)
		}
		if len(weights) > 0 {
			p.sum[i] = (diagonal - total) / diagonal
		}
		return col, val
	})
	return p, len(agg.first)
}

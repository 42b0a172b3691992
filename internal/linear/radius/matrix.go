package radius

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/sparse"
)

// maxEntry keeps the row sums of a matrix finite.
const maxEntry = 0x1p980

// A matrix is B or a principal submatrix of it, each entry rounded once. It stores
// no diagonal, and an entry wherever A is not zero, even one that underflowed.
type matrix struct {
	rowwise.Page

	diagonal  []float64 // |D|
	dominance dominance
	symmetric bool // whether A is, and so |D|B
	clipped   bool // an entry was cut down to maxEntry, so only lower bounds hold
}

// newMatrix returns the submatrix of B on the given rows, which increase. position
// gives the place of a row among them, or -1.
func newMatrix(a *sparse.CSR, rows []int32, position func(j int32) int32, symmetric bool) *matrix {
	start, _, _ := a.Raw()
	entries := 0
	for _, i := range rows {
		entries += start[i+1] - start[i] - 1
	}
	m := &matrix{
		Page:     rowwise.Page{Start: hugepage.Make[int](len(rows) + 1), Col: hugepage.Make[int32](entries)[:0], Val: hugepage.Make[float64](entries)[:0]},
		diagonal: hugepage.Make[float64](len(rows)), symmetric: symmetric,
	}
	for at, i := range rows {
		cols, vals := a.Row(int(i))
		for k, j := range cols {
			if j == i {
				m.diagonal[at] = math.Abs(vals[k])
			} else if p := position(j); p >= 0 && vals[k] != 0 {
				m.Col, m.Val = append(m.Col, p), append(m.Val, vals[k])
			}
		}
		m.Start[at+1] = len(m.Col)
		_, row := m.Row(at)
		m.dominance.count(excess(row, m.diagonal[at]))
		for k, v := range row {
			row[k] = math.Abs(v) / m.diagonal[at]
			if row[k] > maxEntry {
				row[k], m.clipped = maxEntry, true
			}
		}
	}
	return m
}

func wholeMatrix(a *sparse.CSR, symmetric bool) *matrix {
	n, _ := a.Dims()
	return newMatrix(a, order.Identity(n), func(j int32) int32 { return j }, symmetric)
}

func (m *matrix) size() int { return len(m.diagonal) }

// cost is the work of one product with a vector.
func (m *matrix) cost() int { return len(m.Col) + 2*m.size() + 64 }

// Evidence is what a vector v, with entries of 0 or from minWeight to 1, proves.
type evidence struct {
	bounds
	smallest float64 // the least entry of v
	margin   float64 // at most the least entry of v − Bv
}

func (m *matrix) weigh(team *par.Team, v []float64) evidence {
	type part struct {
		evidence
		vBv, vv float64 // products in the inner product of |D|
	}
	inf := math.Inf(1)
	blank := part{evidence: evidence{bounds{lower: inf}, inf, inf}}
	parts := make([]part, (len(v)+grain-1)/grain)
	team.Ranges(len(v), grain, func(_, lo, hi int) {
		p := blank
		for i := lo; i < hi; i++ {
			p.smallest = min(p.smallest, v[i])
			if v[i] == 0 {
				continue
			}
			sum, terms := m.Dot(i, v), m.Start[i+1]-m.Start[i]
			least, most := below(sum, terms), above(sum, terms)
			p.lower, p.upper = min(p.lower, least/v[i]), max(p.upper, most/v[i])
			p.margin = min(p.margin, v[i]-most)
			p.vBv += m.diagonal[i] * (v[i] * least)
			p.vv += m.diagonal[i] * (v[i]*v[i] + dust)
		}
		parts[lo/grain] = p
	})
	all := blank
	for _, p := range parts {
		all.lower, all.upper = min(all.lower, p.lower), max(all.upper, p.upper)
		all.smallest, all.margin = min(all.smallest, p.smallest), min(all.margin, p.margin)
		all.vBv += p.vBv
		all.vv += p.vv
	}
	if math.IsInf(all.smallest, 1) || all.upper == 0 { // v is zero
		return evidence{bounds: bounds{upper: inf}}
	}
	all.lower, all.upper = below(all.lower, 0), above(all.upper, 0)
	// The Rayleigh quotient. What underflowed in v·least may since have been
	// multiplied by a large diagonal entry, which the dust in vv makes up for.
	if quotient := below(all.vBv, len(v)) / above(all.vv, len(v)); m.symmetric && all.vBv < inf && quotient > 0x1p-50 {
		all.lower = max(all.lower, below(quotient, 0))
	}
	if all.smallest == 0 || m.clipped {
		all.upper = inf
	}
	return all.evidence
}

// normalize scales the positive part of v to a largest entry of 1, and sets entries
// below minWeight to floor. It reports whether that could be done.
func normalize(v []float64, floor float64) bool {
	largest := slices.Max(v)
	if !(largest > 0) || math.IsInf(largest, 1) {
		return false
	}
	for i := range v {
		v[i] /= largest
		if v[i] < minWeight {
			v[i] = floor
		}
	}
	return true
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

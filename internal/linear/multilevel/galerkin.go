package multilevel

import (
	"slices"

	"github.com/asolve/asolve/internal/base/rowwise"
)

// A coarsening leads from a level to the next: by plain aggregates, or by an interpolation.
type coarsening struct {
	agg aggregates
	// p interpolates, and pt is its transpose. Both are nil for plain aggregates. If they are
	// scalar, p.sum holds what each row lacks of summing to 1.
	p  *matrix
	pt *rowwise.Matrix
	// exact keeps isolated rows in PᵀAP. A cycle that sweeps first does better without them.
	exact bool
}

// interpolateBy returns the coarsening whose interpolation p has the given number of columns.
func (s *setup) interpolateBy(p *matrix, columns int) coarsening {
	return coarsening{p: p, pt: p.Transpose(s.Team, columns)}
}

// follow recomputes the rows of m = PᵀAP to which the given rows of fine add, and also those in
// touched. It returns them all, in order.
func (s *setup) follow(m, fine *matrix, c coarsening, rows, touched []int32) []int32 {
	for _, i := range rows {
		if c.p == nil {
			touched = append(touched, c.agg.of[i])
		} else {
			cols, _ := c.p.BlockRow(int(i))
			touched = append(touched, cols...)
		}
	}
	slices.Sort(touched)
	touched = slices.DeleteFunc(slices.Compact(touched), func(row int32) bool { return row == none })
	s.Remake(&m.Matrix, touched, s.galerkin(m, fine, c))
	return touched
}

// newCoarse returns the Galerkin product of fine.
func (s *setup) newCoarse(fine *matrix, c coarsening) *matrix {
	var m *matrix
	switch {
	case fine.nodal:
		m = newNodalMatrix(c.pt.Rows, c.pt.Height, c.pt.Height)
	case c.p != nil:
		m = newMatrix(c.pt.Rows)
		m.withDiagonal = true
	default:
		m = newMatrix(len(c.agg.first))
	}
	s.Assemble(&m.Matrix, s.galerkin(m, fine, c))
	return m
}

// galerkin returns the maker of the rows of m = PᵀAP. A row is made as (PᵀA)P, which takes
// no intermediate matrix and lets a patch redo any row alone.
func (s *setup) galerkin(m, fine *matrix, c coarsening) rowMaker {
	return func(room *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		switch {
		case m.nodal:
			return c.nodalProduct(room, fine, i, col, val)
		case c.p != nil:
			return c.product(room, m, fine, i, col, val)
		}
		return s.sumRows(room, m, fine, c.agg, i, col, val)
	}
}

// product is sumRows for a scalar interpolation.
func (c coarsening) product(room *scratch, m, fine *matrix, row int, col []int32, val []float64) ([]int32, []float64) {
	sum := 0.0
	members, weights := c.pt.Row(row)
	for k, i := range members {
		cols, vals := fine.Row(int(i))
		weight := weights[k]
		if !c.exact && isolated(i, cols, vals) {
			weight = 0
		}
		room.table.AddScaled(cols, vals, weight)
		sum += weight * fine.sum[i]
	}
	room.second.Add(int32(row), 0) // the diagonal entry comes first
	for _, it := range room.table.Drain() {
		cols, vals := c.p.Row(int(it.Key))
		room.second.AddScaled(cols, vals, it.Sum)
		sum -= it.Sum * c.p.sum[it.Key]
	}
	diagonal, off := len(val), 0.0
	col, val = room.second.AppendTo(col, val)
	for _, v := range val[diagonal+1:] {
		off += v
	}
	m.sum[row], m.diag[row], val[diagonal] = sum, sum-off, sum-off
	return col, val
}

func (c coarsening) nodalProduct(room *scratch, fine *matrix, row int, col []int32, val []float64) ([]int32, []float64) {
	left, whole, area := &room.sums[0], &room.sums[1], c.pt.Area()
	members, weights := c.pt.BlockRow(row)
	left.reset(c.pt.Height, fine.Width)
	for k, i := range members {
		left.addRow(weights[k*area:][:area], fine, int(i))
	}
	whole.reset(c.pt.Height, c.p.Width)
	for k, j := range left.cols {
		whole.addRow(left.block(k), c.p, int(j))
	}
	return append(col, whole.cols...), append(val, whole.vals...)
}

// sumRows appends row c of m to col and val, and sets its diagonal entry and sum. Each
// entry is the sum of those between two aggregates. The diagonal entry comes from the
// row sums, so that a singular matrix stays so. Isolated rows are left out, since a
// sweep solves them exactly.
func (s *setup) sumRows(room *scratch, m, fine *matrix, agg aggregates, c int, col []int32, val []float64) ([]int32, []float64) {
	sum, off, first := 0.0, 0.0, len(val)
	for i := agg.first[c]; i != none; i = agg.next[i] {
		cols, vals := fine.Row(int(i))
		if isolated(i, cols, vals) {
			room.table.AddKeys(cols, agg.of) // the pattern does not depend on the values
			continue
		}
		room.table.AddGrouped(cols, vals, agg.of)
		sum += fine.sum[i]
	}
	for _, it := range room.table.Drain() {
		if it.Key == none {
			sum -= it.Sum
		} else if int(it.Key) != c {
			col, val, off = append(col, it.Key), append(val, it.Sum), off+it.Sum
		}
	}
	if !s.Symmetric {
		off = upwind(val[first:])
	}
	m.sum[c], m.diag[c] = sum, sum-off
	return col, val
}

// upwind moves the weight of a row's positive entries to its negative ones, and
// returns their new sum. It turns central differences of a flow, which oscillate
// more on each coarser level, into upwind differences of the same flow.
func upwind(vals []float64) float64 {
	push, pull := 0.0, 0.0
	for _, v := range vals {
		if v > 0 {
			push += v
		} else {
			pull -= v
		}
	}
	if push == 0 || push > 2*pull {
		return push - pull
	}
	for k, v := range vals {
		vals[k] = min(v, 0) * (1 + push/pull)
	}
	return -pull - push
}

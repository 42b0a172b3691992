package amg

import (
	"slices"

	"github.com/asolve/asolve/internal/hugepage"
)

// coarsen returns the matrix of the aggregates: each entry is the sum of those
// between two of them.
func (s *setup) coarsen(fine *matrix, agg aggregates) *matrix {
	const grain = rowGrain / 4
	n := len(agg.first)
	m := &matrix{start: hugepage.Make[int](n + 1), diag: hugepage.Make[float64](n), sum: hugepage.Make[float64](n)}
	cols, vals := make([][]int32, pieces(n, grain)), make([][]float64, pieces(n, grain))
	s.ranges(n, grain, func(room *scratch, lo, hi int) {
		col, val := room.index[:0], room.double[:0]
		for c := lo; c < hi; c++ {
			for _, it := range s.coarseRow(room, m, c, fine, agg) {
				col, val = append(col, it.key), append(val, it.sum)
			}
			m.start[c+1] = len(col)
		}
		cols[lo/grain], vals[lo/grain] = slices.Clone(col), slices.Clone(val)
		room.index, room.double = col, val
	})
	before := make([]int, len(cols)+1)
	for k, col := range cols {
		before[k+1] = before[k] + len(col)
	}
	m.col, m.val = hugepage.Make[int32](before[len(cols)]), hugepage.Make[float64](before[len(cols)])
	s.ranges(n, grain, func(_ *scratch, lo, hi int) {
		at := before[lo/grain]
		copy(m.col[at:], cols[lo/grain])
		copy(m.val[at:], vals[lo/grain])
		for c := lo; c < hi; c++ {
			m.start[c+1] += at
		}
	})
	return m
}

// recoarsen gives m, which coarsen made, the sums of new values.
func (s *setup) recoarsen(m, fine *matrix, agg aggregates) {
	s.ranges(m.rows(), rowGrain/4, func(room *scratch, lo, hi int) {
		for c := lo; c < hi; c++ {
			_, vals := m.row(c)
			for k, it := range s.coarseRow(room, m, c, fine, agg) {
				vals[k] = it.sum
			}
		}
	})
}

// coarseRow sets the diagonal and the sum of row c of m, and returns its other
// entries. The diagonal comes from the row sums, so that a singular matrix stays so.
func (s *setup) coarseRow(room *scratch, m *matrix, c int, fine *matrix, agg aggregates) []item {
	t, sum := &room.table, 0.0
	t.reset()
	for i := agg.first[c]; i != none; i = agg.next[i] {
		sum += fine.sum[i]
		cols, vals := fine.row(int(i))
		for k, j := range cols {
			if other := agg.of[j]; other == none {
				sum -= vals[k]
			} else if int(other) != c {
				t.add(other, vals[k])
			}
		}
	}
	m.sum[c] = sum
	for _, it := range t.items {
		sum -= it.sum
	}
	m.diag[c] = sum
	if !s.Symmetric {
		slices.SortFunc(t.items, func(a, b item) int { return int(a.key - b.key) })
	}
	return t.items
}

package multilevel

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// pageLen is the number of rows in a page. The finest level shares the caller's pages, so
// the two packages must agree on it.
const (
	pageLen = rowwise.PageLen
	_       = uint(pageLen-paged.PageLen) + uint(paged.PageLen-pageLen)
)

// A matrix is a level, or a transfer between two, in double precision. Smoothers and coarser
// levels are computed from it, at the set-up and again after a change. On the levels of a
// system of equations a row is a node, and an entry is a block.
type matrix struct {
	rowwise.Matrix
	nodal        bool // it belongs to a system of equations, even if its blocks are 1×1
	withDiagonal bool // rows store their diagonal entries too

	// Unless the matrix is nodal:
	diag []float64 // a smoother turns this into its inverse pivots
	sum  []float64 // of each row; exactly 0 where it is 0 but for rounding
}

// newMatrix returns a scalar level of n rows that is yet to be filled in.
func newMatrix(n int) *matrix {
	m := newRows(n)
	m.diag, m.sum = hugepage.Make[float64](n), hugepage.Make[float64](n)
	return m
}

// newRows is newMatrix without room for a diagonal and row sums.
func newRows(n int) *matrix { return &matrix{Matrix: *rowwise.New(n)} }

func newNodalMatrix(n, height, width int) *matrix {
	m := newRows(n)
	m.Height, m.Width, m.nodal, m.withDiagonal = height, width, true, true
	return m
}

// unknowns counts scalar rows.
func (m *matrix) unknowns() int { return m.Rows * m.Height }

// isolated reports whether row i is zero off the diagonal, as that of a node that has left.
func isolated(i int32, cols []int32, vals []float64) bool {
	for k, v := range vals {
		if v != 0 && cols[k] != i {
			return false
		}
	}
	return true
}

// offDiagonal counts the entries of row i that are not on the diagonal.
func (m *matrix) offDiagonal(i int) int {
	cols, _ := m.Row(i)
	if m.withDiagonal && (m.diag[i] != 0 || slices.Contains(cols, int32(i))) {
		return len(cols) - 1
	}
	return len(cols)
}

// size measures the work of a sweep.
func (m *matrix) size() int {
	if m.withDiagonal {
		return max(m.Entries, m.Rows) * m.Area()
	}
	return m.Entries + m.Rows
}

package amg

import (
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/hugepage"
	"github.com/asolve/asolve/sparse"
)

// A matrix is one level in double precision. Its diagonal is in diag, and readers
// skip any stored entry there. Rows are sorted unless the matrix is symmetric.
type matrix struct {
	start []int
	col   []int32
	val   []float64
	diag  []float64
	sum   []float64 // of each row; exactly 0 where it is 0 but for rounding
}

func (m *matrix) rows() int { return len(m.start) - 1 }

func (m *matrix) row(i int) ([]int32, []float64) {
	lo, hi := m.start[i], m.start[i+1]
	return m.col[lo:hi], m.val[lo:hi]
}

// size measures the work of a sweep.
func (m *matrix) size() int { return len(m.col) + m.rows() }

// at returns an entry of a sorted row.
func (m *matrix) at(i int, j int32) float64 {
	cols, vals := m.row(i)
	if k, found := slices.BinarySearch(cols, j); found {
		return vals[k]
	}
	return 0
}

// view returns a as a matrix that shares its arrays.
func (s *setup) view(a *sparse.CSR) (*matrix, error) {
	n, cols := a.Dims()
	if n != cols {
		return nil, fmt.Errorf("the matrix is %d×%d, not square", n, cols)
	}
	m := &matrix{diag: hugepage.Make[float64](n), sum: hugepage.Make[float64](n)}
	m.start, m.col, m.val = a.Raw()
	s.summarise(m)
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	for i, d := range m.diag {
		if d != 0 {
			continue
		}
		// An empty row is only a singular component of one node.
		if _, vals := m.row(i); slices.ContainsFunc(vals, func(v float64) bool { return v != 0 }) {
			return nil, fmt.Errorf("row %d, counting from 1, has a %w", i+1, ErrZeroDiagonal)
		}
	}
	return m, nil
}

// summarise fills in diag and sum from the stored entries.
func (s *setup) summarise(m *matrix) {
	s.ranges(m.rows(), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, vals := m.row(i)
			diag, sum := 0.0, 0.0
			for k, v := range vals {
				if sum += v; int(cols[k]) == i {
					diag = v
				}
			}
			if math.Abs(sum) <= 0x1p-52*float64(len(vals))*math.Abs(diag) {
				sum = 0
			}
			m.diag[i], m.sum[i] = diag, sum
		}
	})
}

// symmetricPart returns the entries of (A + Aᵀ)/2 where A stores its own.
func (s *setup) symmetricPart(m *matrix) []float64 {
	if s.Symmetric {
		return m.val
	}
	val := hugepage.Make[float64](len(m.val))
	s.ranges(m.rows(), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := m.start[i]; k < m.start[i+1]; k++ {
				if j := int(m.col[k]); j != i {
					val[k] = (m.val[k] + m.at(j, int32(i))) / 2
				}
			}
		}
	})
	return val
}

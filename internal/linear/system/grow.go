package system

import (
	"slices"

	"github.com/asolve/asolve/internal/kernel/sweep"
	"github.com/asolve/asolve/sparse"
)

// Enlarged returns the system, with all nodes taking part, after it has been given further rows and
// columns up to n. They are zero, with a stored diagonal entry.
func (s *System) Enlarged(n int) (*System, error) {
	a, err := s.givenA.CSR()
	if err != nil {
		return nil, err
	}
	start, col, val := a.Raw()
	old := s.a.Len()
	starts, cols := make([]int, n-old), make([]int32, n-old)
	for k := range cols {
		starts[k], cols[k] = len(col)+k+1, int32(old+k)
	}
	zeros := make([]float64, n-old)
	a, err = sparse.NewCSR(n, n, slices.Concat(start, starts), slices.Concat(col, cols), slices.Concat(val, zeros))
	if err != nil {
		return nil, err
	}
	enlarged, err := New(a, slices.Concat(s.givenB.Flat(), zeros))
	if err != nil {
		return nil, err
	}
	// An entry of another sign or size would make the matrix look indefinite or ill-conditioned.
	for i := 0; i < old && enlarged.standIn == 0; i++ {
		cols, vals := a.Row(i)
		enlarged.standIn = sweep.Diagonal(i, cols, vals)
	}
	return enlarged, nil
}

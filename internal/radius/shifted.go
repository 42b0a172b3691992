package radius

import (
	"context"

	"github.com/asolve/asolve/internal/krylov"
	"github.com/asolve/asolve/internal/pool"
)

// shifted is I − V⁻¹BV/σ, for weights V and a shift σ. Scaling by the weights makes a
// small residual small in every row, however widely the Perron vector's entries range.
type shifted struct {
	matrix // V⁻¹BV/σ
	crew   *pool.Crew
}

func newShifted(crew *pool.Crew, m *matrix, v []float64, shift float64) *shifted {
	s := &shifted{matrix: *m, crew: crew}
	s.val = make([]float64, len(m.val))
	crew.Ranges(m.size(), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := m.start[i]; k < m.start[i+1]; k++ {
				s.val[k] = m.val[k] * v[m.col[k]] / v[i] / shift
			}
		}
	})
	return s
}

// Apply sets dst to the product with x.
func (s *shifted) Apply(dst, x []float64) {
	s.crew.Ranges(len(x), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			sum, _ := s.times(i, x)
			dst[i] = x[i] - sum
		}
	})
}

// relax is one symmetric Gauss–Seidel sweep from zero.
func (s *shifted) relax(dst, r []float64) {
	clear(dst)
	for i := range r {
		sum, _ := s.times(i, dst)
		dst[i] = r[i] + sum
	}
	for i := len(r) - 1; i >= 0; i-- {
		sum, _ := s.times(i, dst)
		dst[i] = r[i] + sum
	}
}

// stepCost is the work of a step of solve, in products with the matrix.
const stepCost = 8

// solve returns y whose product is positive, near enough to the vector of ones, if
// that takes at most maxSteps. It also returns the steps that it took.
func (s *shifted) solve(ctx context.Context, maxSteps int) (y []float64, steps int) {
	solver := krylov.Solver{Crew: s.crew, A: s, M: krylov.Func(s.relax), Target: 0.1, MaxSteps: maxSteps}
	y, b := make([]float64, s.size()), ones(s.size())
	result := solver.BiCGStab(ctx, y, b)
	if solver.MaxSteps -= result.Steps; result.Outcome == krylov.Breakdown && solver.MaxSteps > 0 {
		clear(y)
		result.Steps += solver.GMRES(ctx, y, b).Steps
	}
	return y, result.Steps
}

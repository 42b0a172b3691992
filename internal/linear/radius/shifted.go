package radius

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/multilevel"
	"github.com/asolve/asolve/sparse"
)

// shifted is I − V⁻¹BV/σ, for weights V and a shift σ. Scaling by the weights makes a
// small residual small in every row, however widely the Perron vector's entries range.
type shifted struct {
	matrix // V⁻¹BV/σ
	team   *par.Team
}

func newShifted(team *par.Team, m *matrix, v []float64, shift float64) *shifted {
	s := &shifted{matrix: *m, team: team}
	s.Val = make([]float64, len(m.Val))
	team.Ranges(m.size(), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := m.Start[i]; k < m.Start[i+1]; k++ {
				s.Val[k] = m.Val[k] * v[m.Col[k]] / v[i] / shift
			}
		}
	})
	return s
}

// Apply sets dst to the product with x.
func (s *shifted) Apply(dst, x []float64) {
	s.team.Ranges(len(x), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			dst[i] = x[i] - s.Dot(i, x)
		}
	})
}

// relax is one symmetric Gauss–Seidel sweep from zero.
func (s *shifted) relax(dst, r []float64) {
	clear(dst)
	for i := range r {
		dst[i] = r[i] + s.Dot(i, dst)
	}
	for i := len(r) - 1; i >= 0; i-- {
		dst[i] = r[i] + s.Dot(i, dst)
	}
}

const (
	stepCost       = 8      // the work of a step of solve, in products with the matrix
	multigridSetup = 8      // the work of setting up multigrid, in steps
	multigridRows  = 20_000 // the size from which that pays
)

// solve returns y whose product is positive, near enough to the vector of ones, if
// that takes at most maxSteps. It also returns the steps that it took.
func (s *shifted) solve(ctx context.Context, maxSteps int) (y []float64, steps int) {
	solver := krylov.Solver{Team: s.team, A: s, Target: 0.1}
	y, b := make([]float64, s.size()), ones(s.size())
	run := func(m krylov.Preconditioner, method func(context.Context, []float64, []float64) krylov.Result, limit int) krylov.Outcome {
		solver.M, solver.MaxSteps = m, limit
		clear(y)
		result := method(ctx, y, b)
		steps += result.Steps
		return result.Outcome
	}
	// On a large matrix sweeps alone take hundreds of steps if the radius is near σ.
	if s.size() >= multigridRows && maxSteps >= 4*multigridSetup {
		steps += multigridSetup
		if h, err := s.multigrid(ctx); err == nil && run(h, solver.BiCGStab, min(maxSteps/2, 100)) == krylov.Converged {
			return y, steps
		}
	}
	sweeps := krylov.Func(s.relax)
	if run(sweeps, solver.BiCGStab, maxSteps-steps) == krylov.Breakdown && steps < maxSteps {
		run(sweeps, solver.GMRES, maxSteps-steps)
	}
	return y, steps
}

// multigrid builds a preconditioner from a copy that stores the diagonal.
func (s *shifted) multigrid(ctx context.Context) (*multilevel.Hierarchy, error) {
	n := s.size()
	start, col, val := make([]int, n+1), make([]int32, 0, len(s.Col)+n), make([]float64, 0, len(s.Col)+n)
	for i := range n {
		cols, vals := s.Row(i)
		at, _ := slices.BinarySearch(cols, int32(i))
		col = append(append(append(col, cols[:at]...), int32(i)), cols[at:]...)
		val = append(append(append(val, vals[:at]...), -1), vals[at:]...)
		start[i+1] = len(col)
	}
	floats.Scale(-1, val)
	a, err := sparse.NewCSR(n, n, start, col, val)
	if err != nil {
		return nil, err
	}
	return multilevel.New(ctx, s.team, paged.MatrixOf(a), multilevel.Options{Fixed: true})
}

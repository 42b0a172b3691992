// Package inner solves the linear systems that arise within a nonlinear method: one
// matrix after another, each only as accurately as the outer method needs. Orderings,
// factors and hierarchies carry over from each matrix to the next.
package inner

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// Options limit the choice of method. The zero value leaves it free.
type Options = auto.Options

// Outcome describes one solve. Its Residual is ‖b − Ax‖₂/‖b‖₂.
type Outcome = auto.Outcome

// Fault returns the cause of an outcome that no smaller step can mend: the options do not
// suit the matrix, or the context has ended. Otherwise it returns nil.
func Fault(out Outcome) error {
	if out.Status == spec.Canceled || out.Status == spec.Timeout {
		return out.Cause
	}
	return engine.Refusal(out.Cause)
}

// Solver serves one call at a time.
type Solver struct {
	team    *par.Team
	auto    *auto.Solver
	apply   func(dst, x []float64)
	product []float64
}

// New returns a solver that works on team. Give it a matrix or an operator next.
func New(team *par.Team, opts Options) *Solver {
	return &Solver{team: team, auto: auto.New(team, opts)}
}

// SetMatrix makes a the matrix of later solves. The most is reused if it shares its
// row starts and columns with the last one.
func (s *Solver) SetMatrix(a *sparse.CSR) {
	stored := paged.MatrixOf(a)
	s.auto.SetMatrix(stored, nil)
	s.apply = krylov.NewMatrix(s.team, stored).Apply
}

// SetOperator makes the matrix of later solves the one of n rows that apply multiplies by.
func (s *Solver) SetOperator(n int, apply func(dst, x []float64)) {
	s.auto.SetOperator(n, func(dst, x []float64) error {
		apply(dst, x)
		return nil
	})
	s.apply = apply
}

// Solve sets x to a vector with ‖b − Ax‖₂ ≤ tolerance·‖b‖₂, or to the best that it finds
// in so many iterations. It starts from zero. A limit of 0 is the usual one.
func (s *Solver) Solve(ctx context.Context, x, b []float64, tolerance float64, limit int) Outcome {
	clear(x)
	s.product = slices.Grow(s.product[:0], len(b))[:len(b)]
	size := Norm(b)
	verify := func(x []float64) (residual, excess float64) {
		if size == 0 {
			return 0, 0
		}
		s.apply(s.product, x)
		floats.Sub(s.product, b)
		residual = Norm(s.product) / size
		return residual, residual / tolerance
	}
	return s.auto.Solve(ctx, b, x, auto.Goal{Tolerance: tolerance, MaxIterations: limit, Verify: verify})
}

// For returns a solver for the linear systems within a search.
func For(s problem.Search) *Solver {
	return New(s.Team, Options{Sync: s.Sync, MemoryLimit: s.MemoryLimit})
}

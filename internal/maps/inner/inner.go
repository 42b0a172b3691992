// Package inner solves the linear systems that arise within a nonlinear method: one
// matrix after another, each only as accurately as the outer method needs. Orderings,
// factors and hierarchies carry over from each matrix to the next.
package inner

import (
	"context"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// Options limit the choice of method. The zero value leaves it free.
type Options = planner.Options

// Outcome describes one solve. Its Residual is ‖b − Ax‖₂/‖b‖₂.
type Outcome = planner.Outcome

// Fault returns the cause of an outcome that no smaller step can mend: the options do not
// suit the matrix, or the context has ended. Otherwise it returns nil.
func Fault(out Outcome) error {
	if out.Status == spec.Canceled || out.Status == spec.Timeout {
		return out.Cause
	}
	return engine.Refusal(out.Cause)
}

// Solver serves one call at a time.
type Solver struct{ planner *planner.Solver }

// New returns a solver that works on team. Give it a matrix or an operator next.
func New(team *par.Team, opts Options) *Solver {
	opts.Inner, opts.Repeats = true, true
	return &Solver{planner.New(team, opts)}
}

// SetMatrix makes a the matrix of later solves. The most is reused if it shares its
// row starts and columns with the last one.
func (s *Solver) SetMatrix(a *sparse.CSR) { s.planner.SetMatrix(paged.MatrixOf(a), nil) }

// SetOperator makes the matrix of later solves the one of n rows that apply multiplies by.
func (s *Solver) SetOperator(n int, apply func(dst, x []float64)) {
	s.planner.SetOperator(n, func(dst, x []float64) error {
		apply(dst, x)
		return nil
	})
}

// Solve sets x to an answer under [system.Rule] with the given tolerance, or to the best vector that
// it finds in so many iterations. It starts from zero. A limit of 0 is the usual one.
func (s *Solver) Solve(ctx context.Context, x, b []float64, tolerance float64, limit int) Outcome {
	clear(x)
	return s.planner.Solve(ctx, b, x, planner.Goal{Rule: system.Rule{Tolerance: tolerance}, MaxIterations: limit})
}

// For returns a solver for the linear systems within a search.
func For(s problem.Search) *Solver {
	return New(s.Team, Options{Sync: s.Sync, MemoryLimit: s.MemoryLimit})
}

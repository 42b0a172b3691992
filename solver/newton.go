package solver

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/maps/newton"
)

// Equations describes F(x) = 0 for [Newton]. It needs Func. With neither Jacobian nor
// Pattern, products with the Jacobian are differences of F and no matrix is formed; a
// large system then needs a good [Settings.Precondition].
//
// The functions are never called twice at once, and must not keep their arguments.
type Equations struct {
	// Func sets dst to F(x). Outside its domain it may give NaN, and the step is shortened.
	Func func(dst, x []float64)
	// Jacobian returns the matrix whose entry (i, j) is ∂Fᵢ/∂xⱼ. It is copied. The most is
	// reused if the same entries are stored each time.
	Jacobian func(x []float64) (mat.Matrix, error)
	// Pattern stores an entry (i, j), of any value, wherever Fᵢ may depend on xⱼ. The Jacobian
	// is then found by differences, with one call of Func for each group of columns that
	// share no row.
	Pattern mat.Matrix
}

// Newton solves F(x) = 0 from x0, by Newton's method with a line search. Each linear system
// is solved only as accurately as its step needs, and inherits the ordering, factors or
// hierarchy of the one before. The settings' method and preconditioner are for those.
//
// An answer passes ‖F(x)‖₂ ≤ tol ‖F(x0)‖₂. Besides, each unknown's estimated error is below 100 tol
// of its own size, and each equation's residual below 100 tol of its own terms, so units do not
// matter. It is an answer too if no step helps and every component of F changes its sign with
// the last digits of x, as happens when x0 was one already.
//
// The report's Residual is that ratio. Its Iterations are Newton steps, at most 200 by default.
func Newton(ctx context.Context, eq Equations, x0 []float64, settings *Settings) (*Result[float64], error) {
	s, err := newStandalone(ctx, settings)
	if err != nil {
		return nil, err
	}
	defer s.close()
	linear := driver.SolverOptions(&s.Settings)
	linear.Method = string(s.Method) // so that a form of relaxation is refused
	res, err := newton.Solve(s.ctx, s.team, newton.Equations(eq), x0, newton.Options{
		Tolerance: max(s.Tolerance, s.RelativeTolerance), AbsTolerance: s.AbsoluteTolerance, MaxSteps: cmp.Or(s.MaxIterations, 200), Linear: linear,
		Progress: func(step int, residual float64) error { return s.sample("newton", step, residual, true) },
	})
	if res == nil {
		return nil, err
	}
	r := &s.report
	r.Residual, r.Iterations, r.Evaluations, r.Setup = res.Residual, res.Steps, res.Evaluations, res.Linear.Setup
	r.Method, r.Precond, r.Reuse = Method(res.Linear.Method), Precond(res.Linear.Precond), res.Linear.Reuse
	r.Why = fmt.Sprintf("Newton's method with %s, and %d linear iterations", res.Jacobian, res.Linear.Iterations)
	if res.Linear.Why != "" {
		r.Why += "; last " + res.Linear.Why
	}
	return s.finish(res.X, err, newton.ErrStalled, newton.ErrStepLimit)
}

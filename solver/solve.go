package solver

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/nilcheck"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/sparse"
)

// Solve solves Ax = b. An answer passes the rule that [operators.Linear] states.
func Solve(ctx context.Context, a mat.Matrix, b []float64, settings *Settings) (*Result[float64], error) {
	return SolveFrom(ctx, a, b, nil, settings)
}

// SolveFrom is [Solve] from the starting guess x0, or from zero if that is nil.
func SolveFrom(ctx context.Context, a mat.Matrix, b, x0 []float64, settings *Settings) (*Result[float64], error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	system, err := driver.NewLinear(csr, b) // no copy, since the solve ends with this call
	if err != nil {
		return nil, err
	}
	return FixedPoint(ctx, problem.Wrap(system), x0, settings)
}

// FixedPoint solves x = F(x), starting from x0, or from the operator's own initial
// values if that is nil.
func FixedPoint[T any](ctx context.Context, op operators.Operator[T], x0 []T, settings *Settings) (*Result[T], error) {
	resolved, err := driver.Resolve(settings)
	if err != nil {
		return nil, err
	}
	return solveOnce(ctx, problem.Unwrap(op), x0, resolved)
}

// solveOnce drives a single epoch.
func solveOnce[T any](ctx context.Context, p problem.Problem[T], x0 []T, settings engine.Settings) (*Result[T], error) {
	e, run, err := engine.Start(ctx, p, x0, settings, nil)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	run.Drive()
	return resultOf(run, e.TakeX)
}

// resultOf returns the result of an epoch that has ended, or nil if it was refused.
func resultOf[T any](run *engine.Run[T], values func(*engine.Outcome[T]) []T) (*Result[T], error) {
	out, err := run.Outcome()
	if refusal := engine.Refusal(err); refusal != nil {
		return nil, refusal
	}
	result := &Result[T]{X: values(&out)}
	result.Report = out.Report
	return result, err
}

// MulVecToer is a matrix known only by its products, as in gonum's linsolve.
type MulVecToer interface {
	// MulVecTo sets dst to A·x. The solver never asks for the transpose.
	MulVecTo(dst *mat.VecDense, trans bool, x mat.Vector)
}

// SolveMatrixFree solves Ax = b by a Krylov method, from x0 or from zero if that is
// nil. The only preconditioner is [Settings.Precondition]. There are no rows to scale, so the
// residual's test is ‖b − Ax‖₂ ≤ tol ‖b‖₂, and the evidence for the error is a solve for the
// correction. Both are as accurate as the products are.
func SolveMatrixFree(ctx context.Context, a MulVecToer, b, x0 []float64, settings *Settings) (*Result[float64], error) {
	if nilcheck.IsNil(a) {
		return nil, errors.New("the matrix is nil")
	}
	if sized, ok := a.(interface{ Dims() (int, int) }); ok {
		if rows, cols := sized.Dims(); rows != len(b) || cols != len(b) {
			return nil, fmt.Errorf("the matrix is %d×%d, but the right-hand side has %d elements", rows, cols, len(b))
		}
	}
	apply := func(dst, x []float64) {
		if len(dst) == 0 {
			return // gonum has no empty vectors
		}
		clear(dst)
		a.MulVecTo(mat.NewVecDense(len(dst), dst), false, mat.NewVecDense(len(x), x))
	}
	resolved, err := driver.Resolve(settings)
	if err != nil {
		return nil, err
	}
	system, err := driver.NewMatrixFree(apply, b)
	if err != nil {
		return nil, err
	}
	resolved.Blocks, resolved.Partition = 1, nil
	return solveOnce(ctx, system, x0, resolved)
}

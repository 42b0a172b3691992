package operators

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/sparse"
)

// Linear returns the operator whose fixed point solves Ax = b. The solver's
// settings say how: by Jacobi, Gauss-Seidel or SOR sweeps, by a Krylov method, or
// by whichever suits the matrix. It copies b, and a too unless it is a *sparse.CSR.
//
// An answer passes ‖r‖₂ ≤ tol ‖b‖₂ and ‖Sr‖₂ ≤ tol ‖Sb‖₂, where r = b − Ax and S
// divides each row by its largest entry, unless rounding alone keeps r above that. Its error
// is at most 100 tol of its largest entry, or no more than a stable direct solver leaves.
// A node that does not take part holds 0, and the others, p, solve A[p,p] x[p] = b[p].
func Linear(a mat.Matrix, b []float64) (Operator[float64], error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	system, err := driver.NewLinear(csr, hugepage.Clone(b))
	if err != nil {
		return nil, fmt.Errorf("operators: %w", err)
	}
	return problem.Wrap(system), nil
}

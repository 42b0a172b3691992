package operators

import (
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/maps/projected"
	"github.com/asolve/asolve/sparse"
)

// Projected returns relaxation on Ax = b within lower ≤ x ≤ upper. At its fixed point
// each row of Ax − b is 0 where x is between its bounds, at least 0 where x is at the
// lower one, and at most 0 where x is at the upper one. That solves obstacle and linear
// complementarity problems, and for a symmetric positive definite A it minimises
// xᵀAx/2 − bᵀx within the bounds.
//
// The diagonal D of A must be positive. A bound may be infinite, and all are if their
// slice is nil. It copies the vectors, and a too unless it is a *sparse.CSR.
//
// Where relaxation would be slow, the solver uses active sets and linear solves.
//
// An answer lies within its bounds, and passes ‖F(x) − x‖₂ ≤ tol ‖F(0)‖₂ both as it
// stands and with each row multiplied by D, where F(x) is x + D⁻¹(b − Ax) moved into
// the bounds. If F(0) = 0 the test is ‖F(x) − x‖₂ ≤ tol. Its error is also at most
// 100 tol of its largest element, by the rows' dominance or else by a linear solve. A node that does not take
// part holds 0, whatever its bounds. dynamic.SetEntry and dynamic.SetRHS edit A and b.
func Projected(a mat.Matrix, b, lower, upper []float64) (Operator[float64], error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	return wrap[float64](projected.New(csr, b, lower, upper))
}

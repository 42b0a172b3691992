package accel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/sparse"
)

// polish refines the best vector with complete factors and residuals of twice
// the precision, and reports whether that made it an answer. It gains the last
// digit, which the rounding of ordinary residuals hides.
func (j *job) polish() bool {
	const rounds, reach = 4, 100
	if j.restore(); j.now.excess > reach {
		return false
	}
	r, correction := make([]float64, j.n), make([]float64, j.n)
	for range rounds {
		for i, b := range j.b {
			r[i] = preciseResidual(j.a, i, b, j.x)
		}
		j.held.inverse.Apply(correction, r)
		if floats.Add(j.x, correction); j.verify() {
			return true
		}
	}
	return false
}

// preciseResidual returns b − (Ax)ᵢ, with the rounding errors of all products
// and sums carried along. See Ogita, Rump and Oishi, "Accurate sum and dot
// product", SIAM J. Sci. Comput. 26 (2005).
func preciseResidual(a *sparse.CSR, i int, b float64, x []float64) float64 {
	sum, lost := b, 0.0
	cols, vals := a.Row(i)
	for k, col := range cols {
		term := float64(-vals[k] * x[col]) // the conversion forbids fusing
		next := sum + term
		taken := next - sum
		lost += math.FMA(-vals[k], x[col], -term) + (sum - (next - taken)) + (term - taken)
		sum = next
	}
	return sum + lost
}

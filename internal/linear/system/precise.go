package system

import (
	"cmp"
	"math"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/kernel/sweep"
)

// Precise is ‖r‖ and ‖Sr‖ over some rows, without the rounding of Ax.
type Precise struct {
	Rows       int
	R, ScaledR float64
}

func (p Precise) plus(o Precise) Precise {
	if o.Rows == 0 {
		return p
	}
	return Precise{p.Rows + o.Rows, math.Hypot(p.R, o.R), math.Hypot(p.ScaledR, o.ScaledR)}
}

// Doubtful implements [problem.Confirmer]. It reports whether x is so large that the
// rounding of Ax alone might make it pass, as when it has run off along a null vector.
func (s *System) Doubtful(total problem.Reading, tolerance float64) bool {
	r := total.(Reading)
	if r.Doubtful(tolerance) && s.LooksSymmetric() {
		r.Heaviest = r.Terms / r.X // which is far less where heavy rows have small values
	}
	return r.Doubtful(tolerance)
}

// Doubtful is [System.Doubtful] for the reading of all rows.
func (r Reading) Doubtful(tolerance float64) bool {
	rounding := 16 * Epsilon * r.X
	return rounding*r.Heaviest > tolerance*r.B || rounding > tolerance*r.ScaledB
}

// Confirm implements [problem.Confirmer]. It adds the precise norms to a reading.
func (s *System) Confirm(reading problem.Reading, own halo.Nodes, roster problem.Roster, x []float64) problem.Reading {
	r := reading.(Reading)
	v := views.Get().(*view)
	defer views.Put(v)
	for from := r.Precise.Rows; from < own.Len(); from += batch {
		r.Precise = r.Precise.plus(preciseBatch(v.of(s, own, from, min(own.Len(), from+batch), roster, true), x))
	}
	return r
}

// preciseBatch returns the precise norms of at most a batch of rows.
func preciseBatch(rows sweep.Rows, x []float64) Precise {
	var plain, scaled [batch]float64
	for k, b := range rows.RHS {
		lo, hi := rows.Start[k], rows.Start[k+1]
		largest := 0.0
		for _, value := range rows.Val[lo:hi] {
			largest = max(largest, math.Abs(value))
		}
		plain[k] = PreciseResidual(rows.Col[lo:hi], rows.Val[lo:hi], b, x)
		scaled[k] = plain[k] / cmp.Or(largest, 1)
	}
	n := len(rows.RHS)
	return Precise{n, Norm(plain[:n]), Norm(scaled[:n])}
}

// PreciseResidual returns b minus the product of a row with x, with the rounding
// errors of all products and sums carried along. See Ogita, Rump and Oishi,
// "Accurate sum and dot product", SIAM J. Sci. Comput. 26 (2005).
func PreciseResidual(cols []int32, vals []float64, b float64, x []float64) float64 {
	sum, lost := b, 0.0
	for k, col := range cols {
		term := float64(-vals[k] * x[col]) // the conversion forbids fusing
		next := sum + term
		taken := next - sum
		lost += math.FMA(-vals[k], x[col], -term) + (sum - (next - taken)) + (term - taken)
		sum = next
	}
	return sum + lost
}

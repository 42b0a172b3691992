package direct

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// Condition estimates the condition number, in the 1-norm, of the matrix with its rows and
// columns equilibrated. That is what decides how many digits a solve loses. The estimate is
// a lower bound, nearly always within a factor of three, and takes about five solves. It is
// infinite if there are null pivots.
func (f *Factors) Condition() float64 {
	scale := f.scale
	if f.correction.rank() > 0 && !scale.suits(f.current, f.changedRows) { // it is that of the factorized matrix
		scale = scaling{}
		scale.equilibrate(f.team, f.current, f.analysis.Kind, nil)
	}
	return f.condition(scale)
}

// UnscaledCondition is [Factors.Condition] for the matrix as it was given.
func (f *Factors) UnscaledCondition() float64 { return f.condition(scaling{}) }

// InverseNorm estimates ‖(SA)⁻¹‖∞, where S multiplies the rows by the given scales. That times
// ‖Sr‖∞ bounds the error of an x whose residual is r. There must be no null pivots.
func (f *Factors) InverseNorm(rowScale []float64) float64 {
	// It is the 1-norm of the transpose, S⁻¹A⁻ᵀ.
	return inverseNorm(f.analysis.n, func(first side, x ...[]float64) {
		for _, v := range x {
			if first == lower {
				f.ApplyTranspose(v, v)
				floats.Div(v, rowScale)
			} else {
				floats.Div(v, rowScale)
				f.Apply(v, v)
			}
		}
	})
}

// condition takes an empty scaling for none.
func (f *Factors) condition(scale scaling) float64 {
	switch {
	case f.Singular():
		return math.Inf(1)
	case f.analysis.n == 0:
		return 1
	}
	unscale := func(s side, x [][]float64) {
		for _, v := range x {
			if scale[s] != nil {
				floats.Div(v, scale[s])
			}
		}
	}
	estimate := f.norm(scale) * inverseNorm(f.analysis.n, func(first side, x ...[]float64) {
		unscale(first, x)
		for _, v := range x {
			f.solve(first, v, v)
		}
		unscale(first.other(), x)
	})
	if math.IsNaN(estimate) {
		return math.Inf(1)
	}
	return estimate
}

// norm returns the 1-norm of the scaled matrix.
func (f *Factors) norm(scale scaling) float64 {
	sums := hugepage.Make[float64](f.analysis.n)
	for i := range sums {
		cols, vals := f.current.Row(i)
		rowScale := 1.0
		if scale[lower] != nil {
			rowScale = scale[lower][i]
		}
		for k, j := range cols {
			sums[j] += math.Abs(vals[k]) * rowScale
		}
	}
	if scale[upper] != nil {
		floats.Mul(sums, scale[upper])
	}
	return floats.Max(sums)
}

// inverseNorm estimates ‖B⁻¹‖₁ as in Higham, "FORTRAN codes for estimating the one-norm of a real
// or complex matrix" (1988). solve applies B⁻¹ in place if first is lower, and otherwise B⁻ᵀ.
func inverseNorm(n int, solve func(first side, x ...[]float64)) float64 {
	const maxSteps = 2 // further ones seldom add a tenth
	x, alternating := hugepage.Make[float64](n), hugepage.Make[float64](n)
	for i := range x {
		x[i] = 1 / float64(n)
		alternating[i] = float64(1-i%2*2) * (1 + float64(i)/float64(n)) / (1.5 * float64(n))
	}
	solve(lower, x, alternating)
	estimate, column := floats.Norm(x, 1), none
	for range maxSteps {
		for i, v := range x {
			x[i] = math.Copysign(1, v)
		}
		solve(upper, x)
		best, size := largest(x)
		if best == column {
			break
		}
		clear(x)
		x[best], column = 1, best
		solve(lower, x)
		norm := floats.Norm(x, 1)
		estimate = max(estimate, norm)
		if norm <= 1.1*size {
			break
		}
	}
	return max(estimate, floats.Norm(alternating, 1))
}

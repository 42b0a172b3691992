// Package lsq adapts least squares to package direct. It finds the x of least norm that
// minimizes ‖W^½(b − Ax)‖² + λ²‖x‖², for A of any shape and rank.
//
// Both shapes become one tall matrix B: W^½A or its transpose, above λI, with scaled columns.
// Its normal matrix N = BᵀB is factorized with a shift δ just above its rounding errors, as
// M = N ± δI. The factors only precondition conjugate gradients, and residuals are formed
// from B in twice the working precision, so the answer loses κ(A) and not κ(A)². See H. Avron,
// E. Ng and S. Toledo, "Using perturbed QR factorizations to solve linear least-squares
// problems", SIAM J. Matrix Anal. Appl. 31(2), 2009.
//
// Only dense rows of B stay in augmented form. The whole augmented matrix [αI B; Bᵀ 0] gains
// nothing: equilibration undoes Björck's α, so that its pivots come first and form N anyway,
// and if they were refused every row would be delayed into one dense front.
package lsq

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/sparse"
)

const epsilon = 0x1p-52

// A Problem is a matrix with the weights of its rows, or nil for ones, and the damping λ.
type Problem struct {
	A       *sparse.CSR
	Weights []float64
	Damping float64
}

// Check says what is wrong with the problem, if anything.
func (p Problem) Check() error {
	rows, cols := p.A.Dims()
	switch {
	case rows == 0 || cols == 0:
		return fmt.Errorf("the matrix is %d×%d, and needs at least one row and one column", rows, cols)
	case p.Weights != nil && len(p.Weights) != rows:
		return fmt.Errorf("there are %d weights, but the matrix has %d rows", len(p.Weights), rows)
	case !(p.Damping >= 0) || math.IsInf(p.Damping, 0):
		return fmt.Errorf("the damping is %v, and must be a finite number that is not negative", p.Damping)
	}
	for i, w := range p.Weights {
		if !(w >= 0) || math.IsInf(w, 0) {
			return indexed.Errorf("the weight of row %d is %v, and must be a finite number that is not negative; 0 leaves a row out", indexed.Index(i), w)
		}
	}
	return nil
}

// CheckRHS says what is wrong with a right-hand side, if anything.
func (p Problem) CheckRHS(b []float64) error {
	if rows, _ := p.A.Dims(); len(b) != rows {
		return fmt.Errorf("the right-hand side has %d elements, but the matrix has %d rows", len(b), rows)
	}
	for i, v := range b {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return indexed.Errorf("element %d of the right-hand side is %v", indexed.Index(i), v)
		}
	}
	return nil
}

// rootWeight returns element i of W^½.
func (p Problem) rootWeight(i int) float64 {
	if p.Weights == nil {
		return 1
	}
	return math.Sqrt(p.Weights[i])
}

// A matrix has the arrays of a [sparse.CSR], whose values may be changed if they are a copy.
type matrix = rowwise.Page

func matrixOf(a *sparse.CSR) (m matrix) {
	m.Start, m.Col, m.Val = a.Raw()
	return m
}

// withRowsScaled returns a copy of m with each row multiplied by its factor.
func withRowsScaled(m matrix, factor func(i int) float64) matrix {
	m.Val = slices.Clone(m.Val)
	for i := range m.Len() {
		_, vals := m.Row(i)
		floats.Scale(factor(i), vals)
	}
	return m
}

// A form is the problem as the matrix B = C·diag(scale), where C is [W^½A; λI], or
// [AᵀW^½; λI] if it is wide.
type form struct {
	wide  bool
	b, bt matrix
	// norms are those of the columns of C, and scale holds powers of two.
	norms, scale []float64
	// uniform says that all columns have one scale, so that B has the null space of C.
	uniform bool
	size    float64 // ‖ |B|ᵀ|B| ‖∞^½, which bounds ‖B‖₂
}

// unscaledForm returns the form with B = C.
func unscaledForm(p Problem, wide bool) (f form, err error) {
	rows, cols := p.A.Dims()
	c := p.A
	if p.Weights != nil {
		weighted := withRowsScaled(matrixOf(c), p.rootWeight)
		if c, err = sparse.NewCSR(rows, cols, weighted.Start, weighted.Col, weighted.Val); err != nil {
			return f, errors.New("the weighted matrix overflows; divide all weights by one number")
		}
	}
	transpose, err := sparse.Transpose(c)
	if err != nil {
		return f, err
	}
	if wide {
		c, transpose = transpose, c
	}
	if p.Damping > 0 {
		if c, err = aboveDiagonal(c, p.Damping); err != nil {
			return f, err
		}
		if transpose, err = sparse.Transpose(c); err != nil {
			return f, err
		}
	}
	f = form{wide: wide, b: matrixOf(c), bt: matrixOf(transpose)}
	f.norms = make([]float64, f.bt.Len())
	for j := range f.norms {
		_, column := f.bt.Row(j)
		f.norms[j] = floats.Norm(column, 2)
	}
	return f, nil
}

// aboveDiagonal returns [A; λI].
func aboveDiagonal(a *sparse.CSR, lambda float64) (*sparse.CSR, error) {
	rows, cols := a.Dims()
	start, col, val := a.Raw()
	start, col, val = slices.Clip(start), slices.Clip(col), slices.Clip(val)
	for j := range cols {
		col, val = append(col, int32(j)), append(val, lambda)
		start = append(start, len(col))
	}
	return sparse.NewCSR(rows+cols, cols, start, col, val)
}

// spread returns the ratio of the largest column to the smallest that is not empty.
func (f form) spread() float64 {
	least := math.Inf(1)
	for _, norm := range f.norms {
		if norm > 0 {
			least = min(least, norm)
		}
	}
	return floats.Max(f.norms) / least
}

// chooseScale returns the factors that bring every column near length 1, or only the largest.
func (f form) chooseScale(uniform bool) []float64 {
	scale, largest := make([]float64, len(f.norms)), floats.Max(f.norms)
	for j, norm := range f.norms {
		if uniform {
			norm = largest
		}
		scale[j] = inversePowerOfTwo(norm)
	}
	return scale
}

// withScale returns an unscaled form with its columns scaled.
func (f form) withScale(scale []float64) form {
	f.scale, f.uniform = scale, floats.Min(scale) == floats.Max(scale)
	f.bt = withRowsScaled(f.bt, func(j int) float64 { return scale[j] })
	f.b.Val = slices.Clone(f.b.Val)
	sums := make([]float64, len(scale))
	for i := range f.b.Len() {
		cols, vals := f.b.Row(i)
		rowSum := 0.0
		for k, j := range cols {
			vals[k] *= scale[j]
			rowSum += math.Abs(vals[k])
		}
		for k, j := range cols {
			sums[j] += math.Abs(vals[k]) * rowSum
		}
	}
	f.size = math.Sqrt(floats.Max(sums))
	return f
}

// inversePowerOfTwo returns a power of two near 1/v, or 1 if v is 0.
func inversePowerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v)
	return math.Ldexp(1, -max(exponent, -1020))
}

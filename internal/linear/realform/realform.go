// Package realform turns a complex linear system into a real one of twice the size, so
// that every real solver serves complex systems too.
//
// Unknown j becomes the pair 2j, 2j+1: its real and its imaginary part. Each entry becomes
// a 2×2 block, which keeps the sparsity and the locality of the matrix. This is the K
// formulation of D. Day and M. Heroux, "Solving complex-valued linear systems via
// equivalent real formulations", SIAM J. Sci. Comput. 23(2), 2001. The real residual holds
// the parts of the complex one, so the two have the same norm.
package realform

import (
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/sparse"
)

// A Form says what stands for an entry p + iq in the real system.
type Form int

// The forms. Unknowns are laid out alike in the two complex ones.
const (
	// Real is the form of a real system, which stands for itself.
	Real Form = iota
	// Plain has the block [p −q; q p]. It is symmetric if the matrix is Hermitian, and
	// positive definite if that is.
	Plain
	// Conjugated has the block [p −q; −q −p], since every equation is conjugated. It is
	// symmetric, and indefinite, if the matrix is complex symmetric.
	Conjugated
)

// MayConjugate reports whether the named method and preconditioner gain from the form
// [Conjugated]. Its symmetry halves the work of complete factors, but its eigenvalues lie
// on both sides of zero, which slows an iteration that the user has chosen.
func MayConjugate(method, precond string) bool {
	return slices.Contains([]string{"", "auto", "direct"}, method) && (precond == "" || precond == "auto")
}

// Matrix returns the real form of a. It is [Conjugated] if that is allowed and only that
// form is symmetric.
//
// Blocks are stored whole, zeros included, so that the two rows of a pair have one pattern
// and an ordering can treat them as one. A matrix with no imaginary parts at all becomes
// two copies that do not touch.
func Matrix(a *sparse.Complex, mayConjugate bool) (*sparse.CSR, Form, error) {
	rows, cols := a.Dims()
	if rows != cols {
		return nil, Real, fmt.Errorf("the matrix is %d×%d, and must be square; for least squares, use solver.LeastSquaresComplex", rows, cols)
	} else if rows > math.MaxInt32/2 {
		return nil, Real, fmt.Errorf("the complex matrix has %d rows, and the limit is %d", rows, math.MaxInt32/2)
	}
	re, im := a.Parts()
	start, col, p := re.Raw()
	_, _, q := im.Raw()
	form, perRow := Plain, 2 // entries in each row of a block
	if !slices.ContainsFunc(q, func(v float64) bool { return v != 0 }) {
		perRow = 1
	} else if mayConjugate && isSymmetric(im) && isSymmetric(re) {
		form = Conjugated
	}
	realStart := hugepage.Make[int](2*rows + 1)
	realCol, realVal := hugepage.Make[int32](2*perRow*len(col)), hugepage.Make[float64](2*perRow*len(col))
	for i := range rows {
		upper := realStart[2*i]
		lower := upper + perRow*(start[i+1]-start[i])
		realStart[2*i+1], realStart[2*i+2] = lower, 2*lower-upper
		for k := start[i]; k < start[i+1]; k++ {
			block, j := form.Block(complex(p[k], q[k])), 2*col[k]
			realCol[upper], realVal[upper] = j, block[0][0]
			if perRow == 2 {
				realCol[upper+1], realVal[upper+1] = j+1, block[0][1]
				realCol[lower], realVal[lower] = j, block[1][0]
			}
			upper, lower = upper+perRow, lower+perRow
			realCol[lower-1], realVal[lower-1] = j+1, block[1][1]
		}
	}
	m, err := sparse.NewCSR(2*rows, 2*rows, realStart, realCol, realVal)
	return m, form, err
}

func isSymmetric(a *sparse.CSR) bool {
	rows, _ := a.Dims()
	for i := range rows {
		cols, vals := a.Row(i)
		for k, j := range cols {
			if vals[k] != 0 && int(j) != i && a.At(int(j), i) != vals[k] {
				return false
			}
		}
	}
	return true
}

// Width returns the number of real unknowns for each of the user's: 1 or 2.
func (f Form) Width() int {
	if f == Real {
		return 1
	}
	return 2
}

// Block returns the block that stands for the entry v, of which the form [Real] uses only
// the first element. Its first column stands for v in a right-hand side.
func (f Form) Block(v complex128) [2][2]float64 {
	p, q := real(v), imag(v)
	if f == Conjugated {
		return [2][2]float64{{p, -q}, {-q, -p}}
	}
	return [2][2]float64{{p, -q}, {q, p}}
}

// Vector returns the real unknowns for re + i·im, where a nil im stands for zero. The form
// [Real] returns re itself, as every form does if that is nil.
func (f Form) Vector(re, im []float64) []float64 {
	if f == Real || re == nil {
		return re
	}
	v := hugepage.Make[float64](2 * len(re))
	for i := range re {
		v[2*i] = re[i]
		if im != nil {
			v[2*i+1] = im[i]
		}
	}
	return v
}

// RHS turns a vector that is laid out like the unknowns into the right-hand side of this
// form, or back again. It works in place, and returns v.
func (f Form) RHS(v []float64) []float64 {
	for i := 1; f == Conjugated && i < len(v); i += 2 {
		v[i] = -v[i]
	}
	return v
}

// Renumber makes an error of the real system name the user's rows.
func (f Form) Renumber(err error) error {
	if f == Real {
		return err
	}
	return indexed.Renumber(err, func(i int) int { return i / 2 })
}

// Interleave returns the real unknowns for x, or nil if x is nil.
func Interleave(x []complex128) []float64 {
	if x == nil {
		return nil
	}
	v := hugepage.Make[float64](2 * len(x))
	for i, z := range x {
		v[2*i], v[2*i+1] = real(z), imag(z)
	}
	return v
}

// Complex is the inverse of [Interleave].
func Complex(v []float64) []complex128 {
	x := hugepage.Make[complex128](len(v) / 2)
	for i := range x {
		x[i] = complex(v[2*i], v[2*i+1])
	}
	return x
}

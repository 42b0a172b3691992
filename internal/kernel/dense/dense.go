// Package dense holds the dense inner loops of sparse factorisations: matrix products,
// and the column operations of pivoting and of triangular solves. Matrices are stored
// by columns, with a stride from one column to the next.
//
// Each loop has a portable reference and assembly for AVX2 with FMA. The loops of a
// factorization also have it for AVX-512, and the products for NEON.
// Their results agree up to rounding. The methods of [Kernels] check the bounds that
// the assembly relies on, and panic like a slice if they are exceeded.
package dense

import "github.com/asolve/asolve/internal/kernel"

// Kernels is one implementation of the loops. The zero value is the portable one.
type Kernels uint8

const (
	portable Kernels = iota
	avx2
	avx512
	neon
)

// For returns the loops of a kind that [kernel.Available] lists. Every arm64 processor has NEON,
// so there it serves the portable kind.
func For(kind kernel.Kind) Kernels {
	switch kind {
	case kernel.AVX512:
		return avx512
	case kernel.AVX2:
		return avx2
	}
	return baseline
}

// VectorLen returns the number of values in one of the vectors that the loops use.
func (k Kernels) VectorLen() int { return [...]int{portable: 1, avx2: 4, avx512: 8, neon: 2}[k] }

// hasAVX2 reports whether loops that have no form for AVX-512 run in assembly.
func (k Kernels) hasAVX2() bool { return k == avx2 || k == avx512 }

// SubMulVec sets dst to src − A·x, where A has len(dst) rows and the given number of
// columns, and the elements of x are xStride apart. dst may be src.
func (k Kernels) SubMulVec(dst, src, a []float64, stride int, x []float64, xStride, columns int) {
	m := len(dst)
	if m == 0 {
		return
	}
	if columns == 0 {
		copy(dst, src[:m])
		return
	}
	_, _, _ = src[m-1], a[(columns-1)*stride+m-1], x[(columns-1)*xStride]
	switch k {
	case avx512:
		subMulVecAVX512(&dst[0], &src[0], &a[0], &x[0], m, columns, stride, xStride)
	case avx2:
		subMulVecAVX2(&dst[0], &src[0], &a[0], &x[0], m, columns, stride, xStride)
	case neon:
		whole := m &^ 7
		subMulVecNEON(&dst[0], &src[0], &a[0], &x[0], whole, columns, stride, xStride)
		subMulVecPortable(dst[whole:], src[whole:], a[whole:], stride, x, xStride, columns)
	default:
		subMulVecPortable(dst, src, a, stride, x, xStride, columns)
	}
}

// Combine sets dst to alpha·x + beta·y. dst may be x or y.
func (k Kernels) Combine(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	m := len(dst)
	if m == 0 {
		return
	}
	_, _ = x[m-1], y[m-1]
	switch k {
	case avx512:
		combineAVX512(&dst[0], &x[0], &y[0], m, alpha, beta)
	case avx2:
		combineAVX2(&dst[0], &x[0], &y[0], m, alpha, beta)
	default:
		combinePortable(dst, alpha, x, beta, y)
	}
}

// MaxAbs returns the largest |x[i]| that is a number, or 0 if there is none.
func (k Kernels) MaxAbs(x []float64) float64 {
	m := len(x)
	if m == 0 {
		return 0
	}
	switch k {
	case avx512:
		return maxAbsAVX512(&x[0], m)
	case avx2:
		return maxAbsAVX2(&x[0], m)
	}
	return maxAbsPortable(x)
}

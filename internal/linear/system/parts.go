package system

import (
	"math"

	"github.com/asolve/asolve/internal/base/paged"
)

// A Scan visits the rows of a matrix in order. It serves one that is not in memory too.
type Scan = func(visit func(i int, cols []int32, vals []float64))

// ScanOf returns the scan of a stored matrix.
func ScanOf(a *paged.Matrix) Scan {
	return func(visit func(int, []int32, []float64)) {
		for i := range a.Len() {
			cols, vals := a.Row(i)
			visit(i, cols, vals)
		}
	}
}

// A signedSum is a sum of entries, and that of their magnitudes.
type signedSum struct{ sum, size float64 }

func (s *signedSum) add(v float64) {
	s.sum += v
	s.size += math.Abs(v)
}

func (s signedSum) isZero() bool { return SumsToZero(s.sum, s.size) }

// SumsToZero reports whether a sum of terms, whose magnitudes add up to size, is zero up to rounding.
func SumsToZero(sum, size float64) bool { return math.Abs(sum) <= 4*Epsilon*size }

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

// disjointSets holds sets of rows, each under its least member.
type disjointSets []int32

func newDisjointSets(n int) disjointSets {
	f := make(disjointSets, n)
	for i := range f {
		f[i] = int32(i)
	}
	return f
}

func (f disjointSets) root(i int32) int32 {
	for f[i] != i {
		f[i] = f[f[i]]
		i = f[i]
	}
	return i
}

func (f disjointSets) join(i, j int32) {
	i, j = f.root(i), f.root(j)
	f[max(i, j)] = min(i, j)
}

// number replaces each member by the number of its set, in the order of their least members, and
// returns their count. A parent comes before its children, so it has its number by their turn.
func (f disjointSets) number() (count int) {
	for i, parent := range f {
		if int(parent) == i {
			f[i] = int32(count)
			count++
		} else {
			f[i] = f[parent]
		}
	}
	return count
}

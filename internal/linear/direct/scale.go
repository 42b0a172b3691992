package direct

import (
	"math"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/match"
)

// A scaling holds the multipliers of the rows and of the columns, by side and in the
// matrix's own numbering. They bring the largest entry of each near 1, and are powers
// of two, so they round nothing.
type scaling [2][]float64

// equilibrate fills s for the matrix a. The scaling of a matching, unless nil, is the first guess.
func (s *scaling) equilibrate(team *par.Team, a *paged.Matrix, kind Kind, matching *match.Result) {
	s[lower] = hugepage.Resize(s[lower], a.Len())
	if kind != LU {
		s[upper] = s[lower]
		scaleSymmetric(team, a, s[lower])
		return
	}
	s[upper] = hugepage.Resize(s[upper], a.Len())
	for j := range s[upper] {
		s[upper][j] = 1
		if matching != nil {
			s[upper][j] = powerOfTwo(matching.ColScale[j])
		}
	}
	s.scaleRowsThenColumns(a)
}

// moderate reports whether products of a few entries of the matrix as it is cannot overflow.
func (s *scaling) moderate() bool {
	const bound = 0x1p200
	for _, multipliers := range s {
		for _, v := range multipliers {
			if v > bound || v < 1/bound {
				return false
			}
		}
	}
	return true
}

// exponent returns the binary logarithm of the product of all the multipliers.
func (s *scaling) exponent() (sum int) {
	const mantissa, bias = 52, 1023
	for _, multipliers := range s {
		for _, v := range multipliers {
			sum += int(math.Float64bits(v)>>mantissa) - bias
		}
	}
	return sum
}

// powerOfTwo returns one that is within a factor of 1.5 of x, and safe from overflow.
// Infinity, the inverse of an empty row's size, gives 1.
func powerOfTwo(x float64) float64 {
	const mantissa, bias, bound = 52, 1023, 1000
	if x > math.MaxFloat64 {
		return 1
	}
	exponent := (math.Float64bits(x) + 1<<(mantissa-1)) >> mantissa
	return math.Float64frombits(min(max(exponent, bias-bound), bias+bound) << mantissa)
}

// magnitude returns the bits of |x|. They are ordered as sizes are, and their maximum needs no branch.
func magnitude(x float64) uint64 { return math.Float64bits(x) & math.MaxInt64 }

// rowSize returns the largest entry of row i, with the columns scaled.
func rowSize(a *paged.Matrix, i int, colScale []float64) float64 {
	cols, vals := a.Row(i)
	most := uint64(0)
	for k, j := range cols {
		most = max(most, magnitude(vals[k]*colScale[j]))
	}
	return math.Float64frombits(most)
}

func (s *scaling) scaleRowsThenColumns(a *paged.Matrix) {
	rowScale, colScale := s[lower], s[upper]
	colSize := hugepage.Make[uint64](len(colScale))
	for i := range rowScale {
		rowScale[i] = powerOfTwo(1 / rowSize(a, i, colScale))
		cols, vals := a.Row(i)
		for k, j := range cols {
			colSize[j] = max(colSize[j], magnitude(vals[k]*rowScale[i]))
		}
	}
	for j, size := range colSize {
		colScale[j] = powerOfTwo(1 / math.Float64frombits(size))
	}
}

// scaleSymmetric makes the diagonal 1 wherever that leaves no larger entry. Of two rows in
// conflict, the one with the smaller diagonal gives way, so the constraints of a saddle-point
// matrix adapt to its definite block. If any did, the steps of Ruiz ("A scaling algorithm to
// equilibrate both rows and columns norms in matrices", 2001) finish the work.
func scaleSymmetric(team *par.Team, a *paged.Matrix, scale []float64) {
	const maxSteps, slack = 12, 4
	n := a.Len()
	next := hugepage.Make[float64](n)
	team.Ranges(n, rowGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			next[i] = 1 / math.Sqrt(math.Abs(entry(a, i, i)))
		}
	})
	var unsettled atomic.Bool
	team.Ranges(n, rowGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, vals := a.Row(i)
			own, most := next[i], uint64(0)
			limit := math.Float64bits(min(own, math.MaxFloat64))
			for k, j := range cols {
				v := magnitude(vals[k] * next[j])
				if math.Float64bits(next[j]) > limit {
					v = 0
				}
				most = max(most, v)
			}
			size := math.Float64frombits(most)
			if !(size*own < slack) && !unsettled.Load() {
				unsettled.Store(true)
			}
			if size == 0 {
				_, size = largest(vals)
				size = math.Sqrt(size)
			}
			scale[i] = powerOfTwo(1 / size)
		}
	})
	for step := 0; step < maxSteps && unsettled.Swap(false); step++ {
		team.Ranges(n, rowGrain, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				next[i] = scale[i]
				if size := rowSize(a, i, scale) * scale[i]; size > slack || size < 1.0/slack && size > 0 {
					next[i] = powerOfTwo(scale[i] / math.Sqrt(size))
					unsettled.Store(true)
				}
			}
		})
		copy(scale, next)
	}
}

// suits reports whether the given rows of a are still scaled well enough to judge pivots by.
func (s *scaling) suits(a *paged.Matrix, rows []int32) bool {
	const bound = 1e4
	for _, i := range rows {
		if size := rowSize(a, int(i), s[upper]) * s[lower][i]; size > bound || size < 1/bound && size > 0 {
			return false
		}
	}
	return true
}

// A drift watches whether a scaling still serves a matrix whose values change.
type drift struct {
	// sizes are those of the rows, and then of the columns, when the scaling was new. It is empty if
	// they are not known.
	sizes, now []uint64
}

// exceeded reports whether a row or a column of the scaled matrix has grown or shrunk by much.
func (d *drift) exceeded(a *paged.Matrix, s *scaling, kind Kind) bool {
	const doublings = 3 << 52 // as a difference of magnitudes
	if len(d.sizes) == 0 {
		return true
	}
	d.now = measure(d.now, a, s, kind)
	for k, size := range d.now {
		if size-d.sizes[k]+doublings > 2*doublings {
			return true
		}
	}
	return false
}

// measure returns the magnitudes of the rows of the scaled matrix, and of its columns if they differ.
func measure(sizes []uint64, a *paged.Matrix, s *scaling, kind Kind) []uint64 {
	n := a.Len()
	sizes = hugepage.Resize(sizes, n*kind.sides())
	colSize, colScale := sizes[n:], s[upper]
	clear(colSize)
	for i, rowScale := range s[lower] {
		if kind != LU {
			sizes[i] = magnitude(rowSize(a, i, colScale) * rowScale)
			continue
		}
		cols, vals := a.Row(i)
		most := uint64(0)
		for k, j := range cols {
			size := magnitude(vals[k] * rowScale * colScale[j])
			most, colSize[j] = max(most, size), max(colSize[j], size)
		}
		sizes[i] = most
	}
	return sizes
}

package whatif

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/kernel/multivec"
)

// A lowRank is the difference of a variant's matrix from the base's, as a sum of terms u·vᵀ.
// A link of a network is one term, and a node that leaves is two. Its memory is reused.
type lowRank struct {
	rank       int
	rows, cols []int32   // on which the vectors u and v have values
	u, v       []float64 // term after term
	rest       []float64 // by rows, what the terms do not yet hold
}

func (l *lowRank) left(term int) []float64  { return l.u[term*len(l.rows):][:len(l.rows)] }
func (l *lowRank) right(term int) []float64 { return l.v[term*len(l.cols):][:len(l.cols)] }

// split finds the terms by Gaussian elimination with complete pivoting, on the rows times
// their scales. The untied values come off the diagonal as well, in rows that are touched.
// It fails if there are more than a batch has lanes.
func (l *lowRank) split(v *variant, untied []element, scale []float64) bool {
	// negligible is what rounding alone leaves of an entry, in a row whose largest is 1.
	const negligible = 8 * 0x1p-52
	if !l.load(v, untied, scale) {
		return false
	}
	l.rank, l.u, l.v = 0, l.u[:0], l.v[:0]
	width := len(l.cols)
	pivot, first := largestMagnitude(l.rest)
	for size := first; size > negligible*max(1, first); pivot, size = largestMagnitude(l.rest) {
		if l.rank == multivec.Lanes {
			return false
		}
		l.v = append(l.v, l.rest[pivot-pivot%width:][:width]...)
		right := l.right(l.rank)
		for k, i := range l.rows {
			row := l.rest[k*width:][:width]
			multiplier := row[pivot%width] / right[pivot%width]
			for j := range row {
				row[j] -= multiplier * right[j]
			}
			l.u = append(l.u, multiplier/scale[i])
		}
		l.rank++
	}
	return true
}

// load sets rest to the whole difference, unless that is too large to be of low rank.
func (l *lowRank) load(v *variant, untied []element, scale []float64) bool {
	const mostEntries = 1 << 16
	l.rows, l.cols = v.touched, l.cols[:0]
	for k, i := range l.rows {
		v.eachDifference(k, i, func(j int32, _ float64) { l.cols = append(l.cols, j) })
	}
	for _, tie := range untied {
		l.cols = append(l.cols, tie.index)
	}
	slices.Sort(l.cols)
	l.cols = slices.Compact(l.cols)
	entries := len(l.rows) * len(l.cols)
	if entries > mostEntries {
		return false
	}
	l.rest = append(l.rest[:0], make([]float64, entries)...)
	add := func(i, j int32, value float64) {
		row, _ := slices.BinarySearch(l.rows, i)
		col, _ := slices.BinarySearch(l.cols, j)
		l.rest[row*len(l.cols)+col] += value * scale[i]
	}
	for k, i := range l.rows {
		v.eachDifference(k, i, func(j int32, difference float64) { add(i, j, difference) })
	}
	for _, tie := range untied {
		add(tie.index, tie.index, -tie.value)
	}
	return true
}

// eachDifference visits the entries in which row i, the kth that is touched, differs from the base's.
func (v *variant) eachDifference(k int, i int32, visit func(j int32, difference float64)) {
	row := v.rows[k]
	oldCols, oldValues := v.base.Row(int(i))
	paged.RowDifferences(row.cols, row.values, oldCols, oldValues, func(j int32, before, after float64) { visit(j, after-before) })
}

// largestMagnitude returns the largest |x[i]|, and the first i that has it.
func largestMagnitude(x []float64) (at int, size float64) {
	for i, v := range x {
		if math.Abs(v) > size {
			at, size = i, math.Abs(v)
		}
	}
	return at, size
}

package whatif

import "math"

// A matrixGraph is the graph of a variant. Row i is linked to row j if entry (i, j) is not
// zero, and is grounded if its sum is not zero. Rows from which no links lead to a grounded
// one make the matrix singular, since their own block maps a vector of ones to zero.
//
// Zero means zero to within rounding. Where a case has edited an entry, the rounding of its
// old value counts too, since that is what a subtraction leaves behind.
type matrixGraph struct {
	*variant
	precision
}

// AppendLinks implements [islands.Graph].
func (g matrixGraph) AppendLinks(dst []int32, i int32) []int32 {
	// addends allows for the rounding of an entry, and of the parts in which it was taken away.
	const addends = 3
	cols, values, edited := g.row(i)
	for k, j := range cols {
		noise := 0.0
		if edited {
			if before := g.base.At(int(i), int(j)); before != values[k] {
				noise = addends * g.rounding(before)
			}
		}
		if j != i && math.Abs(values[k]) > noise {
			dst = append(dst, j)
		}
	}
	return dst
}

// Grounded implements [islands.Graph].
func (g matrixGraph) Grounded(i int32) bool {
	_, values, edited := g.row(i)
	sum, noise := g.sum(values)
	if edited && !g.replacesPenalty(i, sum) {
		_, old := g.base.Row(int(i))
		_, oldNoise := g.sum(old)
		noise += oldNoise
	}
	return !(math.Abs(sum) <= noise) || math.IsInf(noise, 0)
}

// replacesPenalty reports whether row i was held by a diagonal so heavy that no subtraction
// from it could have left the given sum: its rounding hides the row's links, or the sum is
// far below its last bit.
func (g matrixGraph) replacesPenalty(i int32, sum float64) bool {
	const farBelow = 0x1p-60
	diagonal, links := g.base.At(int(i), int(i)), 0.0
	cols, values := g.base.Row(int(i))
	for k, j := range cols {
		if j != i {
			links += math.Abs(values[k])
		}
	}
	return links > 0 && links < g.rounding(diagonal) || links == 0 && math.Abs(sum) < farBelow*math.Abs(diagonal)
}

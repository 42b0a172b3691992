package system

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/internal/base/paged"
)

// A NullSpace holds the null vectors that can be read off a matrix: those that are constant
// on one connected part and zero elsewhere, as for a Neumann problem or a network with no ground.
type NullSpace struct {
	// Right lists the rows of each part whose rows all add up to zero, so that A·1 = 0 on it.
	Right [][]int32
	// Left is the same for columns, so that b must add up to zero on the part. An empty row is one too.
	Left [][]int32
}

// Empty reports whether there are no such vectors.
func (z *NullSpace) Empty() bool { return len(z.Right) == 0 && len(z.Left) == 0 }

// FindNullSpace takes one scan. It needs neither the columns nor the upper triangle of a
// symmetric matrix, which saves most of its scattered accesses to memory.
func FindNullSpace(n int, scan Scan, symmetric bool) (z NullSpace) {
	// An anchor is a row or a column that does not add up to zero.
	const rowAnchor, columnAnchor, both = 1, 2, 3
	parts, anchors := components.NewSets(n), make([]uint8, n)
	var emptyRows []int32
	var columns []signedSum
	if !symmetric {
		columns = make([]signedSum, n)
	}
	scan(func(i int, cols []int32, vals []float64) {
		var row signedSum
		for k, j := range cols {
			row.add(vals[k])
			if !symmetric {
				columns[j].add(vals[k])
			}
			if vals[k] != 0 && (int(j) < i || !symmetric) {
				parts.Join(int32(i), j)
			}
		}
		switch {
		case row.size == 0:
			emptyRows = append(emptyRows, int32(i))
		case row.isZero():
		case symmetric:
			anchors[i] = both
		default:
			anchors[i] = rowAnchor
		}
	})
	for j, column := range columns {
		if !column.isZero() {
			anchors[j] |= columnAnchor
		}
	}
	anchored := make([]uint8, parts.Number())
	for i, part := range parts {
		anchored[part] |= anchors[i]
	}
	members := make([][]int32, len(anchored))
	for i, part := range parts {
		if anchored[part] != both {
			members[part] = append(members[part], int32(i))
		}
	}
	for part, rows := range members {
		if anchored[part]&rowAnchor == 0 {
			z.Right = append(z.Right, rows)
		}
		if anchored[part]&columnAnchor == 0 {
			z.Left = append(z.Left, rows)
		}
	}
	for _, i := range emptyRows {
		if anchored[parts[i]]&columnAnchor != 0 {
			z.Left = append(z.Left, []int32{i})
		}
	}
	return z
}

// RemoveFrom gives x a mean of zero on each part that has a right null vector.
func (z *NullSpace) RemoveFrom(x []float64) {
	for _, rows := range z.Right {
		mean := SumOver(x, rows) / float64(len(rows))
		for _, i := range rows {
			x[i] -= mean
		}
	}
}

// SpreadDefects makes b add up to zero over each left null vector, taking from each row in
// proportion to its weight. With equal weights that is the nearest vector in the range.
func (z *NullSpace) SpreadDefects(b []float64, weight func(i int) float64) {
	for _, rows := range z.Left {
		total := 0.0
		for _, i := range rows {
			total += weight(int(i))
		}
		defect := SumOver(b, rows) / total
		for _, i := range rows {
			b[i] -= defect * weight(int(i))
		}
	}
}

// SumOver adds up the given elements of x, with Neumaier's compensation.
func SumOver(x []float64, rows []int32) float64 {
	var sum, lost float64
	for _, i := range rows {
		next := sum + x[i]
		taken := next - sum
		lost += (sum - (next - taken)) + (x[i] - taken)
		sum = next
	}
	return sum + lost
}

// LostAGround reports whether some changed row adds up to zero, and clearly did not before.
func LostAGround(a *paged.Matrix, c paged.Change) bool {
	const clearly = 1e-8 // far above the rounding that edits leave
	return slices.ContainsFunc(c.Rows, func(i int32) bool {
		before := rowSum(c.Old, int(i))
		return math.Abs(before.sum) > clearly*before.size && rowSum(a, int(i)).isZero()
	})
}

func rowSum(a *paged.Matrix, i int) (row signedSum) {
	_, vals := a.Row(i)
	for _, v := range vals {
		row.add(v)
	}
	return row
}

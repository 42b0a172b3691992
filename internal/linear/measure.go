package linear

import (
	"math"

	"github.com/asolve/asolve/internal/halo"
	"github.com/asolve/asolve/internal/problem"
)

// Measure implements [problem.Problem].
func (s *System) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	return s.Read(own, roster, x), nil
}

// Read measures the given rows, leaving out nodes that do not take part.
func (s *System) Read(own halo.Nodes, roster problem.Roster, x []float64) Reading {
	const batch = 256
	var (
		total                                   Reading
		r, b, scaledR, scaledB, steps, unknowns [batch]float64
	)
	for lo := 0; lo < own.Len(); lo += batch {
		count := 0
		for k := lo; k < min(lo+batch, own.Len()); k++ {
			i := own.At(k)
			if !roster.Has(i) {
				continue
			}
			cols, vals := s.a.Row(i)
			if roster.Absent() > 0 {
				cols, vals = present(cols, vals, roster)
			}
			product, diagonal, weight, largest := scan(int32(i), cols, vals, x)
			rhs := s.b.At(i)
			residual := rhs - product
			if largest == 0 {
				largest = 1
			}
			r[count], b[count], unknowns[count] = residual, rhs, x[i]
			scaledR[count], scaledB[count] = residual/largest, rhs/largest
			if diagonal == 0 {
				total.ZeroDiagonals++
				steps[count] = scaledR[count]
			} else {
				steps[count] = residual / diagonal
				total.Ratio += (weight - diagonal) / diagonal
			}
			total.Diagonal += diagonal
			total.OffDiagonal += weight - diagonal
			count++
		}
		total.Rows += count
		total.Norms = total.plus(Norms{
			R: norm(r[:count]), B: norm(b[:count]), ScaledR: norm(scaledR[:count]), ScaledB: norm(scaledB[:count]),
			Steps: norm(steps[:count]), X: norm(unknowns[:count]),
		})
	}
	return total
}

// scan returns the product of row i with x and, in magnitude, its diagonal entry,
// the sum of its entries and the largest of them.
func scan(i int32, cols []int32, vals, x []float64) (product, diagonal, weight, largest float64) {
	// Magnitudes compare as their bits do, which takes no branch.
	var diagonalBits, largestBits uint64
	vals = vals[:len(cols)]
	for k, j := range cols {
		v := vals[k]
		product += float64(v * x[j])
		bits := math.Float64bits(v) &^ (1 << 63)
		weight += math.Float64frombits(bits)
		largestBits = max(largestBits, bits)
		if j == i {
			diagonalBits = bits
		}
	}
	return product, math.Float64frombits(diagonalBits), weight, math.Float64frombits(largestBits)
}

// present leaves out the columns of absent nodes, which are no part of A[p,p] and
// so must not set the row's scale.
func present(cols []int32, vals []float64, roster problem.Roster) ([]int32, []float64) {
	for first, j := range cols {
		if roster.Has(int(j)) {
			continue
		}
		keptCols, keptVals := cols[:first:first], vals[:first:first]
		for k := first + 1; k < len(cols); k++ {
			if roster.Has(int(cols[k])) {
				keptCols, keptVals = append(keptCols, cols[k]), append(keptVals, vals[k])
			}
		}
		return keptCols, keptVals
	}
	return cols, vals
}

// norm takes the slow way only if the squares overflow or may have vanished.
func norm(v []float64) float64 {
	var sums [4]float64
	rest := v
	for ; len(rest) >= 4; rest = rest[4:] {
		sums[0] += float64(rest[0] * rest[0])
		sums[1] += float64(rest[1] * rest[1])
		sums[2] += float64(rest[2] * rest[2])
		sums[3] += float64(rest[3] * rest[3])
	}
	sum := sums[0] + sums[1] + sums[2] + sums[3]
	for _, value := range rest {
		sum += float64(value * value)
	}
	if 1e-280 < sum && sum < 1e280 {
		return math.Sqrt(sum)
	}
	sum = 0
	for _, value := range v {
		if value != 0 {
			sum = math.Hypot(sum, value)
		}
	}
	return sum
}

package linear

import (
	"math"

	"github.com/asolve/asolve/internal/halo"
	"github.com/asolve/asolve/internal/hugepage"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/paged"
	"github.com/asolve/asolve/internal/problem"
)

// Measure implements [problem.Problem].
func (s *System) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	return s.Read(own, roster, x), nil
}

// batch is the rows that are measured at a time. It divides a page.
const batch = paged.PageLen / 4

// A survey is what one pass over a batch of rows finds, each sum or entry in magnitude.
type survey struct {
	residual, diagonal, weight, largest [batch]float64
}

// Read measures the given rows, leaving out nodes that do not take part.
func (s *System) Read(own halo.Nodes, roster problem.Roster, x []float64) Reading {
	v := views.Get().(*view)
	defer views.Put(v)
	var (
		total    Reading
		found    survey
		unknowns [batch]float64
	)
	for from, to := 0, 0; from < own.Len(); from = to {
		to = min(own.Len(), from+batch-own.At(from)%batch)
		// The columns of absent nodes are no part of A[p,p], and must not set a row's scale.
		rows := v.of(s, own, from, to, roster, true)
		for k := range to - from {
			i, lo, hi := own.At(from+k), rows.Start[k], rows.Start[k+1]
			product, diagonal, weight, largest := scan(int32(i), rows.Col[lo:hi], rows.Val[lo:hi], x)
			found.residual[k], unknowns[k] = rows.RHS[k]-product, x[i]
			found.diagonal[k], found.weight[k], found.largest[k] = diagonal, weight, largest
		}
		total = total.add(found.reading(rows, unknowns[:to-from]))
	}
	return total
}

// Estimate stands in for [System.Read] when all nodes take part and x is zero. The
// residual is then b, so the verdict is exact, but the rest comes from a sample of rows.
func (s *System) Estimate(own halo.Nodes) Reading {
	const sampled = 61
	nodes := make([]int32, 0, sampled)
	for k := 0; k < own.Len(); k += own.Len()/sampled + 1 {
		nodes = append(nodes, int32(own.At(k)))
	}
	// With these rows of b all 1, the norms are the mean factors from b to Sb and to the steps.
	v := views.Get().(*view)
	defer views.Put(v)
	rows := v.of(s, halo.List(nodes), 0, len(nodes), problem.Roster{}, false)
	var found survey
	for k, i := range nodes {
		for e := rows.Start[k]; e < rows.Start[k+1]; e++ {
			size := math.Abs(rows.Val[e])
			if rows.Col[e] == i {
				found.diagonal[k] = size
			}
			found.weight[k], found.largest[k] = found.weight[k]+size, max(found.largest[k], size)
		}
		found.residual[k], rows.RHS[k] = 1, 1
	}
	r := found.reading(rows, make([]float64, len(nodes)))

	v.rhs = hugepage.Resize(v.rhs, own.Len())
	if lo, hi := own.Span(); lo < hi {
		s.b.CopyTo(v.rhs, lo)
	} else {
		for k := range v.rhs {
			v.rhs[k] = s.b.At(own.At(k))
		}
	}
	b, weight := norm(v.rhs), float64(own.Len())/float64(r.Rows)
	scaled := r.ScaledB / r.B * b
	r.Norms = Norms{R: b, B: b, ScaledR: scaled, ScaledB: scaled, Steps: r.Steps / r.B * b}
	r.Rows, r.Diagonal, r.OffDiagonal, r.Ratio = own.Len(), weight*r.Diagonal, weight*r.OffDiagonal, weight*r.Ratio
	return r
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

// reading sums up a batch, and uses the survey as scratch space.
func (f *survey) reading(rows kernel.Rows, x []float64) Reading {
	n := len(x)
	r := Reading{Rows: n}
	steps, scaledR, scaledB := f.diagonal[:n], f.weight[:n], f.largest[:n]
	var diagonals, others, ratios float64
	for k, b := range rows.RHS[:n] {
		residual, diagonal, other, largest := f.residual[k], f.diagonal[k], f.weight[k]-f.diagonal[k], f.largest[k]
		diagonals, others = diagonals+diagonal, others+other
		if diagonal == 0 {
			if r.ZeroDiagonals++; largest == 0 {
				largest = 1
			}
			diagonal = largest
		}
		ratios += other / diagonal
		steps[k], scaledR[k], scaledB[k] = residual/diagonal, residual/largest, b/largest
	}
	r.Diagonal, r.OffDiagonal, r.Ratio = diagonals, others, ratios
	r.Norms = Norms{R: norm(f.residual[:n]), B: norm(rows.RHS), ScaledR: norm(scaledR), ScaledB: norm(scaledB), Steps: norm(steps), X: norm(x)}
	return r
}

// norm takes the slow way only if the squares overflow or may have vanished.
func norm(v []float64) float64 {
	var s0, s1, s2, s3 float64
	rest := v
	for ; len(rest) >= 4; rest = rest[4:] {
		s0 += float64(rest[0] * rest[0])
		s1 += float64(rest[1] * rest[1])
		s2 += float64(rest[2] * rest[2])
		s3 += float64(rest[3] * rest[3])
	}
	sum := s0 + s1 + s2 + s3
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

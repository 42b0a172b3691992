package system

import (
	"math"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/sweep"
)

// Measure implements [problem.Problem].
func (s *System) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	return s.Read(own, roster, x), nil
}

// batch is the rows that are measured at a time. It is a page.
const batch = paged.PageLen

// Read measures the given rows, leaving out nodes that do not take part.
func (s *System) Read(own halo.Nodes, roster problem.Roster, x []float64) Reading {
	v := views.Get().(*view)
	defer views.Put(v)
	var (
		total Reading
		nodes [batch]int32
	)
	for from, to := 0, 0; from < own.Len(); from = to {
		to = min(own.Len(), from+batch-own.At(from)%batch)
		for k := range to - from {
			nodes[k] = int32(own.At(from + k))
		}
		// The columns of absent nodes are no part of A[p,p], and must not set a row's scale.
		total = total.add(v.readBatch(nodes[:to-from], v.of(s, own, from, to, roster, true), x))
	}
	return total
}

// ReadAll returns the reading of all rows of Ax = b, with their precise norms if rounding might
// have made x pass the rule. It is the same for any number of workers.
func ReadAll(team *par.Team, a *paged.Matrix, b, x []float64, rule Rule) Reading {
	s := Of(a, paged.VectorOf(b))
	pieces := max(1, min(len(x)/(4*paged.PageLen), 2*a.Entries()/parallelEntries))
	piece := func(k int) halo.Nodes { return halo.Run(k*len(x)/pieces, (k+1)*len(x)/pieces) }
	readings := make([]Reading, pieces)
	sum := func() (total Reading) {
		for _, r := range readings {
			total = total.add(r)
		}
		return total
	}
	team.Each(pieces, func(_, k int) { readings[k] = s.Read(piece(k), problem.Roster{}, x) })
	total := sum()
	if v := rule.Verdict(&total); v.Excess > 1 || !s.Doubtful(total, max(rule.Tolerance, v.Residual)) {
		return total
	}
	team.Each(pieces, func(_, k int) { readings[k] = s.Confirm(readings[k], piece(k), problem.Roster{}, x).(Reading) })
	return sum()
}

// ReadRows is [System.Read] and [System.Confirm] for consecutive rows from the given
// first, of a system that is not in memory.
func ReadRows(first int, rows sweep.Rows, x []float64) (total Reading) {
	v := views.Get().(*view)
	defer views.Put(v)
	var nodes [batch]int32
	for from := 0; from < len(rows.RHS); from += batch {
		to := min(from+batch, len(rows.RHS))
		for k := range to - from {
			nodes[k] = int32(first + from + k)
		}
		some := sweep.Rows{Start: rows.Start[from : to+1], Col: rows.Col, Val: rows.Val, RHS: rows.RHS[from:to]}
		reading := v.readBatch(nodes[:to-from], some, x)
		reading.Precise = preciseBatch(some, x)
		total = total.add(reading)
	}
	return total
}

// readBatch measures the rows of at most a batch of nodes.
func (v *view) readBatch(nodes []int32, rows sweep.Rows, x []float64) Reading {
	var (
		found    [batch]sweep.Sums
		unknowns [batch]float64
	)
	v.Scan(kernel.Chosen(), found[:len(nodes)], nodes, rows, x)
	for k, i := range nodes {
		unknowns[k] = x[i]
	}
	return summarise(found[:len(nodes)], rows.RHS, unknowns[:len(nodes)])
}

// Sample returns the reading of a few of the given rows, at x = 0 and with b = 1. Its norms
// are thus the mean factors from b to Sb and to the steps.
func (s *System) Sample(own halo.Nodes) Reading {
	const sampled = 61
	nodes := make([]int32, 0, sampled)
	for k := 0; k < own.Len(); k += own.Len()/sampled + 1 {
		nodes = append(nodes, int32(own.At(k)))
	}
	v := views.Get().(*view)
	defer views.Put(v)
	rows := v.of(s, halo.List(nodes), 0, len(nodes), problem.Roster{}, false)
	var (
		found [sampled]sweep.Sums
		zeros [sampled]float64
	)
	for k, i := range nodes {
		for e := rows.Start[k]; e < rows.Start[k+1]; e++ {
			size := math.Abs(rows.Val[e])
			if rows.Col[e] == i {
				found[k].Diagonal = size
			}
			found[k].Weight, found[k].Largest = found[k].Weight+size, max(found[k].Largest, size)
		}
		rows.RHS[k] = 1
	}
	return summarise(found[:len(nodes)], rows.RHS, zeros[:len(nodes)])
}

// ReadAtZero stands in for [System.Read] when all nodes take part and x is zero. The
// residual is then b, so the verdict is exact, but the rest comes from a sample of rows.
func (s *System) ReadAtZero(own halo.Nodes) Reading {
	r, v := s.Sample(own), views.Get().(*view)
	defer views.Put(v)
	v.rhs = hugepage.Resize(v.rhs, own.Len())
	if lo, hi := own.Span(); lo < hi {
		s.b.CopyTo(v.rhs, lo)
	} else {
		for k := range v.rhs {
			v.rhs[k] = s.b.At(own.At(k))
		}
	}
	b, weight := Norm(v.rhs), float64(own.Len())/float64(r.Rows)
	scaled := r.ScaledB / r.B * b
	r.Norms = Norms{R: b, B: b, ScaledR: scaled, ScaledB: scaled, Steps: r.Steps / r.B * b}
	r.Dominant, r.Varah = 0, 0
	r.Rows, r.Diagonal, r.OffDiagonal, r.Ratio = own.Len(), weight*r.Diagonal, weight*r.OffDiagonal, weight*r.Ratio
	return r
}

// summarise turns the sums of at most a batch of rows into their reading.
func summarise(found []sweep.Sums, rhs, x []float64) Reading {
	var residuals, steps, scaledR, scaledB, terms [batch]float64
	var diagonals, others, ratios, heaviest, varah float64
	n, zeros, dominant := len(found), 0, 0
	for k, row := range found[:min(n, batch)] {
		residual, diagonal, other, largest := rhs[k]-row.Product, row.Diagonal, row.Weight-row.Diagonal, row.Largest
		diagonals += diagonal
		others += other
		if row.Weight > heaviest {
			heaviest = row.Weight
		}
		if margin := diagonal - other; margin > MinMargin*diagonal {
			dominant++
			if math.Abs(residual) > varah*margin {
				varah = math.Abs(residual) / margin
			}
		}
		if largest == 0 {
			largest = 1
		}
		if diagonal == 0 {
			zeros++
			diagonal = largest
		}
		residuals[k], terms[k] = residual, row.Weight*x[k]
		if diagonal == largest && 1e-300 < largest && largest < 1e300 { // the usual row needs one division
			inverse := 1 / largest
			ratios += other * inverse
			steps[k], scaledR[k], scaledB[k] = residual*inverse, residual*inverse, rhs[k]*inverse
			continue
		}
		ratios += other / diagonal
		steps[k], scaledR[k], scaledB[k] = residual/diagonal, residual/largest, rhs[k]/largest
	}
	return Reading{
		Norms: Norms{
			R: Norm(residuals[:n]), B: Norm(rhs), ScaledR: Norm(scaledR[:n]), ScaledB: Norm(scaledB[:n]),
			Steps: Norm(steps[:n]), X: Norm(x), Terms: Norm(terms[:n]),
		},
		Rows: n, ZeroDiagonals: zeros, Diagonal: diagonals, OffDiagonal: others, Ratio: ratios, Heaviest: heaviest,
		Dominant: dominant, Varah: varah, LargestX: LargestElement(x), LargestStep: LargestElement(steps[:n]),
	}
}

// Norm returns ‖v‖₂, several times as fast as gonum does. It takes the slow way only if the squares
// overflow or may have vanished. Its rounding does not depend on where v lies in memory.
func Norm(v []float64) float64 {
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

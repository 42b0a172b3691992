package lsq

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/sparse"
)

// roundingShift returns δ, a bound on what rounding does to the eigenvalues of N. Each entry
// is a sum over a column of B, and the factorization adds a few roundings more.
func (f form) roundingShift() float64 {
	longest := 0
	for j := range f.norms {
		rows, _ := f.bt.Row(j)
		longest = max(longest, len(rows))
	}
	return (32 + float64(longest)/4) * epsilon * f.size * f.size
}

// denseRows lists the rows of B that would fill N far more than the others do.
func (f form) denseRows() (dense []int32) {
	rows, cols := f.b.Len(), f.bt.Len()
	longest := max(40, 6*len(f.b.Val)/rows)
	for i := range rows {
		if row, _ := f.b.Row(i); len(row) > longest {
			dense = append(dense, int32(i))
		}
	}
	if len(dense) > cols/2 {
		return nil // the border would cost more than it saves
	}
	return dense
}

// normalEntries bounds the entries of [form.normalMatrix], without forming it.
func (f form) normalEntries(dense []int32) (entries float64) {
	rows, cols := f.b.Len(), f.bt.Len()
	for i := range rows {
		row, _ := f.b.Row(i)
		if _, isDense := slices.BinarySearch(dense, int32(i)); !isDense {
			entries += float64(len(row)) * float64(len(row))
		}
	}
	return min(entries, float64(cols)*float64(cols)) + 2*float64(len(f.b.Val))
}

// normalMatrix returns, for the sparse rows S and the dense rows D of B,
//
//	[ SᵀS + shift·I   Dᵀ ]
//	[ D              −I  ]
//
// whose Schur complement is N + shift·I. An empty column of B gets a diagonal of 1.
func (f form) normalMatrix(team *par.Team, dense []int32, shift float64) (*paged.Matrix, error) {
	n := len(f.norms)
	order := n + len(dense)
	// The upper triangle, by Gustavson's algorithm on pieces of about equal work.
	grain := max(1, int(float64(n)*(1<<15)/max(1, f.normalEntries(nil))), n/64)
	pieces := make([]matrix, (n+grain-1)/grain)
	accumulators := make([]*accumulator, team.Threads())
	team.Ranges(n, grain, func(thread, lo, hi int) {
		if accumulators[thread] == nil {
			accumulators[thread] = newAccumulator(order)
		}
		guess := 2 * (f.bt.Start[hi] - f.bt.Start[lo])
		upper := matrix{Start: make([]int, 1, hi-lo+1), Col: make([]int32, 0, guess), Val: make([]float64, 0, guess)}
		for j := lo; j < hi; j++ {
			f.appendUpperRow(&upper, accumulators[thread], j, dense, shift)
		}
		pieces[lo/grain] = upper
	})
	var corner matrix
	for k := range dense {
		corner.Start, corner.Col, corner.Val = append(corner.Start, k), append(corner.Col, int32(n+k)), append(corner.Val, -1)
	}
	corner.Start = append(corner.Start, len(dense))
	whole := mirrored(order, append(pieces, corner))
	m, err := sparse.NewCSR(order, order, whole.Start, whole.Col, whole.Val)
	if err != nil {
		return nil, err
	}
	return paged.MatrixOf(m), nil
}

// appendUpperRow appends row j of [form.normalMatrix] from its diagonal on, in no order.
func (f form) appendUpperRow(upper *matrix, sum *accumulator, j int, dense []int32, shift float64) {
	values, present := sum.values, sum.present
	first := len(upper.Col)
	places := upper.Col
	places = append(places, int32(j))
	present[j] = true
	holders, column := f.bt.Row(j)
	sawFull := false
	for h, i := range holders {
		if k, isDense := slices.BinarySearch(dense, i); isDense {
			border := len(f.norms) + k
			places, values[border] = append(places, int32(border)), column[h]
			continue
		}
		cols, vals := f.b.Row(int(i))
		if sawFull && len(cols) == len(f.norms) { // every place is present, as in a dense matrix
			floats.AddScaled(values[j:len(cols)], column[h], vals[j:])
			continue
		}
		sawFull = sawFull || len(cols) == len(f.norms)
		for k := len(cols) - 1; k >= 0 && int(cols[k]) >= j; k-- {
			if !present[cols[k]] {
				places, present[cols[k]] = append(places, cols[k]), true
			}
			values[cols[k]] += column[h] * vals[k]
		}
	}
	if f.norms[j] == 0 {
		shift = 1
	}
	values[j] += shift
	for _, k := range places[first:] {
		upper.Val = append(upper.Val, values[k])
		values[k], present[k] = 0, false
	}
	upper.Start, upper.Col = append(upper.Start, len(places)), places
}

// An accumulator sums sparse rows. It is all zero between them.
type accumulator struct {
	values  []float64
	present []bool
}

func newAccumulator(n int) *accumulator { return &accumulator{make([]float64, n), make([]bool, n)} }

// mirrored returns the symmetric matrix whose upper triangle has the rows of the pieces. Those
// go into the lower triangle and from there back, and each transposition sorts them.
func mirrored(n int, pieces []matrix) matrix {
	eachRow := func(visit func(i int, cols []int32, vals []float64)) {
		i := 0
		for _, piece := range pieces {
			for k := range piece.Len() {
				cols, vals := piece.Row(k)
				visit(i, cols, vals)
				i++
			}
		}
	}
	start := make([]int, n+1)
	eachRow(func(i int, cols []int32, _ []float64) {
		start[i+1] += len(cols) - 1
		for _, j := range cols {
			start[j+1]++
		}
	})
	for i := range n {
		start[i+1] += start[i]
	}
	col, val, next := make([]int32, start[n]), make([]float64, start[n]), slices.Clone(start)
	eachRow(func(i int, cols []int32, vals []float64) {
		for k, j := range cols {
			col[next[j]], val[next[j]] = int32(i), vals[k]
			next[j]++
		}
	})
	for i := range n {
		for k := start[i]; int(col[k]) < i; k++ {
			j := col[k]
			col[next[j]], val[next[j]] = int32(i), val[k]
			next[j]++
		}
	}
	return matrix{Start: start, Col: col, Val: val}
}

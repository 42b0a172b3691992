package lsq

import (
	"slices"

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
	rows, cols := f.b.Dims()
	longest := max(40, 6*f.b.NNZ()/rows)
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
	rows, cols := f.b.Dims()
	for i := range rows {
		row, _ := f.b.Row(i)
		if _, isDense := slices.BinarySearch(dense, int32(i)); !isDense {
			entries += float64(len(row)) * float64(len(row))
		}
	}
	return min(entries, float64(cols)*float64(cols)) + 2*float64(f.b.NNZ())
}

// normalMatrix returns, for the sparse rows S and the dense rows D of B,
//
//	[ SᵀS + shift·I   Dᵀ ]
//	[ D              −I  ]
//
// whose Schur complement is N + shift·I. An empty column of B gets a diagonal of 1.
func (f form) normalMatrix(team *par.Team, dense []int32, shift float64) (*paged.Matrix, error) {
	rows, n := f.b.Dims()
	order := n + len(dense)
	border := make([]int32, rows) // the place of each dense row, and otherwise 0
	for k, i := range dense {
		border[i] = int32(n + k)
	}
	// Gustavson's algorithm, on pieces of about equal work.
	grain := max(1, int(float64(n)*(1<<16)/f.normalEntries(nil)), n/64)
	pieces := (n + grain - 1) / grain
	cols, vals := make([][]int32, pieces+1), make([][]float64, pieces+1)
	start := make([]int, order+1)
	accumulators := make([]accumulator, team.Threads())
	team.Ranges(n, grain, func(thread, lo, hi int) {
		sum, piece := &accumulators[thread], lo/grain
		if sum.values == nil {
			sum.values, sum.present = make([]float64, order), make([]bool, order)
		}
		for j := lo; j < hi; j++ {
			holders, column := f.bt.Row(j)
			for k, i := range holders {
				if border[i] != 0 {
					sum.add(border[i:i+1], column[k:k+1], 1)
					continue
				}
				rowCols, rowVals := f.b.Row(int(i))
				sum.add(rowCols, rowVals, column[k])
			}
			diagonal := shift
			if f.norms[j] == 0 {
				diagonal = 1
			}
			sum.add([]int32{int32(j)}, []float64{diagonal}, 1)
			start[j+1] = len(sum.places)
			cols[piece], vals[piece] = sum.moveTo(cols[piece], vals[piece])
		}
	})
	for k, i := range dense {
		rowCols, rowVals := f.b.Row(int(i))
		cols[pieces] = append(append(cols[pieces], rowCols...), int32(n+k))
		vals[pieces] = append(append(vals[pieces], rowVals...), -1)
		start[n+k+1] = len(rowCols) + 1
	}
	for j := range order {
		start[j+1] += start[j]
	}
	m, err := sparse.NewCSR(order, order, start, slices.Concat(cols...), slices.Concat(vals...))
	if err != nil {
		return nil, err
	}
	return paged.MatrixOf(m), nil
}

// An accumulator sums sparse rows.
type accumulator struct {
	values  []float64
	present []bool
	places  []int32
}

func (a *accumulator) add(cols []int32, vals []float64, factor float64) {
	values, present := a.values, a.present
	for k, j := range cols {
		if !present[j] {
			present[j] = true
			a.places = append(a.places, j)
		}
		values[j] += factor * vals[k]
	}
}

// moveTo appends the sum to a list of entries, by increasing column, and starts a new one.
func (a *accumulator) moveTo(cols []int32, vals []float64) ([]int32, []float64) {
	slices.Sort(a.places)
	for _, j := range a.places {
		vals = append(vals, a.values[j])
		a.values[j], a.present[j] = 0, false
	}
	cols = append(cols, a.places...)
	a.places = a.places[:0]
	return cols, vals
}

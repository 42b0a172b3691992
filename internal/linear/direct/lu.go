package direct

import "math"

// eliminateUnsymmetric is threshold rook pivoting: a pivot is large in its column and in its
// row. Partial pivoting bounds only one factor, and then a singular matrix can get huge answers.
func (f *front) eliminateUnsymmetric() {
	f.eliminate((*front).tryUnsymmetric, func(f *front, i, j int) {
		f.swapRows(i, j)
		f.swapColumns(i, j)
	})
	if f.pivots < f.summed && !f.stopped() {
		f.pairNulls()
	}
}

// tryUnsymmetric tries the diagonal entry of the next column, and then its largest summed one.
func (f *front) tryUnsymmetric() bool {
	k := f.pivots
	column := f.multiplier(k + 1)[k:f.size] // is free until the next pivot
	f.updateColumn(column, f.column(k)[k:], k)
	least := max(f.threshold*f.kernels.MaxAbs(column), f.null)
	if math.Abs(column[0]) >= least && f.tryRow(column, 0) {
		return true
	}
	r, size := largest(column[:f.summed-k])
	return r > 0 && size >= least && f.tryRow(column, r)
}

// tryRow takes element r of the updated next column as the pivot, if it is large in its row.
func (f *front) tryRow(column []float64, r int) bool {
	k := f.pivots
	row := f.multiplier(k)[k+1 : f.size]
	for j := range row {
		row[j] = f.val[(k+1+j)*f.stride+k+r]
	}
	f.kernels.SubMulVec(row, row, f.multiplier(f.inSummed)[k+1:], f.stride, f.val[f.inSummed*f.stride+k+r:], f.stride, k-f.inSummed)
	if math.Abs(column[r]) < f.threshold*f.kernels.MaxAbs(row) {
		return false
	}
	f.swapRows(k, k+r)
	column[0], column[r] = column[r], column[0]
	f.takeSingle(column)
	return true
}

// pairNulls makes null pivots of the summed rows and columns of which nothing is left.
// A root pairs all that remain.
func (f *front) pairNulls() {
	root := f.summed == f.size
	for i, j := f.pivots, f.pivots; j < f.summed; j++ {
		k := f.pivots
		if !root && f.kernels.MaxAbs(f.column(j)[k:]) > f.null {
			continue
		}
		for i < f.summed && !root && !f.nullRow(i) {
			i++
		}
		if i == f.summed {
			return
		}
		f.swapRows(k, i)
		f.swapColumns(k, j)
		f.setNullColumn(k)
		clear(f.multiplier(k)[k:f.size])
		f.pivots++
		i++
	}
}

func (f *front) nullRow(i int) bool {
	for j := f.pivots; j < f.size; j++ {
		if math.Abs(f.val[j*f.stride+i]) > f.null {
			return false
		}
	}
	return true
}

func (f *front) swapRows(i, j int) {
	if i != j {
		f.rows[i], f.rows[j], f.permuted = f.rows[j], f.rows[i], true
		swapRows(f.val, f.stride, f.size, i, j)
	}
}

func (f *front) swapColumns(i, j int) {
	if i != j {
		f.cols[i], f.cols[j], f.permuted = f.cols[j], f.cols[i], true
		swapRows(f.multipliers, f.stride, f.pivots, i, j)
		swapElements(f.column(i)[f.pivots:], f.column(j)[f.pivots:])
	}
}

package dense

// A trapezoid, in the solves of this package, is the first columns of a unit lower triangle, packed,
// with the pivots in place of its diagonal. Its row i belongs to element index[i] of the vectors. The
// assembly does not check that those elements exist.

// trapezoidLen returns the number of its entries.
func trapezoidLen(rows, pivots int) int { return pivots*rows - pivots*(pivots-1)/2 }

// Forward eliminates the pivots of a trapezoid from the later elements of y. If divide is set, it
// then divides their own elements by them.
func (k Kernels) Forward(val []float64, index []int32, pivots int, divide bool, y []float64) {
	if pivots == 0 {
		return
	}
	_, _ = val[trapezoidLen(len(index), pivots)-1], index[pivots-1]
	if k.hasAVX2() {
		forwardAVX2(&val[0], &index[0], &y[0], len(index), pivots, divide)
		return
	}
	for ; pivots >= 2; pivots -= 2 {
		m := len(index)
		a, b := val[:m], val[m-1:][:m]
		x0 := y[index[0]]
		x1 := y[index[1]] - a[1]*x0
		for i := 2; i < m; i++ {
			y[index[i]] -= a[i]*x0 + b[i]*x1
		}
		if divide {
			x0, x1 = x0/a[0], x1/b[1]
		}
		y[index[0]], y[index[1]] = x0, x1
		val, index = val[2*m-1:], index[2:]
	}
	if pivots == 1 {
		x := y[index[0]]
		for i := 1; i < len(index); i++ {
			y[index[i]] -= val[i] * x
		}
		if divide {
			y[index[0]] = x / val[0]
		}
	}
}

// Backward solves with the transpose of a trapezoid. It finds the elements of x at the pivots from
// its later ones, and from the elements of y that from lists. y may be x.
func (k Kernels) Backward(val []float64, index, from []int32, pivots int, x, y []float64) {
	if pivots == 0 {
		return
	}
	end := trapezoidLen(len(index), pivots)
	_, _, _ = val[end-1], index[pivots-1], from[pivots-1]
	if k.hasAVX2() {
		backwardAVX2(&val[end-1], &index[0], &from[0], &x[0], &y[0], len(index), pivots)
		return
	}
	if j := pivots - 1; pivots%2 == 1 {
		rows, sum := index[j:], y[from[j]]
		end -= len(rows)
		for i := len(rows) - 1; i > 0; i-- {
			sum -= val[end+i] * x[rows[i]]
		}
		x[rows[0]] = sum
	}
	for j := pivots&^1 - 2; j >= 0; j -= 2 {
		rows, x0, x1 := index[j:], y[from[j]], y[from[j+1]]
		end -= 2*len(rows) - 1
		a, b := val[end:][:len(rows)], val[end+len(rows)-1:][:len(rows)]
		for i := len(rows) - 1; i > 1; i-- {
			v := x[rows[i]]
			x0, x1 = x0-a[i]*v, x1-b[i]*v
		}
		x[rows[0]], x[rows[1]] = x0-a[1]*x1, x1
	}
}

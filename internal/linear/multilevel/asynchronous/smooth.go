package asynchronous

import "math"

// localRows is a block's rows, D + L + U and the entries in its halo's columns. A row
// stores those first, then U backwards, then L. So where columns increase, each sweep
// meets last the value that it has just computed, and need not wait for it sooner.
type localRows struct {
	bounds []rowBounds
	col    []int32
	val    []float64
	// diagonal is D, and inverse that of the smoother's diagonal M (see [borderWeight]).
	// Both are 0 for a row that has no diagonal entry.
	diagonal, inverse []float64
	// sensitivity is the size of the residual, as a sweep measures it, if every value is
	// off by 1 in a matrix whose other entries add up to its diagonal.
	sensitivity float64
	sign        float64 // 1 or -1 if no diagonal entry has the other sign, and otherwise 0
}

// rowBounds are where the parts of a row begin. The row begins at the end of the one before.
type rowBounds struct{ upper, lower, end int32 }

// forward makes a Gauss-Seidel sweep on x. For its change d = (M + L)⁻¹r, it stores M·d in
// step and returns dᵀ|M|d, which is near the squared residual in the norm of |D|⁻¹.
func (m *localRows) forward(x, rhs, step []float64) (squares float64) {
	n, col, val := len(m.bounds), m.col, m.val[:len(m.col)]
	rhs, step, diagonal, inverse := rhs[:n], step[:n], m.diagonal[:n], m.inverse[:n]
	e := 0
	for i, row := range m.bounds {
		old := x[i]
		r := rhs[i] - diagonal[i]*old
		for ; e < int(row.end); e++ {
			r -= val[e] * x[col[e]]
		}
		d := r * inverse[i]
		x[i], step[i] = old+d, r
		squares += math.Abs(r * d)
	}
	return squares
}

// backward turns what forward left in step into the change of a symmetric Gauss-Seidel sweep.
// It sets product to (D + U)·step.
func (m *localRows) backward(step, product []float64) {
	n, col, val := len(m.bounds), m.col, m.val[:len(m.col)]
	product, diagonal, inverse := product[:n], m.diagonal[:n], m.inverse[:n]
	for i := n - 1; i >= 0; i-- {
		r := step[i]
		for e := int(m.bounds[i].upper); e < int(m.bounds[i].lower); e++ {
			r -= val[e] * step[col[e]]
		}
		d := r * inverse[i]
		product[i], step[i] = step[i]-r+diagonal[i]*d, d
	}
}

// addLower adds L·step to product.
func (m *localRows) addLower(product, step []float64) {
	product, col, val := product[:len(m.bounds)], m.col, m.val[:len(m.col)]
	for i, row := range m.bounds {
		sum := product[i]
		for e := int(row.lower); e < int(row.end); e++ {
			sum += val[e] * step[col[e]]
		}
		product[i] = sum
	}
}

// multiply sets product to the rows times x, which includes the halo.
func (m *localRows) multiply(product, x []float64) {
	e := int32(0)
	for i, row := range m.bounds {
		sum := m.diagonal[i] * x[i]
		for ; e < row.end; e++ {
			sum += m.val[e] * x[m.col[e]]
		}
		product[i] = sum
	}
}

package multilevel

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// denseRows is the largest level that is solved directly.
const denseRows = 100

// A denseSolver is the inverse of a small level, or a generalised one if that is singular.
type denseSolver struct {
	inverse *mat.Dense
	slots   []int32            // of its unknowns
	rhs     [denseRows]float64 // scratch
}

func (d *denseSolver) solve(x, b []float32) {
	rhs := d.rhs[:len(d.slots)]
	for i, slot := range d.slots {
		rhs[i] = float64(b[slot])
	}
	for i, slot := range d.slots {
		x[slot] = float32(floats.Dot(d.inverse.RawRowView(i), rhs))
	}
}

// factorise prepares the direct solve of the last level, if that is small.
func (l *level) factorise() (err error) {
	m, n := l.m, l.m.unknowns()
	if n == 0 || n > denseRows {
		return nil
	}
	a, d, scales := mat.NewDense(n, n, nil), &denseSolver{}, make([]float64, n)
	for i := range m.Rows {
		cols, vals := m.BlockRow(i)
		for k, v := range vals {
			within := k % m.Area()
			a.Set(i*m.Height+within%m.Height, int(cols[k/m.Area()])*m.Width+within/m.Height, v*l.inverse[i])
		}
		if !m.withDiagonal {
			a.Set(i, i, (m.sum[i]-floats.Sum(vals))*l.inverse[i])
		}
		for r := range m.Height {
			d.slots, scales[i*m.Height+r] = append(d.slots, l.slot[i]+int32(r)), l.inverse[i]
		}
	}
	negligible := 1e-13
	if m.nodal {
		negligible = max(negligible, nodalNoise/fillEmptyDiagonal(a))
	}
	if d.inverse, err = invert(a, scales, negligible); err == nil {
		l.dense = d
	}
	return err
}

// fillEmptyDiagonal gives the unknowns that stand for nothing, and so have no entries, the
// largest diagonal entry. It returns that entry.
func fillEmptyDiagonal(a *mat.Dense) (largest float64) {
	n, _ := a.Dims()
	for i := range n {
		largest = max(largest, a.At(i, i), nodalNoise)
	}
	for i := range n {
		if a.At(i, i) == 0 {
			a.Set(i, i, largest)
		}
	}
	return largest
}

// invert returns the inverse of a, whose rows have been multiplied by inverse. It leaves out
// singular values that are negligible beside the largest, and overwrites a.
func invert(a *mat.Dense, inverse []float64, negligible float64) (*mat.Dense, error) {
	n := len(inverse)
	if size := mat.Norm(a, 1); math.IsNaN(size - size) {
		return nil, errors.New("the entries of a coarse level overflow")
	}
	var lu mat.LU
	identity, result := mat.NewDiagDense(n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		identity.SetDiag(i, 1)
	}
	lu.Factorize(a)
	if lu.Cond() < 1/negligible && lu.SolveTo(result, false, identity) == nil {
		return result, nil
	}
	// Scaled alike on both sides, a symmetric matrix keeps a symmetric inverse.
	root := func(i int) float64 {
		if inverse[i] == 0 {
			return 1
		}
		return math.Sqrt(inverse[i])
	}
	a.Apply(func(i, j int, v float64) float64 { return v / root(i) * root(j) }, a)
	var svd mat.SVD
	if size := mat.Norm(a, 1); math.IsNaN(size-size) || !svd.Factorize(a, mat.SVDThin) {
		return nil, errors.New("the coarsest level cannot be factorised")
	}
	result.Zero()
	if rank := svd.Rank(negligible); rank > 0 {
		svd.SolveTo(result, identity, rank)
	}
	result.Apply(func(i, j int, v float64) float64 { return v * root(i) / root(j) }, result)
	return result, nil
}

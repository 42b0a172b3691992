package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Lanczos is the tridiagonal matrix T that CG builds implicitly, as T = L D Lᵀ with
// D = diag(1/alpha) and √beta below the unit diagonal of L. See Saad, "Iterative
// Methods for Sparse Linear Systems", section 6.7.3.
type Lanczos struct{ alpha, rootBeta, vector []float64 }

// Reset forgets all steps.
func (l *Lanczos) Reset() { l.alpha, l.rootBeta = l.alpha[:0], l.rootBeta[:0] }

// Add records a step of length alpha, whose direction took beta of the last one.
func (l *Lanczos) Add(alpha, beta float64) {
	l.alpha, l.rootBeta = append(l.alpha, math.Abs(alpha)), append(l.rootBeta, math.Sqrt(math.Abs(beta)))
}

// RitzRatio estimates from below the ratio of the extreme eigenvalues of T: the largest
// by its diagonal, and the smallest by inverse iteration.
func (l *Lanczos) RitzRatio() float64 {
	const iterations = 4
	n := len(l.alpha)
	if n == 0 {
		return 0
	}
	largest, v := 1/l.alpha[0], l.vector[:0]
	v = append(v, 1)
	for k := 1; k < n; k++ {
		largest, v = max(largest, 1/l.alpha[k]+l.rootBeta[k]*l.rootBeta[k]/l.alpha[k-1]), append(v, 1)
	}
	l.vector = v
	// With the signs of L's subdiagonal turned, which changes no eigenvalue, T⁻¹ is positive.
	for range iterations {
		floats.Scale(1/floats.Norm(v, 2), v)
		for k := 1; k < n; k++ {
			v[k] += l.rootBeta[k] * v[k-1]
		}
		floats.Mul(v, l.alpha)
		for k := n - 1; k > 0; k-- {
			v[k-1] += l.rootBeta[k] * v[k]
		}
	}
	if ratio := largest * floats.Norm(v, 2); finite(ratio) {
		return ratio
	}
	return 0
}

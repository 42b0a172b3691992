package accel

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/sparse"
)

const tolerance = 1e-8

func times(a *sparse.CSR, x []float64) []float64 {
	b := make([]float64, len(x))
	a.DoNonZero(func(i, j int, v float64) { b[i] += v * x[j] })
	return b
}

// goalFor tests both the plain and the row-scaled residual, as the engine does.
func goalFor(a *sparse.CSR, b []float64, tol float64) Goal {
	largest := make([]float64, len(b))
	a.DoNonZero(func(i, _ int, v float64) { largest[i] = max(largest[i], math.Abs(v)) })
	norms := func(r []float64) (plain, scaled float64) {
		plain = floats.Norm(r, 2)
		for i, size := range largest {
			if size > 0 {
				r[i] /= size
			}
		}
		return plain, floats.Norm(r, 2)
	}
	plainB, scaledB := norms(append([]float64(nil), b...))
	return Goal{Tolerance: tol, Verify: func(x []float64) (float64, float64) {
		r := times(a, x)
		plain, scaled := norms(floats.SubTo(r, b, r))
		if plain == 0 {
			return 0, 0
		}
		return plain / plainB, max(plain/plainB, scaled/scaledB) / tol
	}}
}

func uniform(n int, lo, hi float64, seed uint64) []float64 {
	random, x := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range x {
		x[i] = lo + (hi-lo)*random.Float64()
	}
	return x
}

// solve solves from zero with a new solver.
func solve(t testing.TB, a *sparse.CSR, b []float64, opts Options) ([]float64, Outcome) {
	t.Helper()
	s, x := New(nil, opts), make([]float64, len(b))
	s.SetMatrix(a)
	return x, s.Solve(t.Context(), b, x, goalFor(a, b, tolerance))
}

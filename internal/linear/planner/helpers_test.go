package planner

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

const tolerance = 1e-8

func times(a *sparse.CSR, x []float64) []float64 {
	b := make([]float64, len(x))
	a.DoNonZero(func(i, j int, v float64) { b[i] += v * x[j] })
	return b
}

func goalOf(tol float64) Goal { return Goal{Rule: system.Rule{Tolerance: tol}} }

// residuals returns the plain relative residual of x, and the larger of it and the row-scaled one.
func residuals(a *sparse.CSR, b, x []float64) (residual, larger float64) {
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
	r := times(a, x)
	plain, scaled := norms(floats.SubTo(r, b, r))
	if plain == 0 {
		return 0, 0
	}
	return plain / plainB, max(plain/plainB, scaled/scaledB)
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
	s.SetMatrix(paged.MatrixOf(a), nil)
	outcome := s.Solve(t.Context(), b, x, goalOf(tolerance))
	if _, larger := residuals(a, b, x); outcome.Status == spec.Converged && !(larger <= tolerance) {
		t.Errorf("the residual of an answer is %g", larger)
	}
	return x, outcome
}

// dense returns the square matrix with the given entries, by rows.
func dense(t testing.TB, entries ...float64) *sparse.CSR {
	t.Helper()
	n := int(math.Sqrt(float64(len(entries))))
	return assemble(t, n, func(add func(i, j int, v float64)) {
		for k, v := range entries {
			if v != 0 {
				add(k/n, k%n, v)
			}
		}
	})
}

func assemble(t testing.TB, n int, fill func(add func(i, j int, v float64))) *sparse.CSR {
	t.Helper()
	entries := sparse.NewTriplets(n, n)
	fill(entries.Add)
	a, err := entries.CSR()
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// mapped returns a with each entry changed.
func mapped(t testing.TB, a *sparse.CSR, change func(i, j int, v float64) float64) *sparse.CSR {
	t.Helper()
	return assemble(t, rowsOf(a), func(add func(i, j int, v float64)) {
		a.DoNonZero(func(i, j int, v float64) { add(i, j, change(i, j, v)) })
	})
}

func rowsOf(a *sparse.CSR) int {
	n, _ := a.Dims()
	return n
}

func laplacian(shape ...int) *sparse.CSR {
	n := 1
	for _, side := range shape {
		n *= side
	}
	return gallery.Diffusion(shape, uniform(n, 1, 1, 0))
}

// floating returns a with rows that add up to zero, which makes it singular.
func floating(t testing.TB, a *sparse.CSR) *sparse.CSR {
	t.Helper()
	sums := times(a, uniform(rowsOf(a), 1, 1, 0))
	return mapped(t, a, func(i, j int, v float64) float64 {
		if i == j {
			return v - sums[i]
		}
		return v
	})
}

func shifted(t testing.TB, a *sparse.CSR, by float64) *sparse.CSR {
	t.Helper()
	return mapped(t, a, func(i, j int, v float64) float64 {
		if i == j {
			return v + by
		}
		return v
	})
}

// convected adds central differences of the given strength to a Laplacian.
func convected(t testing.TB, a *sparse.CSR, strength float64) *sparse.CSR {
	t.Helper()
	return mapped(t, a, func(i, j int, v float64) float64 { return v + strength*float64(cmp.Compare(j, i)) })
}

// reachable returns a right-hand side for which there is a solution.
func reachable(a *sparse.CSR) []float64 { return times(a, uniform(rowsOf(a), 0.5, 1.5, 7)) }

func mustConverge(t testing.TB, outcome Outcome) {
	t.Helper()
	if outcome.Status != spec.Converged || outcome.Err() != nil || outcome.Why == "" || !(outcome.Residual <= tolerance) {
		t.Fatalf("outcome %+v, want convergence and a reason", outcome)
	}
}

func mustBeNear(t testing.TB, got, want []float64) {
	t.Helper()
	for i, v := range want {
		if !(math.Abs(got[i]-v) <= 1e-6*math.Abs(v)) {
			t.Fatalf("x = %v, want %v", got, want)
		}
	}
}

// everyChoice runs test under each pairing of a method with a preconditioner.
func everyChoice(t *testing.T, test func(t *testing.T, opts Options)) {
	t.Helper()
	for _, method := range []string{"auto", "cg", "bicgstab", "gmres"} {
		for _, precond := range []string{"auto", "none", "relax", "amg", "ilu"} {
			t.Run(method+"+"+precond, func(t *testing.T) { test(t, Options{Method: method, Precond: precond}) })
		}
	}
}

// infallible returns f as a function of the user's, or nil if it is nil.
func infallible(f func(dst, x []float64)) UserFunc {
	if f == nil {
		return nil
	}
	return func(dst, x []float64) error {
		f(dst, x)
		return nil
	}
}

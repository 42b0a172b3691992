package solver_test

import (
	"math"
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// The difference from python/benchmark.py is the cost of the C interface and of Python.
func BenchmarkStepsOfThePythonBenchmark(b *testing.B) {
	const n = 1000
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	entries, rhs, x := sparse.NewTriplets(n, n), make([]float64, n), make([]float64, n)
	for i := range n {
		rhs[i] = math.Sin(float64(i))
		entries.Add(i, i, 2.01)
		if i > 0 {
			entries.Add(i, i-1, -1)
			entries.Add(i-1, i, -1)
		}
	}
	a, err := entries.CSR()
	check(err)
	twice, err := sparse.Scale(2, a)
	check(err)
	prepared, err := solver.Prepare(b.Context(), a, nil)
	check(err)
	defer prepared.Close()
	op, err := operators.Linear(a, rhs)
	check(err)
	live, err := dynamic.Start(b.Context(), op, nil, nil)
	check(err)
	defer live.Close()

	solve := func() {
		clear(x)
		_, err := prepared.SolveInto(b.Context(), x, rhs)
		check(err)
	}
	b.Run("solve", func(b *testing.B) {
		for b.Loop() {
			solve()
		}
	})
	b.Run("update and solve", func(b *testing.B) {
		for k := 0; b.Loop(); k++ {
			start, col, _ := a.Raw()
			_, _, values := []*sparse.CSR{a, twice}[k%2].Raw()
			next, err := sparse.NewCSR(n, n, start, col, values)
			check(err)
			check(prepared.Update(b.Context(), next))
			solve()
		}
	})
	b.Run("apply", func(b *testing.B) {
		for k := 0; b.Loop(); k++ {
			snapshot, err := live.Step(b.Context(), dynamic.SetRHS(500, float64(k%2)))
			check(err)
			x = snapshot.AppendX(x[:0])
		}
	})
}

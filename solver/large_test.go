package solver_test

import (
	"math"
	"slices"
	"testing"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// At this size the start from zero is judged by a sample of rows, which misses row 7.
func TestOneOddRowOfALargeSystem(t *testing.T) {
	const n, odd = 66_000, 7
	lone := make([]float64, n)
	lone[odd] = 1e-200
	for name, c := range map[string]struct {
		added float64 // to the diagonal
		b     []float64
	}{
		"a zero diagonal": {-4, wave(n)}, "a weak diagonal": {-3.999, wave(n)}, "a penalty": {1e30, slices.Concat(wave(odd), []float64{1e30}, wave(n-odd-1))},
		"all of b": {0, lone}, "b = 0": {0, make([]float64, n)},
	} {
		t.Run(name, func(t *testing.T) {
			entries := sparse.NewTriplets(n, n)
			chain(n, 4).DoNonZero(entries.Add)
			entries.Add(odd, odd, c.added)
			a := must(entries.CSR())
			if first := solve(t, a, c.b, nil, solver.Settings{}).History[0]; first.Residual != 1 && name != "b = 0" {
				t.Errorf("the residual of x = 0 is given as %v", first.Residual)
			}
			prepared := must(solver.Prepare(t.Context(), a, nil))
			defer prepared.Close()
			for range 2 {
				res, err := prepared.Solve(t.Context(), c.b, nil)
				if expectHonest(t, a, c.b, 1e-8, res, err); err != nil {
					t.Error(err)
				}
			}
		})
	}
}

// The first guess at the factor is far too low for so long a chain.
func TestSORFindsYoungsFactor(t *testing.T) {
	const n = 600
	a, b := chain(n, 2), slices.Repeat([]float64{1}, n)
	best := 2 / (1 + math.Sin(math.Pi/(n+1)))
	told := solve(t, a, b, nil, solver.Settings{Method: solver.SOR, Omega: best, Schedule: solver.Sync})
	found := solve(t, a, b, nil, solver.Settings{Method: solver.SOR, Schedule: solver.Sync})
	if math.Abs(found.Omega-best) > (2-best)/2 || found.Iterations > 3*told.Iterations {
		t.Errorf("%d iterations up to ω = %v, and %d with %v", found.Iterations, found.Omega, told.Iterations, best)
	}
}

package asynchronous

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/linear/krylov"
)

const tolerance = 1e-8

func generate(t testing.TB, name string, n int) (*paged.Matrix, []float64) {
	t.Helper()
	a, b, err := gallery.Generate(name, n, 1)
	if err != nil {
		t.Fatal(err)
	}
	return paged.MatrixOf(a), b
}

// mapEntries returns a with f applied to each stored entry.
func mapEntries(a *paged.Matrix, f func(i, j int, v float64) float64) *paged.Matrix {
	var entries []paged.Entry
	for i := range a.Len() {
		cols, vals := a.Row(i)
		for k, j := range cols {
			entries = append(entries, paged.Entry{Row: i, Col: int(j), Value: f(i, int(j), vals[k])})
		}
	}
	return a.With(entries)
}

// scattered puts each row in a random block.
func scattered(rng *rand.Rand, n, blocks int) *halo.Layout {
	owner := make([]int32, n)
	for i := range owner {
		owner[i] = rng.Int32N(int32(blocks))
	}
	return halo.Owned(owner)
}

func newSolver(t testing.TB, workers int, a *paged.Matrix, opts Options) *Solver {
	t.Helper()
	team := par.NewTeam(workers)
	t.Cleanup(team.Close)
	s, err := New(t.Context(), team, a, opts)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func residual(a *paged.Matrix, x, b []float64) []float64 {
	r := make([]float64, len(b))
	krylov.NewMatrix(nil, a).Apply(r, x)
	return floats.SubTo(r, b, r)
}

// solve improves x until its true residual meets the tolerance, as the driver of a linear
// method does. It returns the cycles and the work of all calls.
func solve(t testing.TB, s *Solver, x, b []float64, observe pool.Observer) Progress {
	t.Helper()
	return solveWith(t, s, x, b, Goal{Observe: observe})
}

// solveWith is solve with the observer and the faults of a goal.
func solveWith(t testing.TB, s *Solver, x, b []float64, goal Goal) (total Progress) {
	t.Helper()
	for range 50 {
		r := residual(s.chain.Matrix(), x, b)
		excess := floats.Norm(r, 2) / floats.Norm(b, 2) / tolerance
		if excess <= 1 {
			return total
		}
		goal.Reduction, goal.Cycles = min(0.5, 1/excess), 2000
		done, outcome, err := s.Improve(t.Context(), x, r, goal)
		if err != nil || outcome == Failed || outcome == Stopped {
			t.Fatalf("outcome %d and error %v after %.0f cycles of %s", outcome, err, done.Cycles, s.Describe())
		}
		total.Cycles, total.Work = total.Cycles+done.Cycles, total.Work+done.Work
	}
	t.Fatalf("no answer after %.0f cycles of %s", total.Cycles, s.Describe())
	return total
}

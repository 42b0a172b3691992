package planner

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/renumber"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/sparse"
)

// scattered numbers the rows and columns of a at random.
func scattered(t testing.TB, a *sparse.CSR) *sparse.CSR {
	t.Helper()
	name := rand.New(rand.NewPCG(1, 1)).Perm(rowsOf(a))
	return assemble(t, len(name), func(add func(i, j int, v float64)) {
		a.DoNonZero(func(i, j int, v float64) { add(name[i], name[j], v) })
	})
}

// solveEdited solves from zero with an edited matrix, and judges x by the user's numbering.
func solveEdited(t *testing.T, s *Solver, m *paged.Matrix, absent []int32) ([]float64, Outcome) {
	t.Helper()
	a, err := m.CSR()
	if err != nil {
		t.Fatal(err)
	}
	b, x := times(a, uniform(m.Len(), -1, 1, 7)), make([]float64, m.Len())
	for _, i := range absent {
		b[i] = 0
	}
	s.SetMatrix(m, absent)
	outcome := s.Solve(t.Context(), b, x, goalOf(tolerance))
	outcome.Residual, _ = residuals(a, b, x)
	mustConverge(t, outcome)
	return x, outcome
}

// without cuts row and column i out of a.
func without(a *paged.Matrix, i int) *paged.Matrix {
	var entries []paged.Entry
	cols, _ := a.Row(i)
	for _, j := range cols {
		entries = append(entries, paged.Entry{Row: i, Col: int(j), Remove: true}, paged.Entry{Row: int(j), Col: i, Remove: true})
	}
	return a.With(append(entries, paged.Entry{Row: i, Col: i, Value: 1}))
}

func TestRenumberedCopyFollowsChanges(t *testing.T) {
	grid, s := laplacian(257, 256), New(nil, Options{Precond: "amg", Sync: true})
	_, ordered := solveEdited(t, s, paged.MatrixOf(grid), nil)
	if s.numbering != nil {
		t.Error("a grid in its natural order was renumbered")
	}
	mixed, s := scattered(t, grid), New(nil, s.opts)
	a := paged.MatrixOf(mixed)
	if _, first := solveEdited(t, s, a, nil); s.numbering == nil || first.Iterations > ordered.Iterations*3/2 {
		t.Fatalf("%d iterations, and %d in the natural order; copy %p", first.Iterations, ordered.Iterations, s.numbering)
	}
	if x, outcome := solveEdited(t, s, without(a, 77), []int32{77}); x[77] != 0 || outcome.Reuse != Updated {
		t.Errorf("the absent node has %g; outcome %+v", x[77], outcome)
	}
	// A preconditioner that is kept must not keep the old matrix for its products.
	heavier := mapped(t, mixed, func(_, _ int, v float64) float64 { return 1.01 * v })
	if _, outcome := solveEdited(t, s, paged.MatrixOf(heavier), nil); outcome.Iterations > 2*ordered.Iterations {
		t.Errorf("new values: outcome %+v", outcome)
	}
}

func TestRenumberedConstraintsAndWeights(t *testing.T) {
	grid := scattered(t, laplacian(257, 256))
	s := New(nil, Options{Precond: "amg"})
	x, _ := solveEdited(t, s, paged.MatrixOf(floating(t, grid)), nil)
	if mean := system.SumOver(x, s.null.Right[0]) / float64(len(x)); s.numbering == nil || math.Abs(mean) > 1e-12 {
		t.Errorf("the mean of x is %g; copy %p", mean, s.numbering)
	}
	uneven := mapped(t, shifted(t, grid, 2), func(i, _ int, v float64) float64 { return v * []float64{1, 1e8}[min(1, i%50)] })
	s = New(nil, Options{Method: "gmres", Precond: "relax"})
	if solveEdited(t, s, paged.MatrixOf(uneven), nil); s.numbering == nil {
		t.Error("the matrix was not renumbered")
	}
}

func TestRenumberedSolveRepeats(t *testing.T) {
	a, team := paged.MatrixOf(scattered(t, shifted(t, laplacian(257, 256), 0.1))), par.NewTeam(3)
	defer team.Close()
	alone, _ := solveEdited(t, New(nil, Options{Sync: true, Precond: "amg"}), a, nil)
	if together, _ := solveEdited(t, New(team, Options{Sync: true, Precond: "amg"}), a, nil); !slices.Equal(alone, together) {
		t.Error("the answer depends on the workers")
	}
}

// BenchmarkRenumbering times the copy, and a product before and after.
func BenchmarkRenumbering(b *testing.B) {
	team := par.NewTeam(0)
	defer team.Close()
	a := paged.MatrixOf(scattered(b, laplacian(100, 100, 100)))
	b.Run("copy", func(b *testing.B) {
		for b.Loop() {
			renumber.Renew(team, a, nil)
		}
	})
	x, y := uniform(a.Len(), 0, 1, 1), make([]float64, a.Len())
	for name, m := range map[string]*paged.Matrix{"scattered": a, "local": renumber.Renew(team, a, nil).Local()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				krylov.NewMatrix(team, m).Apply(y, x)
			}
		})
	}
}

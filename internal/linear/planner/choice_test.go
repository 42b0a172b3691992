package planner

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// saddle constrains the differences of pairs of a's unknowns.
func saddle(t testing.TB, a *sparse.CSR) *sparse.CSR {
	t.Helper()
	n := rowsOf(a)
	return assemble(t, n+n/3, func(add func(i, j int, v float64)) {
		a.DoNonZero(add)
		for k := range n / 3 {
			for side, v := range []float64{1, -1} {
				add(n+k, 3*k+side, v)
				add(3*k+side, n+k, v)
			}
		}
	})
}

// penalised fixes every 50th unknown by a huge diagonal entry.
func penalised(t testing.TB, a *sparse.CSR) *sparse.CSR {
	t.Helper()
	return mapped(t, a, func(i, j int, v float64) float64 {
		if i == j && i%50 == 0 {
			return 1e30
		}
		return v
	})
}

func randomGraph(t testing.TB, n int) *sparse.CSR {
	t.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	return assemble(t, n, func(add func(i, j int, v float64)) {
		for k := range 4 * n {
			i, j := k%n, random.IntN(n)
			add(i, i, 1.0001)
			add(j, j, 1)
			add(i, j, -1)
			add(j, i, -1)
		}
	})
}

func TestChoice(t *testing.T) {
	grid, cube := laplacian(110, 110), laplacian(26, 26, 26)
	for name, c := range map[string]struct {
		a    *sparse.CSR
		want []*preconditionerRow
	}{
		"diffusion":         {cube, []*preconditionerRow{multigrid, diagonalScaling}},
		"negated":           {mapped(t, cube, func(_, _ int, v float64) float64 { return -v }), []*preconditionerRow{multigrid, diagonalScaling}},
		"floating":          {floating(t, cube), []*preconditionerRow{multigrid}},
		"penalties":         {penalised(t, cube), []*preconditionerRow{multigrid, diagonalScaling}},
		"mild convection":   {convected(t, cube, 0.05), []*preconditionerRow{multigrid, diagonalScaling}},
		"heavy diagonal":    {shifted(t, grid, 4), []*preconditionerRow{diagonalScaling}},
		"random graph":      {randomGraph(t, 10_000), []*preconditionerRow{peeledLaplacian}},
		"strong convection": {convected(t, grid, 100), []*preconditionerRow{completeFactors}},
		"Helmholtz":         {shifted(t, grid, -0.3), []*preconditionerRow{completeFactors}},
		"saddle point":      {saddle(t, grid), []*preconditionerRow{completeFactors}},
	} {
		t.Run(name, func(t *testing.T) {
			s := New(nil, Options{})
			if outcome := epoch(t, s, c.a); !slices.Contains(c.want, s.held.row) {
				t.Errorf("ran %s", outcome.Why)
			}
		})
	}
}

func TestPenaltyRowsHideNothing(t *testing.T) {
	a := penalised(t, laplacian(30, 30))
	want := uniform(rowsOf(a), 0.5, 1.5, 1)
	everyChoice(t, func(t *testing.T, opts Options) {
		if opts.Precond == "none" && (opts.Method == "auto" || opts.Method == "cg") {
			return // the condition number is 1e30, and CG cannot scale rows
		}
		x, outcome := solve(t, a, times(a, want), opts)
		if mustConverge(t, outcome); !floats.EqualApprox(x, want, 1e-5) {
			t.Errorf("error %g", floats.Distance(x, want, math.Inf(1)))
		}
	})
}

func TestMemoryLimit(t *testing.T) {
	a := saddle(t, laplacian(50, 50))
	s, b := New(nil, Options{Precond: "ilu", MemoryLimit: 600_000}), reachable(a)
	s.SetMatrix(paged.MatrixOf(a), nil)
	outcome := s.Solve(t.Context(), b, make([]float64, len(b)), goalOf(tolerance))
	if mustConverge(t, outcome); s.HasFactors() {
		t.Errorf("ran %s", outcome.Why)
	}
	a = shifted(t, laplacian(30, 30), -2.01)
	_, outcome = solve(t, a, reachable(a), Options{Precond: "ilu", MemoryLimit: 1000})
	if outcome.Status == spec.Converged || !errors.Is(outcome.Err(), direct.ErrTooLarge) {
		t.Errorf("outcome %+v", outcome)
	}
}

func TestRandomSystemsAgainstDenseLU(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := 1 + random.IntN(80)
		scales, columns := uniform(n, -6, 6, seed), random.Perm(n)
		plain := assemble(t, n, func(add func(i, j int, v float64)) {
			for i, j := range columns {
				add(i, j, 1+random.Float64())
				for range random.IntN(5) {
					add(i, random.IntN(n), random.NormFloat64())
				}
			}
		})
		var want mat.VecDense
		b := uniform(n, -1, 1, seed)
		if err := want.SolveVec(mat.DenseCopyOf(plain), mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		a := mapped(t, plain, func(i, _ int, v float64) float64 { return v * math.Pow(10, scales[i]) })
		for i := range b {
			b[i] *= math.Pow(10, scales[i])
		}
		x, outcome := solve(t, a, b, Options{})
		if mustConverge(t, outcome); floats.Distance(x, want.RawVector().Data, 2) > 1e-7*want.Norm(2) {
			t.Fatalf("seed %d: x = %v, want %v", seed, x, want.RawVector().Data)
		}
	}
}

func TestSyncIsTheSameForAnyWorkers(t *testing.T) {
	if testing.Short() {
		t.Skip("the matrices must be large enough to share out")
	}
	grid := laplacian(182, 182)
	for _, first := range []*sparse.CSR{grid, convected(t, grid, 0.2), shifted(t, grid, -0.3)} {
		var want []float64
		for _, workers := range []int{1, 3} {
			team := par.NewTeam(workers)
			s, x, b := New(team, Options{Sync: true}), make([]float64, rowsOf(grid)), reachable(first)
			for _, a := range []*sparse.CSR{first, shifted(t, first, 1e-3)} {
				s.SetMatrix(paged.MatrixOf(a), nil)
				mustConverge(t, s.Solve(t.Context(), b, x, goalOf(tolerance)))
			}
			if team.Close(); want != nil && !slices.Equal(x, want) {
				t.Errorf("%d workers change the answer", workers)
			}
			want = x
		}
	}
}

func TestPublicMatrices(t *testing.T) {
	table, err := os.ReadFile(testenv.Shared(t, "data", "matrices.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		name, _, _ := strings.Cut(line, "\t")
		if name == "young1c" { // complex
			continue
		}
		t.Run(name, func(t *testing.T) {
			a, err := matfile.ReadMatrix(testenv.Shared(t, "data", "matrices", name+".mtx"))
			if err != nil {
				t.Fatal(err)
			}
			if testing.Short() && a.NNZ() > 20_000 {
				t.Skip("large")
			}
			_, outcome := solve(t, a, reachable(a), Options{})
			mustConverge(t, outcome)
		})
	}
}

func BenchmarkWorkloads(b *testing.B) {
	team := par.NewTeam(0)
	defer team.Close()
	for _, name := range []string{"poisson2d", "poisson3d", "porous3d", "convection2d"} {
		a, rhs, err := gallery.Generate(name, 1_000_000, 1)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(name+"/inspect", func(b *testing.B) {
			for b.Loop() {
				system.Inspect(team, paged.MatrixOf(a))
			}
		})
		b.Run(name+"/solve", func(b *testing.B) {
			goal := goalOf(tolerance)
			for b.Loop() {
				s := New(team, Options{})
				s.SetMatrix(paged.MatrixOf(a), nil)
				mustConverge(b, s.Solve(b.Context(), rhs, make([]float64, len(rhs)), goal))
			}
		})
	}
}

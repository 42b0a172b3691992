package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func generate(name string, n int) (*sparse.CSR, []float64) {
	a, b, err := gallery.Generate(name, n, 1)
	return must(a, err), b
}

// workersAlive counts the goroutines of all teams.
func workersAlive() int {
	stacks := make([]byte, 1<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "pool.(*Team).serve(")
}

func TestSyncGivesTheSameBytesForAnyWorkers(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	n := 20_000 // enough for several blocks, and several pieces of a vector
	if testing.Short() {
		n = 2000
	}
	a, b := generate("heat3d", n)
	for name, s := range everyMethod {
		var want *solver.Result[float64]
		for _, s.Workers = range []int{1, 2, 7} {
			s.Schedule, s.MaxIterations = solver.Sync, 25
			got, _ := solver.Solve(t.Context(), a, b, &s)
			if want == nil {
				want = got
			}
			if !slices.Equal(got.X, want.X) || got.Iterations != want.Iterations || got.Residual != want.Residual || got.Residual > 0.5 {
				t.Errorf("%s: residual %v with %d workers, and %v with one", name, got.Residual, s.Workers, want.Residual)
			}
		}
	}
}

func TestSyncJacobiIsTheTextbookIteration(t *testing.T) {
	const steps = 9
	a, b := generate("web", 500)
	for _, omega := range []float64{1, 0.7} {
		want := make([]float64, len(b))
		for range steps {
			for i, product := range times(a, want) {
				want[i] += omega * (b[i] - product) / a.At(i, i)
			}
		}
		for _, s := range []solver.Settings{{Blocks: 1}, {Blocks: 17}, {Blocks: 500}, {Partition: must(blockpart.Grown(a, 6))}} {
			s.Method, s.Schedule, s.Omega, s.MaxIterations, s.Workers = solver.Jacobi, solver.Sync, omega, steps, 3
			res, _ := solver.Solve(t.Context(), a, b, &s)
			if !floats.EqualApprox(res.X, want, 1e-13) || res.Iterations != steps || res.Pseudocycles != steps {
				t.Errorf("ω = %v, %d blocks: %g from the textbook after %d iterations", omega, res.Blocks, floats.Distance(res.X, want, 2), res.Iterations)
			}
		}
	}
}

func TestTheIterationLimitIsNeverExceeded(t *testing.T) {
	a, b := generate("poisson2d", 900)
	inEveryForm(t, func(t *testing.T, f form) {
		for _, f.MaxIterations = range []int{1, 2, 7, 40} {
			res, err := solver.Solve(t.Context(), a, b, &f.Settings)
			expectHonest(t, a, b, 1e-8, res, err)
			if res.Iterations > f.MaxIterations || err != nil && (res.Status != solver.IterationLimit || res.Iterations != f.MaxIterations) {
				t.Errorf("%s after %d iterations of %d", res.Status, res.Iterations, f.MaxIterations)
			}
		}
	})
}

// Auto begins with relaxation here, for most rows are strong, and finds it too slow.
func TestTheIterationLimitSpansAChangeOfMethod(t *testing.T) {
	const n = 20_000
	a := sparse.NewTriplets(n, n)
	chain(n, 2.001).DoNonZero(a.Add)
	for i := range n - 500 {
		a.Add(i, i, 10)
	}
	s := solver.Settings{Blocks: 6, Workers: 3}
	full := solve(t, must(a.CSR()), wave(n), nil, s)
	if !strings.Contains(full.Why, "too slow") {
		t.Fatalf("it ran %s", full.Why)
	}
	for s.MaxIterations = 1; s.MaxIterations < 60; s.MaxIterations += 2 {
		if res, _ := solver.Solve(t.Context(), a, wave(n), &s); res.Iterations > s.MaxIterations {
			t.Errorf("%d iterations of %d: %s", res.Iterations, s.MaxIterations, res.Why)
		}
	}
}

func TestAnInterruptedSolveStillReports(t *testing.T) {
	a, b := generate("poisson2d", 2500)
	inEveryForm(t, func(t *testing.T, f form) {
		expect := func(ctx context.Context, s solver.Settings, status solver.Status, cause error) {
			t.Helper()
			s.Tolerance = 1e-30
			res, err := solver.Solve(ctx, a, b, &s)
			if expectHonest(t, a, b, 1e-30, res, err); res.Status != status || !errors.Is(err, cause) {
				t.Errorf("got %s (%v), want %s", res.Status, err, status)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		stopped := f.Settings
		stopped.Monitor = func(s solver.Sample) {
			if s.Iterations > 0 {
				cancel()
			}
		}
		expect(ctx, stopped, solver.Canceled, context.Canceled)
		expect(ctx, f.Settings, solver.Canceled, context.Canceled)
		late, cancelLate := context.WithTimeout(t.Context(), 0)
		defer cancelLate()
		expect(late, f.Settings, solver.Timeout, context.DeadlineExceeded)
		f.Timeout = time.Nanosecond
		expect(t.Context(), f.Settings, solver.Timeout, context.DeadlineExceeded)
	})
	if n := workersAlive(); n > 0 {
		t.Errorf("%d workers are left", n)
	}
}

func TestATimeoutStopsALongSolve(t *testing.T) {
	res, err := solver.Solve(t.Context(), chain(50_000, 2), wave(50_000), &solver.Settings{Method: solver.Jacobi, Timeout: 20 * time.Millisecond})
	if res.Status != solver.Timeout || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %s (%v)", res.Status, err)
	}
}

func TestInputsAreNeverModifiedAndTheMonitorSeesTheHistory(t *testing.T) {
	original, _ := generate("heat3d", 500)
	inEveryForm(t, func(t *testing.T, f form) {
		a, _ := generate("heat3d", 500)
		n, _ := a.Dims()
		b, x0 := wave(n), wave(n)
		var seen []solver.Sample
		f.Monitor = func(s solver.Sample) { seen = append(seen, s) }
		res := solve(t, a, b, x0, f.Settings)
		if last := seen[len(seen)-1]; !slices.Equal(seen, res.History) || !last.Verified || last.Residual != res.Residual {
			t.Errorf("the monitor saw %d samples of %d, and last %+v", len(seen), len(res.History), last)
		}
		clear(res.X)
		if fmt.Sprint(a.Raw()) != fmt.Sprint(original.Raw()) || !slices.Equal(b, wave(n)) || !slices.Equal(x0, wave(n)) {
			t.Error("an input has changed")
		}
	})
}

func TestSmallSystemsStartNoWorker(t *testing.T) {
	for name, s := range everyMethod {
		s.Workers = 64
		s.Monitor = func(sample solver.Sample) {
			if sample.Verified && workersAlive() > 0 {
				t.Errorf("%s started a worker", name)
			}
		}
		expectClose(t, solve(t, chain(3, 2), []float64{0, 0, 4}, nil, s).X, []float64{1, 2, 3})
		solve(t, chain(500, 3), wave(500), nil, s)
	}
}

func TestManyWorkersOnOneCoreDoLittleMoreWork(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	a, b := generate("heat3d", 8000)
	one := solve(t, a, b, nil, solver.Settings{Workers: 1, Blocks: 16, Method: solver.GaussSeidel})
	many := solve(t, a, b, nil, solver.Settings{Workers: 64, Blocks: 16, Method: solver.GaussSeidel})
	if many.Iterations > 2*one.Iterations {
		t.Errorf("%d iterations with 64 workers, and %d with one", many.Iterations, one.Iterations)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	type v = []float64
	refused := func(words string, a mat.Matrix, b, x0 v, s solver.Settings) {
		t.Helper()
		res, err := solver.SolveFrom(t.Context(), a, b, x0, &s)
		if expectError(t, err, words); res != nil || errors.Is(err, solver.ErrNotConverged) {
			t.Errorf("%v comes with a result", err)
		}
	}
	m, b, none := square(4, -1, -1, 3), v{2, 5}, solver.Settings{}
	refused("nil", nil, b, nil, none)
	refused("square", mat.NewDense(2, 3, nil), b, nil, none)
	refused("NaN", mat.NewDense(1, 1, v{math.NaN()}), v{1}, nil, none)
	refused("3 elements", m, v{1, 2, 3}, nil, none)
	refused("+Inf", m, v{1, math.Inf(1)}, nil, none)
	refused("starting guess", m, b, v{1}, none)
	refused("starting guess", m, b, v{1, math.NaN()}, none)
	for words, s := range map[string]solver.Settings{
		"tolerance": {Tolerance: math.NaN()}, "negative": {MaxIterations: -1}, "newton": {Method: "newton"}, "magic": {Precond: "magic"},
		"schedule": {Schedule: "often"}, "between 0 and 2": {Omega: 2}, "omega is for": {Omega: 1.5, Method: solver.CG}, "workers": {Workers: -1},
		"no preconditioner": {Method: solver.Jacobi, Precond: solver.ILU}, "partition has 3": {Partition: must(blockpart.Assign([]int{0, 1, 1}))},
	} {
		refused(words, m, b, nil, s)
	}
}

func TestPreparedSolvesShareTheSetUpAndTakeTurns(t *testing.T) {
	a, b := generate("poisson2d", 2500)
	prepared := must(solver.Prepare(t.Context(), a, &solver.Settings{Precond: solver.AMG}))
	defer prepared.Close()
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if res, _ := prepared.Solve(gone, b, nil); res.Status != solver.Canceled {
		t.Errorf("status %q", res.Status)
	}
	_, err := prepared.Solve(t.Context(), b[1:], nil)
	expectError(t, err, "2499")

	var users sync.WaitGroup
	for k := range 12 {
		users.Go(func() {
			b := slices.Concat(b[k:], b[:k])
			res, err := prepared.Solve(t.Context(), b, nil)
			if plain, _ := residuals(a, b, res.X); err != nil || plain > 1e-8 || res.Reuse == "rebuilt" || res.Reuse == "refreshed" {
				t.Errorf("residual %g, reuse %q, error %v", plain, res.Reuse, err)
			}
		})
	}
	users.Wait()
	prepared.Close()
	_, err = prepared.Solve(t.Context(), b, nil)
	expectError(t, err, "closed")
}

func TestAPreparedSolveMayGiveUpItsTurn(t *testing.T) {
	var prepared *solver.Prepared
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	prepared = must(solver.Prepare(t.Context(), chain(3, 2), &solver.Settings{Monitor: func(solver.Sample) {
		// Set-up has no samples, so this is always within the solve below.
		if res, err := prepared.Solve(gone, wave(3), nil); res != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}}))
	defer prepared.Close()
	expectClose(t, must(prepared.Solve(t.Context(), []float64{0, 0, 4}, nil)).X, []float64{1, 2, 3})
}

// products hides all of a matrix but its products.
type products struct{ solver.MulVecToer }

func TestMatrixFreeAndAUsersPreconditioner(t *testing.T) {
	const n = 60
	a, b := chain(n, 2.1), wave(n)
	var lu mat.LU
	lu.Factorize(a)
	exact := func(dst, r []float64) {
		if err := lu.SolveVecTo(mat.NewVecDense(n, dst), false, mat.NewVecDense(n, r)); err != nil {
			t.Error(err)
		}
	}
	for _, method := range []solver.Method{solver.Auto, solver.CG, solver.BiCGStab, solver.GMRES} {
		for _, precondition := range []func(dst, r []float64){nil, exact} {
			s := solver.Settings{Method: method, Precondition: precondition}
			free, err := solver.SolveMatrixFree(t.Context(), products{a}, b, nil, &s)
			if expectHonest(t, a, b, 1.1e-8, free, err); err != nil {
				t.Fatal(err)
			}
			for _, res := range []*solver.Result[float64]{free, solve(t, a, b, nil, s)} {
				if precondition != nil && (res.Iterations > 2 || res.Precond != "custom") {
					t.Errorf("%d iterations of %s, with an exact preconditioner", res.Iterations, res.Why)
				}
			}
		}
	}

	expectClose(t, must(solver.SolveMatrixFree(t.Context(), products{a}, make([]float64, n), b, nil)).X, make([]float64, n))
	expectClose(t, must(solver.SolveMatrixFree(t.Context(), products{a}, nil, nil, nil)).X, nil)
	res, err := solver.SolveMatrixFree(t.Context(), products{a}, b, nil, &solver.Settings{MaxIterations: 3})
	if expectHonest(t, a, b, 1e-8, res, err); res.Status != solver.IterationLimit || res.Iterations != 3 {
		t.Errorf("%s after %d iterations", res.Status, res.Iterations)
	}
	for _, s := range []solver.Settings{{Method: solver.Jacobi}, {Precond: solver.ILU}} {
		if res, err := solver.SolveMatrixFree(t.Context(), products{a}, b, nil, &s); res != nil || err == nil {
			t.Errorf("%s%s ran without entries", s.Method, s.Precond)
		}
	}
	_, err = solver.SolveMatrixFree(t.Context(), a, b[1:], nil, nil)
	expectError(t, err, "59 elements")
	_, err = solver.SolveMatrixFree(t.Context(), (*sparse.CSR)(nil), b, nil, nil)
	expectError(t, err, "nil")
}

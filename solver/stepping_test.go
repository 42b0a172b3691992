package solver_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// heatStep returns I + rL for the five-point Laplacian L of a square grid, and a hot square.
func heatStep(side int, r float64) (a *sparse.CSR, u []float64) {
	t, u := sparse.NewTriplets(side*side, side*side), make([]float64, side*side)
	for k := range u {
		i, j := k/side, k%side
		t.Add(k, k, 1+4*r)
		for neighbour, exists := range map[int]bool{k - side: i > 0, k - 1: j > 0} {
			if exists {
				t.Add(k, neighbour, -r)
				t.Add(neighbour, k, -r)
			}
		}
		if 3*i/side == 1 && 3*j/side == 1 {
			u[k] = 100
		}
	}
	return must(t.CSR()), u
}

func TestSolveIntoStepsInPlace(t *testing.T) {
	for _, settings := range []solver.Settings{
		{}, {Method: solver.Direct}, {Method: solver.CG}, {Method: solver.Multigrid}, {Method: solver.GaussSeidel, Blocks: 8, Workers: 4}, {Method: solver.Jacobi, Schedule: solver.Sync, Blocks: 3},
	} {
		a, u := heatStep(24, 0.5)
		prepared := must(solver.Prepare(t.Context(), a, &settings))
		defer prepared.Close()
		first := must(prepared.Solve(t.Context(), u, nil)).X
		kept := slices.Clone(first)
		for step := range 30 {
			if step == 15 {
				a, _ = heatStep(24, 0.75)
				if err := prepared.Update(t.Context(), a); err != nil {
					t.Fatal(err)
				}
			}
			if step%7 == 0 { // a solve that is cut short leaves sweeps under way
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(step)*10*time.Microsecond)
				_, _ = prepared.SolveInto(ctx, make([]float64, len(u)), u)
				cancel()
			}
			b := slices.Clone(u)
			report, err := prepared.SolveInto(t.Context(), u, u)
			if expectHonest(t, a, b, 1e-8, &solver.Result[float64]{X: u, Report: report}, err); err != nil || t.Failed() {
				t.Fatalf("%s, step %d: %v", report.Method, step, err)
			}
		}
		if !slices.Equal(first, kept) {
			t.Errorf("%s: later solves changed an earlier result", settings.Method)
		}
	}
}

func TestSolveIntoLeavesXAloneIfRefused(t *testing.T) {
	a, b := heatStep(3, 1)
	prepared := must(solver.Prepare(t.Context(), a, nil))
	defer prepared.Close()
	x, nan := slices.Repeat([]float64{7}, len(b)), slices.Repeat([]float64{math.NaN()}, len(b))
	for _, args := range [][2][]float64{{nil, b}, {x[1:], b}, {x, b[1:]}, {x, nil}, {x, nan}, {nan, b}} {
		if _, err := prepared.SolveInto(t.Context(), args[0], args[1]); err == nil || errors.Is(err, solver.ErrNotConverged) || floats.Min(x) != 7 || floats.Max(x) != 7 {
			t.Errorf("x = %v, b = %v gave %v and left %v", args[0], args[1], err, x)
		}
	}
}

func TestSolveIntoAllocatesNoVector(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector, sync.Pool drops the scratch space that it is given")
	}
	const side, settling, steps = 150, 20, 10
	for _, c := range []struct {
		r        float64
		settings solver.Settings
	}{
		{25, solver.Settings{}}, {0.2, solver.Settings{}}, {25, solver.Settings{Method: solver.Direct}},
		{25, solver.Settings{Method: solver.CG, Precond: solver.AMG}}, {1, solver.Settings{Method: solver.BiCGStab, Precond: solver.ILU}}, {1, solver.Settings{Method: solver.GMRES, Precond: solver.ILU}},
	} {
		a, u := heatStep(side, c.r)
		prepared := must(solver.Prepare(t.Context(), a, &c.settings))
		defer prepared.Close()
		var allocated []uint64
		var before, after runtime.MemStats
		for range settling + steps {
			runtime.ReadMemStats(&before)
			must(prepared.SolveInto(t.Context(), u, u))
			runtime.ReadMemStats(&after)
			allocated = append(allocated, after.TotalAlloc-before.TotalAlloc)
		}
		if usual := slices.Sorted(slices.Values(allocated[settling:]))[steps/2]; usual > 8*side*side/4 {
			t.Errorf("r = %v, method %q: a step allocates %d bytes, and a vector has %d", c.r, c.settings.Method, usual, 8*side*side)
		}
	}
}

func TestRelaxationGivesWayToFactorsWhereTheyPay(t *testing.T) {
	for r, want := range map[float64]solver.Method{15: solver.Direct, 0.01: solver.GaussSeidel} {
		a, u := heatStep(120, r)
		prepared := must(solver.Prepare(t.Context(), a, &solver.Settings{Schedule: solver.Sync, ExpectedSolves: 1}))
		defer prepared.Close()
		var methods []solver.Method
		for range 40 {
			methods = append(methods, must(prepared.SolveInto(t.Context(), u, u)).Method)
		}
		if methods = slices.Compact(methods); methods[0] == solver.Direct || methods[len(methods)-1] != want || len(methods) > 2 {
			t.Errorf("r = %v: the methods were %v, want relaxation first and %s last", r, methods, want)
		}
	}
}

func TestFactorsStillHonourAGuessThatIsAnAnswer(t *testing.T) {
	a, b := heatStep(120, 25)
	prepared := must(solver.Prepare(t.Context(), a, &solver.Settings{Method: solver.Direct}))
	defer prepared.Close()
	x := must(prepared.Solve(t.Context(), b, nil)).X
	for k, guess := range [][]float64{x, b, nil} {
		res, err := prepared.Solve(t.Context(), b, guess)
		if expectHonest(t, a, b, 1e-8, res, err); err != nil || res.Iterations != min(k, 1) {
			t.Errorf("guess %d: %d iterations, %v", k, res.Iterations, err)
		}
	}
}

// BenchmarkTimeSteps takes 200 steps of the heat equation on 150×150 at Δt/h² = 25, set-up included.
func BenchmarkTimeSteps(b *testing.B) {
	a, start := heatStep(150, 25)
	run := func(name string, begin func() (step func(u []float64), end func())) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				u := slices.Clone(start)
				step, end := begin()
				for range 200 {
					step(u)
				}
				end()
			}
		})
	}
	run("separate", func() (func([]float64), func()) {
		return func(u []float64) { copy(u, must(solver.Solve(b.Context(), a, u, nil)).X) }, func() {}
	})
	run("solve", func() (func([]float64), func()) {
		prepared := must(solver.Prepare(b.Context(), a, nil))
		return func(u []float64) { copy(u, must(prepared.Solve(b.Context(), u, nil)).X) }, prepared.Close
	})
	run("solve-into", func() (func([]float64), func()) {
		prepared := must(solver.Prepare(b.Context(), a, nil))
		return func(u []float64) { must(prepared.SolveInto(b.Context(), u, u)) }, prepared.Close
	})
}

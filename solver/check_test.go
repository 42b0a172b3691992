package solver_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/solver"
)

// errorAfter relaxes Ax = 0 along s, and returns the largest error at the given time.
func errorAfter(t *testing.T, a mat.Matrix, omega float64, s model.Schedule, x []float64, time int) float64 {
	t.Helper()
	trace, err := model.Run(s, func(_ model.Config, i int, read func(int) float64) float64 {
		product := 0.0
		for j := range x {
			product += a.At(i, j) * read(j)
		}
		return read(i) - omega*product/a.At(i, i)
	}, x, nil)
	if err != nil {
		t.Fatal(err)
	}
	return floats.Norm(trace.At(time), math.Inf(1))
}

func TestCheckWarnsOfAScheduleThatDiverges(t *testing.T) {
	// I − A has a spectral radius of 0.55√3, about 0.95, but its absolute value has 1.1.
	a := mat.NewDense(3, 3, []float64{1, 0.55, -0.55, -0.55, 1, 0.55, 0.55, -0.55, 1})
	const ticks = 600
	x := []float64{1, 0, -1}
	if e := errorAfter(t, a, 1, model.Synchronous(3, ticks), x, ticks); e > 1e-10 {
		t.Errorf("the synchronous iteration ends with an error of %v", e)
	}
	// Each node hears from its predecessor one tick late.
	late, err := model.New(3, ticks, model.Funcs{Sent: func(t, i, j int) int {
		if j == (i+2)%3 {
			return max(0, t-2)
		}
		return t - 1
	}})
	if err != nil {
		t.Fatal(err)
	}
	if cycles, err := model.Pseudocycles(late); err != nil || len(cycles) < ticks/2 {
		t.Errorf("the schedule is unfair: %d pseudocycles (%v)", len(cycles), err)
	}
	if e := errorAfter(t, a, 1, late, x, ticks); e < 1e6 {
		t.Errorf("the asynchronous iteration ends with an error of only %v", e)
	}
	d, err := solver.Check(t.Context(), a, 0)
	if err != nil || d.Verdict != solver.NotGuaranteed || d.RhoLower > 1.1 || d.RhoUpper < 1.1 {
		t.Fatalf("got %+v, %v", d, err)
	}
	if bound, err := d.ErrorBound(x, x); err != nil || !math.IsInf(bound, 1) {
		t.Errorf("the error bound is %v (%v)", bound, err)
	}
}

func TestCheckKeepsItsPromisesUnderRandomSchedules(t *testing.T) {
	const tol = 1e-3
	a := mat.NewDense(3, 3, []float64{1, 2, 0, 0.05, -1, 0.3, 0.1, 0.2, 1})
	d, err := solver.Check(t.Context(), a, tol)
	if err != nil || d.Verdict != solver.Guaranteed || d.Symmetric || d.DominantRows != 2 || d.StrictlyDominantRows != 2 {
		t.Fatalf("got %+v, %v", d, err)
	}
	for seed := range uint64(10) {
		const ticks = 2000
		s, err := model.Random(3, ticks, seed, model.Faults{Idle: 0.3, Delay: 3, Loss: 0.2, Reorder: 0.5, Duplicate: 0.1})
		if err != nil {
			t.Fatal(err)
		}
		cycles, err := model.Pseudocycles(s)
		if err != nil {
			t.Fatal(err)
		}
		x := []float64{1, -1, 1}
		if e := errorAfter(t, a, 1, s, x, cycles[d.Pseudocycles-1].End); e > tol {
			t.Errorf("seed %d: %d pseudocycles leave an error of %v", seed, d.Pseudocycles, e)
		}
		if e := errorAfter(t, a, 0.95*d.MaxOmega, s, x, ticks); e > tol {
			t.Errorf("seed %d: a safe ω leaves an error of %v", seed, e)
		}
	}
}

func TestCheckRefusesBadInput(t *testing.T) {
	one := mat.NewDense(1, 1, []float64{1})
	for _, a := range []mat.Matrix{nil, mat.NewDense(1, 2, nil), mat.NewDense(1, 1, []float64{math.NaN()})} {
		if _, err := solver.Check(t.Context(), a, 0); err == nil {
			t.Errorf("%v is accepted", a)
		}
	}
	if _, err := solver.Check(t.Context(), one, -1); err == nil {
		t.Error("a negative tolerance is accepted")
	}
	if _, err := new(solver.Diagnosis).ErrorBound(nil, nil); err == nil {
		t.Error("an empty diagnosis bounds an error")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := solver.Check(ctx, one, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

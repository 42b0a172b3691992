package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver"
)

// besideAPressure is the system p = 1e7, f(p, y) = 0.
func besideAPressure(f func(p, y float64) float64) solver.Equations {
	return solver.Equations{Func: func(dst, x []float64) { dst[0], dst[1] = x[0]-1e7, f(x[0], x[1]) }}
}

func TestNewtonBesideALargeUnknown(t *testing.T) {
	for name, c := range map[string]struct {
		f                  func(p, y float64) float64
		start, want, slack float64
	}{
		"a voltage":          {func(_, y float64) float64 { return y*y - 0.01 }, 1, 0.1, 0},
		"a trace":            {func(_, y float64) float64 { return y*y - 1e-30 }, 1e-13, 1e-15, 0},
		"a faint equation":   {func(_, y float64) float64 { return 1e-40 * (y*y*y - 8) }, 5, 2, 0},
		"in one sum":         {func(p, y float64) float64 { return p + y*y - (1e7 + 0.01) }, 1, 0.1, 0},
		"a diode":            {func(_, y float64) float64 { return 1e-14*math.Exp(y/0.025) - 1e-3 }, 0.8, 0.025 * math.Log(1e11), 0},
		"far from zero":      {func(_, y float64) float64 { return y - 1e15 }, 0, 1e15, 0},
		"from nearly zero":   {func(_, y float64) float64 { return math.Exp(y) - 2 }, 1e-20, math.Ln2, 0},
		"a double root":      {func(_, y float64) float64 { return (y - 3) * (y - 3) }, 1, 3, 0},
		"the same, expanded": {func(_, y float64) float64 { return y*y - 2*math.Sqrt2*y + 2 }, 1, math.Sqrt2, 0},
		"a triple root at 0": {func(_, y float64) float64 { return y * y * y }, 1, 0, 1e-14},
		"beside a constant":  {func(_, y float64) float64 { return math.Exp(y) - 1 - 1e-12 }, 1, 1e-12, 1e-15},
	} {
		res, err := solver.Newton(t.Context(), besideAPressure(c.f), []float64{2e7, c.start}, nil)
		if err != nil || !(math.Abs(res.X[1]-c.want) <= 1e-6*c.want+c.slack) {
			t.Errorf("%s: x = %v after %d steps: %v", name, res.X, res.Iterations, err)
		}
	}
}

func TestNewtonFindsNoRootBesideALargeUnknown(t *testing.T) {
	for name, c := range map[string]struct {
		f     func(p, y float64) float64
		start float64
	}{
		"y² + 0.01":        {func(_, y float64) float64 { return y*y + 0.01 }, 1},
		"y² + 1e-20":       {func(_, y float64) float64 { return y*y + 1e-20 }, 1},
		"from afar":        {func(_, y float64) float64 { return y*y + 1 }, 1e20},
		"a near miss":      {func(_, y float64) float64 { return (y-1e9)*(y-1e9) + 1 }, 2e9},
		"a faint constant": {func(float64, float64) float64 { return 1e-30 }, 1},
		"exp(−y)":          {func(_, y float64) float64 { return math.Exp(-y) }, 1},
		"1/y":              {func(_, y float64) float64 { return 1 / y }, 1},
		"2 + sin y":        {func(_, y float64) float64 { return 1e-9 * (2 + math.Sin(y)) }, 1},
		"|y| + 1e-9":       {func(_, y float64) float64 { return math.Abs(y) + 1e-9 }, 1},
		"two pressures":    {func(p, _ float64) float64 { return p - 1e7 - 1e-3 }, 1},
	} {
		res, err := solver.Newton(t.Context(), besideAPressure(c.f), []float64{2e7, c.start}, nil)
		if !errors.Is(err, solver.ErrNotConverged) {
			t.Errorf("%s: x = %v after %d steps: %v", name, res.X, res.Iterations, err)
		}
	}
}

// The unknowns and the equations of Broyden's tridiagonal system come in three kinds, each in
// units of its own.
func TestNewtonInAnyUnits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	broyden := func(dst, x []float64) {
		padded := slices.Concat([]float64{0}, x, []float64{0})
		for i, v := range x {
			dst[i] = (3-2*v)*v - padded[i] - 2*padded[i+2] + 1
		}
	}
	for trial := range 24 {
		n := []int{6, 150}[trial%2]
		want, f := slices.Repeat([]float64{-1}, n), make([]float64, n)
		for range 200 { // a damped iteration, which contracts
			broyden(f, want)
			for i := range want {
				want[i] -= f[i] / 7
			}
		}
		var unit [6]float64
		for k := range unit {
			unit[k] = math.Pow(10, 20*rng.Float64()-10)
		}
		eq := solver.Equations{Func: func(dst, x []float64) {
			for j := range x {
				x[j] /= unit[j%3]
			}
			broyden(dst, x)
			for i := range dst {
				dst[i] *= unit[3+i%3]
			}
		}}
		if trial%4 == 3 {
			eq.Pattern = mat.NewBandDense(n, n, 1, 1, slices.Repeat([]float64{1}, 3*n))
		}
		start := make([]float64, n)
		for j := range start {
			start[j] = -3 * unit[j%3]
		}
		res, err := solver.Newton(t.Context(), eq, start, nil)
		off := 0.0
		for j, v := range res.X {
			off = max(off, math.Abs(v/unit[j%3]/want[j]-1))
		}
		if err != nil || !(off <= 2e-6) {
			t.Errorf("trial %d: error %g after %d steps: %v", trial, off, res.Iterations, err)
		}
	}
}

// A source and a sink in an absorbing medium give a field that is 0 along a line, and that
// falls far below the rounding error of the constant in exp(u) − 1.
func TestNewtonOnAFieldWithZerosAndTails(t *testing.T) {
	const side = 31
	laplacian := gallery.Membrane(side)
	f := func(dst, u []float64) {
		for i := range dst {
			cols, vals := laplacian.Row(i)
			for k, j := range cols {
				dst[i] += vals[k] * u[j]
			}
			dst[i] += 10 * (math.Exp(u[i]) - math.Exp(-u[i]))
		}
		dst[side/2-1]--
		dst[side/2+1]++
	}
	want, r := make([]float64, side*side), make([]float64, side*side)
	for range 60 {
		clear(r)
		f(r, want)
		for i := range want {
			want[i] -= r[i] / 24
		}
	}
	for _, pattern := range []mat.Matrix{nil, laplacian} {
		res, err := solver.Newton(t.Context(), solver.Equations{Func: f, Pattern: pattern}, make([]float64, side*side), nil)
		if err != nil || res.Iterations > 40 {
			t.Fatalf("%d steps: %v", res.Iterations, err)
		}
		for i, v := range res.X {
			if !(math.Abs(v-want[i]) <= 1e-6*math.Abs(want[i])+1e-14) {
				t.Fatalf("u[%d] = %v, want %v", i, v, want[i])
			}
		}
	}
}

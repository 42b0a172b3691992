package markov

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/sparse"
)

func solveDense(t *testing.T, m mat.Matrix) (*Result, error) {
	t.Helper()
	a, err := sparse.FromMatrix(m)
	if err != nil {
		t.Fatal(err)
	}
	return Stationary(t.Context(), nil, a, Options{Tolerance: 1e-9, MemoryLimit: 1 << 30})
}

func squareOf(values ...float64) *mat.Dense {
	n := int(math.Sqrt(float64(len(values))))
	return mat.NewDense(n, n, values)
}

func TestRareMovesTellRowsFromColumns(t *testing.T) {
	for _, e := range []float64{1e-3, 1e-6, 1e-9, 1e-13} {
		for name, c := range map[string]struct {
			chain *mat.Dense
			want  []float64
		}{
			"two states": {squareOf(1-e, e, 9*e, 1-9*e), []float64{0.9, 0.1}},
			"generator":  {squareOf(-e, e, 2*e, -2*e), []float64{2.0 / 3, 1.0 / 3}},
			"two pairs":  {squareOf(0.5, 0.5, 0, 0, 0.5, 0.5-e, e, 0, 0, 3*e, 0.5-3*e, 0.5, 0, 0, 0.5, 0.5), []float64{0.375, 0.375, 0.125, 0.125}},
			"fast rates": {squareOf(-1, 1, 0, 0, 1, -1-e, e, 0, 0, 3*e, -1-3*e, 1, 0, 0, 1, -1), []float64{0.375, 0.375, 0.125, 0.125}},
		} {
			if res, err := solveDense(t, c.chain); err != nil || !floats.EqualApprox(res.X, c.want, 1e-12) {
				t.Errorf("%s at %g: %v, %v", name, e, res, err)
			}
			if res, err := solveDense(t, c.chain.T()); !errors.Is(err, ErrTransposed) {
				t.Errorf("%s at %g, transposed: %v, %v", name, e, res, err)
			}
		}
	}
}

func TestRoundedRowsAreScaled(t *testing.T) {
	res, err := solveDense(t, squareOf(.3333, .3333, .3333, .25, .5, .25, .2, .2, .6))
	if err != nil || !floats.EqualApprox(res.X, []float64{3.0 / 12, 4.0 / 12, 5.0 / 12}, 1e-14) {
		t.Errorf("%v, %v", res, err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		n, format, precision := 3+rng.IntN(4), "fg"[trial%2], 2+rng.IntN(6)
		exact, rounded := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for i := range n {
			row := exact.RawRowView(i)
			for j := range row {
				row[j] = 0.1 + rng.Float64()
			}
			floats.Scale(1/floats.Sum(row), row)
			for j, v := range row {
				rounded.RawRowView(i)[j], _ = strconv.ParseFloat(strconv.FormatFloat(v, format, precision, 64), 64)
			}
		}
		want, _ := solveDense(t, exact)
		if res, err := solveDense(t, rounded); err != nil || !floats.EqualApprox(res.X, want.X, math.Pow10(-precision)) {
			t.Errorf("%%.%d%c: %v, %v", precision, format, res, err)
		}
	}
}

func TestSumsThatRoundingDoesNotExplainAreRefused(t *testing.T) {
	for _, chain := range []*mat.Dense{
		squareOf(.5, .4, .3, .7),
		squareOf(.5, .49, .3, .7),
		squareOf(.3333, .3333, .3333, .25, .5, .24, .2, .2, .6),
		squareOf(-3, 2, 1, -1),
		squareOf(-.003, .002, .001, -.001),
		squareOf(-.5, 1.5, .5, .5),
	} {
		if res, err := solveDense(t, chain); err == nil || errors.Is(err, ErrTransposed) {
			t.Errorf("%v: %v, %v", chain.RawMatrix().Data, res, err)
		}
	}
}

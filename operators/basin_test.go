package operators_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// Each of these maps has many attracting fixed points.
func TestAccelerationEndsWhereThePlainIterationDoes(t *testing.T) {
	const ring = 200
	for name, c := range map[string]struct {
		n, seeds int
		spread   float64 // of the starting values
		f        component
	}{
		"Allen-Cahn": {ring, 10, 1, func(i int, x func(int) float64) float64 {
			v := x(i)
			return v + 0.05*((x((i+1)%ring)+x((i+ring-1)%ring)-2*v)/4+v-v*v*v)
		}},
		"a washboard": {1, 40, 20, func(_ int, x func(int) float64) float64 { return x(0) - 0.01*(0.2*x(0)+math.Sin(2*x(0))) }},
		"descent on Himmelblau's function": {2, 60, 5, func(i int, x func(int) float64) float64 {
			p, q := x(0)*x(0)+x(1)-11, x(0)+x(1)*x(1)-7
			return x(i) - 0.001*[]float64{2*x(0)*p + q, p + 2*x(1)*q}[i]
		}},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		plainWork, work := 0, 0
		for seed := range c.seeds {
			start := make([]float64, c.n)
			for i := range start {
				start[i] = c.spread * (2*rng.Float64() - 1)
			}
			op := must(operators.FromMap(inEachForm(c.n, c.f)[[]string{"component", "vector"}[seed%2]]))
			plain := must(solver.FixedPoint(t.Context(), op, start, &solver.Settings{Blocks: 1, Acceleration: solver.NoAcceleration}))
			res := must(solver.FixedPoint(t.Context(), op, start, &solver.Settings{Blocks: 1}))
			wantNear(t, res.X, plain.X, inf, 1e-3)
			plainWork, work = plainWork+plain.Evaluations, work+res.Evaluations
		}
		if work >= plainWork {
			t.Errorf("%s: %d evaluations with acceleration, and %d without", name, work, plainWork)
		}
	}
}

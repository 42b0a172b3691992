package operators_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// Under the synchronous schedule the cost of a sweep is not timed, and two reads count as cheap.
func TestCheapContractionsGetMomentum(t *testing.T) {
	const n, q = 400, 0.99
	rng := rand.New(rand.NewPCG(1, 1))
	b := make([]float64, n)
	for i := range b {
		b[i] = rng.Float64()
	}
	for name, c := range map[string]struct {
		left    float64 // the weight of the neighbour on that side
		tight   bool    // F is NaN wherever it would fall, which plain sweeps never see
		claimed float64
		helps   bool
	}{
		"diffusion":              {0.5, false, q, true},
		"a loose factor":         {0.5, false, 0.999999, true},
		"a rotation":             {0, false, q, false},
		"a domain that is tight": {0.5, true, q, false},
	} {
		m := realMap{Size: n, Contraction: c.claimed, Reads: func(i int) []int { return []int{(i + n - 1) % n, (i + 1) % n} }}
		m.Component = func(i int, x reader) float64 {
			next := b[i] + q*(c.left*x((i+n-1)%n)+(1-c.left)*x((i+1)%n))
			if c.tight && next < x(i)-1e-9 {
				return math.NaN()
			}
			return next
		}
		plain := solve(t, must(operators.FromMap(m)), &solver.Settings{Tolerance: 1e-6, Acceleration: solver.NoAcceleration})
		for _, form := range forms(m)[:3] {
			res := solve(t, must(operators.FromMap(form)), &solver.Settings{Tolerance: 1e-6, Schedule: solver.Sync, Blocks: 1})
			wantNear(t, res.X, plain.X, inf, 2e-6)
			if c.helps != (res.Acceleration == "momentum") || c.helps && 2*res.Evaluations > plain.Evaluations {
				t.Errorf("%s: %d evaluations under the acceleration %q, and %d without", name, res.Evaluations, res.Acceleration, plain.Evaluations)
			}
		}
	}
}

package planner

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/sparse"
)

// socialGraph is the Laplacian of a graph with hubs, half of whose vertices lie in chains.
// Its weights span some decades, and vertex 0 has the given ground.
func socialGraph(t testing.TB, n int, decades, ground float64) *sparse.CSR {
	t.Helper()
	random, core := rand.New(rand.NewPCG(1, 2)), n/2
	return assemble(t, n, func(add func(i, j int, v float64)) {
		join := func(i, j int) {
			if w := math.Pow(10, decades*(random.Float64()-0.5)); i != j {
				add(i, i, w)
				add(j, j, w)
				add(i, j, -w)
				add(j, i, -w)
			}
		}
		add(0, 0, ground)
		for v := 1; v < n; v++ {
			if v >= core && random.IntN(50) > 0 {
				join(v, v-1)
			} else {
				join(v, random.IntN(min(v, core)))
			}
			for range 3 {
				join(random.IntN(core), int(float64(core)*math.Pow(random.Float64(), 3)))
			}
		}
	})
}

func TestSmallWorldsAreEliminated(t *testing.T) {
	for name, a := range map[string]*sparse.CSR{
		"grounded": socialGraph(t, 20_000, 0.5, 1),
		"floating": socialGraph(t, 20_000, 0.5, 0),
		"negative": mapped(t, socialGraph(t, 20_000, 0, 1), func(_, _ int, v float64) float64 { return -v }),
	} {
		s := New(nil, Options{})
		if _, outcome := solveEdited(t, s, paged.MatrixOf(a), nil); outcome.Precond != "laplacian" || outcome.Iterations > 30 || s.analysis.symbolic != nil {
			t.Errorf("%s: outcome %+v", name, outcome)
		}
	}
}

func TestApproximateFactorsCopeWithUnevenWeights(t *testing.T) {
	a, s := socialGraph(t, 10_000, 8, 1), New(nil, Options{Sync: true})
	s.SetMatrix(paged.MatrixOf(a), nil)
	s.winner = &winner{row: sampledLaplacian, method: cg, solveWork: 100 * s.productWork(), n: s.n}
	s.facts = system.Inspect(nil, s.a)
	if outcome := again(t, s, a); s.held.row != sampledLaplacian || outcome.Iterations > 30 {
		t.Errorf("outcome %+v", outcome)
	}
}

func TestEliminationFollowsChanges(t *testing.T) {
	a, s := paged.MatrixOf(socialGraph(t, 20_000, 0.5, 1)), New(nil, Options{Sync: true})
	solveEdited(t, s, a, nil)
	var absent []int32
	for _, i := range []int32{5, 9000, 15_000} {
		a, absent = without(a, int(i)), append(absent, i)
		if x, outcome := solveEdited(t, s, a, absent); x[i] != 0 || outcome.Reuse != Updated || outcome.Iterations > 30 {
			t.Errorf("without node %d: it has %g; outcome %+v", i, x[i], outcome)
		}
	}
}

func TestOneGroundDoesNotHideAFloatingPart(t *testing.T) {
	part := socialGraph(t, 40, 2, 0)
	for _, ground := range []float64{0, 1} {
		a := assemble(t, 80, func(add func(i, j int, v float64)) {
			add(79, 79, 1)
			add(20, 20, ground)
			part.DoNonZero(func(i, j int, v float64) {
				add(2*i, 2*j, v)
				add(2*i+1, 2*j+1, v)
			})
		})
		s := New(nil, Options{})
		if epoch(t, s, a); len(s.null.Right) != 1-int(ground) {
			t.Errorf("ground %g: null vectors on %v", ground, s.null.Right)
		}
	}
}

package operators_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// The first grid is grounded and held at 1. The second hangs on it by one weak link, and would
// be at 2 but for an upper bound on one node, which pulls all of it down to that.
func TestBoundedProblemsWithAWeakLink(t *testing.T) {
	for _, side := range []int{4, 30} {
		for _, weak := range []float64{0x1p-20, 0x1p-30} {
			m := side * side
			a, b := links(2*m), make([]float64, 2*m)
			link := func(i, j int, weight float64) {
				a.Add(i, i, weight)
				a.Add(j, j, weight)
				a.Add(i, j, -weight)
				a.Add(j, i, -weight)
			}
			for i := range 2 * m {
				if i%side > 0 {
					link(i, i-1, 1)
				}
				if i%m >= side {
					link(i, i-side, 1)
				}
				if i < m {
					a.Add(i, i, 1)
					b[i] = 1
				}
			}
			link(0, m, weak)
			b[0], b[m] = 1-weak, weak
			levels := func(second float64) []float64 {
				return slices.Concat(slices.Repeat([]float64{1}, m), slices.Repeat([]float64{second}, m))
			}
			floor, ceiling := make([]float64, 2*m), slices.Repeat([]float64{inf}, 2*m)
			ceiling[2*m-1] = 1.5
			sys := start(t, must(operators.Projected(a, b, floor, ceiling)), nil)
			wantNear(t, settle(t, sys).X(), levels(1.5), inf, 3e-6)
			wantNear(t, settle(t, sys, dynamic.Replace(must(operators.Projected(a, b, floor, nil)))).X(), levels(2), inf, 2e-6)
			wantNear(t, settle(t, sys, dynamic.SetRHS(0, 1), dynamic.SetRHS(m, 0)).X(), levels(1), inf, 2e-6)
		}
	}
}

// With nothing to ground it, a chain that is pulled apart has an answer at any height above its floor.
func TestAFloatingBoundedProblem(t *testing.T) {
	const n = 100
	a, b := links(n), make([]float64, n)
	for i := 1; i < n; i++ {
		a.Add(i, i, 1)
		a.Add(i-1, i-1, 1)
		a.Add(i, i-1, -1)
		a.Add(i-1, i, -1)
	}
	b[0], b[n-1] = -0.1, 0.1
	x := solve(t, must(operators.Projected(a, b, make([]float64, n), nil)), nil).X
	if stretch := x[n-1] - x[0]; x[0] < 0 || math.Abs(stretch-9.9) > 1e-5 {
		t.Errorf("the ends are at %v and %v", x[0], x[n-1])
	}
}

// Two rings earn 0 and 1 a step, and the first leaks into the second.
func TestADecisionProcessWithAWeakLink(t *testing.T) {
	const m, discount, leak = 20, 0.99999, 1e-7
	actions := make([][]operators.Action, 2*m)
	system, rewards := mat.NewDense(2*m, 2*m, nil), mat.NewVecDense(2*m, nil)
	for i := range actions {
		action := operators.Action{Reward: float64(i / m), Next: []int{i/m*m + (i+1)%m, m}, Probability: []float64{1, 0}}
		if i == 0 {
			action.Probability = []float64{1 - leak, leak}
		}
		actions[i] = []operators.Action{action}
		rewards.SetVec(i, action.Reward)
		system.Set(i, i, 1)
		for k, j := range action.Next {
			system.Set(i, j, system.At(i, j)-discount*action.Probability[k])
		}
	}
	var want mat.VecDense
	if err := want.SolveVec(system, rewards); err != nil {
		t.Fatal(err)
	}
	res := solve(t, must(operators.Bellman(actions, discount)), &solver.Settings{RelativeTolerance: 1e-8})
	wantNear(t, res.X, want.RawVector().Data, inf, 1e-8*math.Abs(want.AtVec(m)))
}

// An epoch may be superseded at any point between its last sweep and the evidence for its error.
func TestSupersededBoundedEpochs(t *testing.T) {
	a := mat.NewDense(3, 3, []float64{1, -1, 0, -1, 2, -1, 0, -1, 2})
	sys := start(t, must(operators.Projected(a, make([]float64, 3), make([]float64, 3), nil)), nil)
	for epoch := range 2000 {
		must(sys.Apply(dynamic.SetRHS(0, float64(epoch/100))))
		for range epoch % 100 {
			runtime.Gosched()
		}
	}
	wantNear(t, settle(t, sys).X(), []float64{57, 38, 19}, inf, 1e-4)
}

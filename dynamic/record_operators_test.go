package dynamic_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func TestEveryOperatorReplays(t *testing.T) {
	for seed := range *seeds {
		m := mutator{Rand: rand.New(rand.NewPCG(seed, 5))}
		graph := func(n int) *sparse.Triplets {
			links := sparse.NewTriplets(n, n)
			for range 4 * n {
				links.Add(m.IntN(n), m.IntN(n), 1+m.Float64())
			}
			return links
		}
		edge := func(n int) dynamic.Change { return dynamic.SetEdge(m.IntN(n), m.IntN(n), 1+m.Float64()) }
		equal := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
		t.Run("pagerank", func(t *testing.T) {
			recordChurn(t, m, edge, equal, func(n int) (operators.Operator[float64], error) {
				return operators.PageRank(graph(n), 0.85, nil)
			})
		})
		t.Run("routing", func(t *testing.T) {
			recordChurn(t, m, edge, operators.Route[float64].Equal, func(n int) (operators.Operator[operators.Route[float64]], error) {
				return operators.Routing(graph(n), 0, operators.Shortest{})
			})
		})
		t.Run("projected", func(t *testing.T) {
			edit := func(n int) dynamic.Change { return dynamic.SetRHS(m.IntN(n), m.NormFloat64()) }
			recordChurn(t, m, edit, equal, func(n int) (operators.Operator[float64], error) {
				return operators.Projected(chain(n, 3), m.vector(n), slices.Repeat([]float64{0.1}, n), nil)
			})
		})
		t.Run("bellman", func(t *testing.T) {
			recordChurn(t, m, nil, equal, func(n int) (operators.Operator[float64], error) {
				actions := make([][]operators.Action, n)
				for range 2 * n {
					i := m.IntN(n)
					actions[i] = append(actions[i], operators.Action{Reward: m.Float64(), Next: m.Perm(n)[:2], Probability: []float64{0.25, 0.75}})
				}
				return operators.Bellman(actions, 0.6)
			})
		})
		t.Run("map", func(t *testing.T) {
			recordChurn(t, m, nil, equal, func(n int) (operators.Operator[float64], error) {
				return operators.FromMap(operators.Map[float64]{Size: n, Bottom: 2, Component: func(i int, x func(int) float64) float64 {
					if x(i) > 0.4 { // so that what it reads depends on the state
						return math.Cos(x((i+1)%n)) / 3
					}
					return math.Cos(x((i+7)%n)) / 3
				}})
			})
		})
	}
}

// recordChurn changes a recorded system in mid-flight, by edit too unless that is nil.
func recordChurn[T any](t *testing.T, m mutator, edit func(n int) dynamic.Change, equal func(a, b T) bool, operator func(n int) (operators.Operator[T], error)) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	n := leastNodes
	sys := must(dynamic.StartRecorded(ctx, must(operator(n)), nil, &solver.Settings{Workers: 3, Blocks: 4, Tolerance: 1e-5}))
	defer sys.Close()
	epochs := []*dynamic.Epoch[T]{sys.Epoch()}
	for k := range 20 {
		change := []dynamic.Change{dynamic.Leave(m.nodes(n)...), dynamic.Join(m.nodes(n)...), dynamic.Blocks(1 + m.IntN(6))}[m.IntN(3)]
		if k%7 == 6 {
			n = leastNodes + m.IntN(10)
			change = dynamic.Replace(must(operator(n)))
		} else if edit != nil && m.IntN(3) == 0 {
			change = edit(n)
		}
		epochs = append(epochs, must(sys.Apply(change)))
		if m.dawdle(); k%3 == 1 {
			if _, err := sys.Epoch().Wait(ctx); err != nil {
				t.Fatal(err)
			}
		}
	}
	r := must(sys.Recording())
	if x, err := r.Replay(r.Schedule); err != nil || !slices.EqualFunc(x, r.X, equal) {
		t.Fatalf("the replay gives\n%v (%v), but the workers reached\n%v", x, err, r.X)
	}
	counts := pseudocycles(r)
	for k, epoch := range epochs {
		if snap, _ := epoch.Wait(ctx); snap.Pseudocycles > counts[k] {
			t.Errorf("epoch %d counted %d pseudocycles, but its schedule has %d", k, snap.Pseudocycles, counts[k])
		}
	}
}

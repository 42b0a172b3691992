package dynamic_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A churningGraph has edges between nodes that are near each other, so that changes stay local.
type churningGraph struct {
	*rand.Rand
	n      int
	edges  map[[2]int]float64
	absent map[int]bool
}

func newChurningGraph(seed uint64, n int) *churningGraph {
	g := &churningGraph{rand.New(rand.NewPCG(seed, 8)), n, map[[2]int]float64{}, map[int]bool{}}
	for range 3 * n {
		g.edges[g.pair()] = float64(1 + g.IntN(9))
	}
	return g
}

func (g *churningGraph) pair() [2]int {
	i := g.IntN(g.n)
	return [2]int{i, (i + 1 + g.IntN(8) + (g.n-10)*g.IntN(2)) % g.n}
}

func (g *churningGraph) matrix() *sparse.CSR {
	m := sparse.NewTriplets(g.n, g.n)
	for e, w := range g.edges {
		m.Add(e[0], e[1], w)
	}
	return must(m.CSR())
}

// change makes a random change, to any node but 0.
func (g *churningGraph) change() dynamic.Change {
	e := g.pair()
	switch i := max(1, e[0]); g.IntN(5) {
	case 0:
		if g.absent[i] = !g.absent[i]; g.absent[i] {
			return dynamic.Leave(i)
		}
		return dynamic.Join(i)
	case 1, 2:
		delete(g.edges, e)
		return dynamic.RemoveEdge(e[0], e[1])
	}
	g.edges[e] = float64(1 + g.IntN(9))
	return dynamic.SetEdge(e[0], e[1], g.edges[e])
}

// eachLayout has runs and scattered blocks.
func eachLayout(g *churningGraph) []solver.Settings {
	owners := make([]int, g.n)
	for i := range owners {
		owners[i] = g.IntN(3)
	}
	return []solver.Settings{{Blocks: 1}, {Blocks: 5, Workers: 2}, {Partition: must(blockpart.Assign(owners))}}
}

func wasLocal(report solver.Report) int {
	if strings.Contains(report.Why, "local") {
		return 1
	}
	return 0
}

func TestLocalChangesToRoutesAgreeWithDijkstra(t *testing.T) {
	const epochs = 60
	for seed := range *seeds {
		g := newChurningGraph(seed, 300)
		sys := must(dynamic.Start(t.Context(), must(operators.Routing(g.matrix(), 0, operators.Shortest{})), nil, &eachLayout(g)[seed%3]))
		defer sys.Close()
		local := 0
		for epoch := range epochs {
			changes := []dynamic.Change{g.change()}
			switch epoch % 20 {
			case 7:
				must(sys.Apply(g.change())) // perhaps superseded
			case 10:
				from, added, to := g.IntN(g.n), g.n, g.IntN(g.n)
				g.n, g.edges[[2]int{from, added}], g.edges[[2]int{added, to}] = g.n+1, 1, 1
				changes = append(changes, dynamic.Grow(1), dynamic.SetEdge(from, added, 1), dynamic.SetEdge(added, to, 1))
			case 13:
				changes = append(changes, dynamic.Replace(must(operators.Routing(g.matrix(), 0, operators.Shortest{}))))
			}
			snap := must(must(sys.Apply(changes...)).Wait(t.Context()))
			local += wasLocal(snap.Report)
			reversed := simple.NewWeightedDirectedGraph(0, math.Inf(1))
			reversed.AddNode(simple.Node(0))
			for e, w := range g.edges {
				if !g.absent[e[0]] && !g.absent[e[1]] {
					reversed.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(e[1]), T: simple.Node(e[0]), W: w})
				}
			}
			tree := path.DijkstraFrom(simple.Node(0), reversed)
			for i, route := range snap.X() {
				if want := tree.WeightTo(int64(i)); route.Exists() == math.IsInf(want, 1) || route.Exists() && route.Cost() != want {
					t.Fatalf("seed %d, epoch %d: node %d has the route %v, and Dijkstra says %v", seed, epoch, i, route, want)
				}
			}
		}
		if local < epochs/2 {
			t.Errorf("seed %d: only %d epochs were local", seed, local)
		}
	}
}

// The reported residual adds up readings of many epochs, and must be that of the whole answer.
func TestLocalVerificationGivesTheTrueResidual(t *testing.T) {
	const n, epochs = 3000, 60
	for seed := range uint64(3) {
		g, b := newChurningGraph(seed, n), wave(n)
		for i := range n {
			g.edges[[2]int{i, i}] = 400
		}
		settings := eachLayout(g)[seed]
		settings.Method = solver.GaussSeidel
		sys, local := begin(t, linearOp(g.matrix(), b), &settings), 0
		for epoch := range epochs {
			e := g.pair()
			e[1] = []int{e[1], (e[0] + 1 + g.IntN(n-1)) % n}[epoch%2]
			g.edges[e] = float64(g.IntN(30))
			changes := []dynamic.Change{dynamic.SetEntry(e[0], e[1], g.edges[e])}
			if epoch%5 == 0 {
				b[e[1]]++
				changes = append(changes, dynamic.ReplaceRHS(b))
			}
			snap := answer(t, apply(t, sys, changes...))
			local += wasLocal(snap.Report)
			x, residual := snap.X(), append([]float64(nil), b...)
			for e, v := range g.edges {
				residual[e[0]] -= v * x[e[1]]
			}
			if want := floats.Norm(residual, 2) / floats.Norm(b, 2); math.Abs(snap.Residual-want) > 1e-15 {
				t.Fatalf("seed %d, epoch %d: the residual is %g, and not %g", seed, epoch, want, snap.Residual)
			}
		}
		if local < epochs/2 {
			t.Errorf("seed %d: only %d epochs were local", seed, local)
		}
	}
}

func TestLocalChangesToRanksAgreeWithAFreshSolve(t *testing.T) {
	g, local := newChurningGraph(4, 6000), 0
	sys := begin(t, must(operators.PageRank(g.matrix(), 0.3, nil)), &solver.Settings{Blocks: 4})
	for range 10 {
		changes := []dynamic.Change{g.change(), g.change(), g.change()}
		snap := answer(t, apply(t, sys, changes...))
		local += wasLocal(snap.Report)
		fresh := begin(t, must(operators.PageRank(g.matrix(), 0.3, nil)), nil)
		for i, gone := range g.absent {
			if gone {
				apply(t, fresh, dynamic.Leave(i), dynamic.Restart[float64](nil))
			}
		}
		want := answer(t, fresh.Epoch())
		if distance := floats.Distance(snap.X(), want.X(), 1); distance > snap.ErrorBound+want.ErrorBound {
			t.Fatalf("the ranks are %g apart, with bounds of %g and %g", distance, snap.ErrorBound, want.ErrorBound)
		}
	}
	if local < 5 {
		t.Errorf("only %d epochs were local", local)
	}
}

// countingAlgebra is shortest paths, and counts the edges that are looked at.
type countingAlgebra struct {
	operators.Shortest
	calls *atomic.Int64
}

func (a countingAlgebra) Extend(from, to int, weight float64, route operators.Route[float64]) (float64, bool) {
	a.calls.Add(1)
	return a.Shortest.Extend(from, to, weight, route)
}

func TestAnEdgeThatImprovesNoRouteCostsAFewNodes(t *testing.T) {
	g, algebra := newChurningGraph(5, 5000), countingAlgebra{calls: new(atomic.Int64)}
	sys := must(dynamic.Start(t.Context(), must(operators.Routing(g.matrix(), 0, algebra)), nil, &solver.Settings{Workers: 1}))
	defer sys.Close()
	routes := must(sys.Epoch().Wait(t.Context())).X()
	for i := 100; i < g.n; i += 500 {
		if !routes[i].Exists() {
			continue
		}
		algebra.calls.Store(0)
		must(must(sys.Apply(dynamic.SetEdge(i, 0, 1e9))).Wait(t.Context()))
		if calls := algebra.calls.Load(); calls == 0 || calls > 300 {
			t.Errorf("a new edge from node %d took %d calls of the algebra", i, calls)
		}
	}
}

func TestANodeThatLeavesAMapCostsItsSurroundings(t *testing.T) {
	const n = 20_000
	var calls atomic.Int64
	ring := func(i int) []int { return []int{(i + 1) % n, (i + n - 1) % n} }
	component := func(i int, x func(j int) float64) float64 {
		calls.Add(1)
		return 1 + (x((i+1)%n)+x((i+n-1)%n))/4
	}
	for _, m := range []operators.Map[float64]{{Component: component}, {Range: func(dst []float64, first int, x []float64) {
		for k := range dst {
			dst[k] = component(first+k, func(j int) float64 { return x[j] })
		}
	}}} {
		m.Size, m.Reads, m.Contraction = n, ring, 0.5
		sys := begin(t, must(operators.FromMap(m)), &solver.Settings{Workers: 1})
		answer(t, sys.Epoch())
		calls.Store(0)
		// Beside a node that holds 0, x[i] = 2(1 − (2 − √3)^i).
		snap := answer(t, apply(t, sys, dynamic.Leave(0)))
		expectNear(t, []float64{snap.At(0), snap.At(1), snap.At(n - 1), snap.At(50)}, 0, 2*(math.Sqrt(3)-1), 2*(math.Sqrt(3)-1), 2)
		snap = answer(t, apply(t, sys, dynamic.Join(0)))
		if expectNear(t, []float64{snap.At(0), snap.At(1)}, 2, 2); calls.Load() > n/10 {
			t.Errorf("two epochs evaluated %d components", calls.Load())
		}
	}
}

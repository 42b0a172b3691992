package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// timeSmallEpochs reports the median and the mean time from Apply to the answer, and the
// median as a share of a fresh solve, which it times without the making of the operator.
func timeSmallEpochs[T any](b *testing.B, op operators.Operator[T], settings *solver.Settings, next func() []dynamic.Change) {
	sys := checked(dynamic.Start(b.Context(), op, nil, settings))
	defer sys.Close()
	first := checked(sys.Epoch().Wait(b.Context()))
	var seconds, sweeps []float64
	b.ReportAllocs()
	for b.Loop() {
		changes := next()
		began := time.Now()
		snap := checked(checked(sys.Apply(changes...)).Wait(b.Context()))
		seconds, sweeps = append(seconds, time.Since(began).Seconds()), append(sweeps, float64(snap.Iterations))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(sweeps), "iterations")
	b.ReportMetric(float64(first.Iterations), "fresh-iterations")
	b.ReportMetric(1e6*median(seconds), "median-µs")
	b.ReportMetric(1e6*stat.Mean(seconds, nil), "mean-µs")
	b.ReportMetric(median(seconds)/(first.Setup+first.Solve).Seconds(), "of-fresh")
}

// link returns the edits that add a weight to the link between two nodes of a Laplacian.
func link(i, j int, weight float64) []dynamic.Change {
	return []dynamic.Change{
		dynamic.AddEntry(i, i, weight), dynamic.AddEntry(j, j, weight), dynamic.AddEntry(i, j, -weight), dynamic.AddEntry(j, i, -weight),
	}
}

// BenchmarkNewEdge adds one edge an epoch to a random graph with eight for each node.
func BenchmarkNewEdge(b *testing.B) {
	for _, n := range []int{1000, *graphSize / 2} {
		rng := rand.New(rand.NewPCG(*systemSeed, 5))
		graph := func() *sparse.Triplets {
			edges := sparse.NewTriplets(n, n)
			for range 8 * n {
				edges.Add(rng.IntN(n), rng.IntN(n), 1+9*rng.Float64())
			}
			return edges
		}
		next := func() []dynamic.Change {
			return []dynamic.Change{dynamic.SetEdge(rng.IntN(n), rng.IntN(n), 1+9*rng.Float64())}
		}
		b.Run(fmt.Sprint("routing/n=", n), func(b *testing.B) {
			timeSmallEpochs(b, checked(operators.Routing(graph(), 0, operators.Shortest{})), nil, next)
		})
		b.Run(fmt.Sprint("pagerank/n=", n), func(b *testing.B) {
			timeSmallEpochs(b, checked(operators.PageRank(graph(), 0.85, nil)), nil, next)
		})
	}
}

// BenchmarkFixedCost times an epoch that changes the one row that no other reads.
func BenchmarkFixedCost(b *testing.B) {
	for _, n := range []int{1e3, 1e5, 1e6} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			a, rhs := sparse.NewTriplets(n, n), make([]float64, n)
			for i := range n {
				a.Add(i, i, 4)
				a.Add(i, max(0, i-1), -1)
				rhs[i] = 1
			}
			timeSmallEpochs(b, checked(operators.Linear(a, rhs)), &solver.Settings{Method: solver.GaussSeidel, Tolerance: 1e-9}, func() []dynamic.Change {
				return []dynamic.Change{dynamic.AddEntry(n-1, n-1, 1)}
			})
		})
	}
}

// BenchmarkWeakenedLine halves one line of a power grid in each epoch, and restores the last.
// That costs what an outage does, and cuts nothing off.
func BenchmarkWeakenedLine(b *testing.B) {
	for _, name := range []string{"matrices/1138_bus.mtx", "larger/case9241pegase.mtx.gz"} {
		b.Run(name, func(b *testing.B) {
			a := checked(matfile.ReadMatrix(testenv.Shared(b, "data/"+name)))
			n, _ := a.Dims()
			rng, rhs := rand.New(rand.NewPCG(*systemSeed, 6)), make([]float64, n)
			for i := range rhs {
				rhs[i] = rng.NormFloat64()
			}
			var restore []dynamic.Change
			timeSmallEpochs(b, checked(operators.Linear(a, rhs)), nil, func() (changes []dynamic.Change) {
				i := rng.IntN(n)
				cols, vals := a.Row(i)
				j, weight := int(cols[0]), -vals[0]
				changes, restore = slices.Concat(restore, link(i, j, -weight/2)), link(i, j, weight/2)
				return changes
			})
		})
	}
}

// BenchmarkGrow times epochs in which a node is added and linked to another, and epochs in which one joins.
func BenchmarkGrow(b *testing.B) {
	eachSystem(b, []string{"heat3d", "poisson2d", "poisson3d"}, func(b *testing.B, s measure.System) {
		op, n, rng := checked(operators.Linear(s.A, s.B)), len(s.B), rand.New(rand.NewPCG(*systemSeed, 7))
		b.Run("grow", func(b *testing.B) {
			i := n - 1
			timeSmallEpochs(b, op, nil, func() []dynamic.Change {
				i++
				return append(link(i, rng.IntN(n), 1), dynamic.Grow(1), dynamic.AddEntry(i, i, 1), dynamic.SetRHS(i, 1))
			})
		})
		b.Run("join", func(b *testing.B) {
			gone := 0
			timeSmallEpochs(b, op, nil, func() []dynamic.Change {
				back := gone
				gone = rng.IntN(n)
				return []dynamic.Change{dynamic.Join(back), dynamic.Leave(gone)}
			})
		})
	})
}

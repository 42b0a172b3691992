package dynamic_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// attach returns the edits that link the new node i to j and to the ground.
func attach(i, j int, weight float64) []dynamic.Change {
	return []dynamic.Change{
		dynamic.AddEntry(i, i, 2*weight), dynamic.AddEntry(j, j, weight),
		dynamic.AddEntry(i, j, -weight), dynamic.AddEntry(j, i, -weight), dynamic.SetRHS(i, weight),
	}
}

func TestAGrowingSystemAgreesWithADenseSolve(t *testing.T) {
	for k, settings := range []solver.Settings{
		{}, {ExpectedGrowth: 10}, {Method: solver.GaussSeidel, Blocks: 3}, {Method: solver.Direct}, {Precond: solver.AMG},
		{Method: solver.Multigrid, Partition: must(blockpart.Contiguous(chain(12, 3), 2))},
		{Method: solver.CG, Precondition: func(dst, r []float64) { copy(dst, r) }},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) {
			rng, n := rand.New(rand.NewPCG(uint64(k), 9)), 12
			all, b := mat.NewDense(200, 200, nil), wave(n)
			all.Copy(chain(n, 3))
			sys := begin(t, linearOp(chain(n, 3), b), &settings)
			for epoch := range 36 {
				var changes []dynamic.Change
				count := rng.IntN(4)
				for range count {
					j, w := rng.IntN(n), 1+rng.Float64()
					changes = append(changes, attach(n, j, w)...)
					all.Set(n, n, 2*w)
					all.Set(j, j, all.At(j, j)+w)
					all.Set(n, j, -w)
					all.Set(j, n, -w)
					n, b = n+1, append(b, w)
				}
				changes = slices.Insert(changes, 0, dynamic.Grow(count))
				a := all.Slice(0, n, 0, n)
				switch epoch % 9 {
				case 2:
					changes = []dynamic.Change{dynamic.Replace(linearOp(a, b))}
				case 4:
					b[0]++
					changes = append(changes, dynamic.ReplaceRHS(b), dynamic.Restart(wave(n)))
				case 6:
					changes = append(changes, dynamic.Repartition(must(blockpart.Contiguous(chain(n, 3), 4))))
				}
				snap, want := answer(t, apply(t, sys, changes...)), denseSolve(a, b)
				expectNear(t, snap.X(), want...)
				expectNear(t, []float64{snap.At(n - 1)}, want[n-1])
				if snap.Len() != n || snap.Participants != n || sys.Partition().Len() != n {
					t.Fatalf("%d nodes, %d participants and a partition of %d; want %d", snap.Len(), snap.Participants, sys.Partition().Len(), n)
				}
			}
			small := chain(5, 3)
			expectNear(t, answer(t, apply(t, sys, dynamic.Grow(70), dynamic.Replace(linearOp(small, wave(5))))).X(), denseSolve(small, wave(5))...)
			large := chain(150, 3)
			expectNear(t, answer(t, apply(t, sys, dynamic.Grow(1), dynamic.Replace(linearOp(large, wave(150))))).X(), denseSolve(large, wave(150))...)
		})
	}
}

func TestGrowthKeepsTheSetUp(t *testing.T) {
	shape := []int{60, 60}
	a := gallery.Diffusion(shape, gallery.PorousConductivity(shape, 1))
	for _, settings := range []solver.Settings{{Method: solver.Direct}, {Precond: solver.AMG}} {
		for _, settings.ExpectedGrowth = range []int{0, 5} {
			sys := begin(t, linearOp(a, wave(3600)), &settings)
			answer(t, sys.Epoch())
			for k := range 4 {
				snap := answer(t, apply(t, sys, append(attach(3600+k, 700*k, 1), dynamic.Grow(1))...))
				if kept := snap.Reuse == "kept" || snap.Reuse == "updated"; !kept && (k > 0 || settings.ExpectedGrowth > 0) {
					t.Errorf("%s%s, new node %d: the set-up was %q", settings.Method, settings.Precond, k, snap.Reuse)
				}
			}
		}
	}
}

func TestGraphsGrow(t *testing.T) {
	graph := func(n int, edges ...[2]int) *sparse.Triplets {
		g := sparse.NewTriplets(n, n)
		for _, e := range edges {
			g.Add(e[0], e[1], 1)
		}
		return g
	}
	// The ranks of 0→2, 1→2 are (10, 10, 27)/47, and (0, 20, 17)/37 with restarts at node 1 alone.
	link := []dynamic.Change{dynamic.Grow(1), dynamic.SetEdge(0, 2, 1), dynamic.SetEdge(1, 2, 1)}
	ranks := begin(t, must(operators.PageRank(graph(2), 0.85, nil)), nil)
	expectNear(t, answer(t, apply(t, ranks, link...)).X(), 10./47, 10./47, 27./47)
	ranks = begin(t, must(operators.PageRank(graph(2), 0.85, []float64{0, 1})), &solver.Settings{ExpectedGrowth: 3})
	expectNear(t, answer(t, apply(t, ranks, link...)).X(), 0, 20./37, 17./37)

	routes := must(dynamic.Start(t.Context(), must(operators.Routing(graph(2, [2]int{1, 0}), 0, operators.Shortest{})), nil, nil))
	defer routes.Close()
	for i := 2; i < 80; i++ {
		snap := must(must(routes.Apply(dynamic.Grow(1), dynamic.SetEdge(i, i-1, 1))).Wait(t.Context()))
		if x := snap.X(); len(x) != i+1 || x[i].Cost() != float64(i) {
			t.Fatalf("%d nodes, and node %d has the route %v", len(x), i, snap.At(i))
		}
	}
}

func TestGrowthIsRecorded(t *testing.T) {
	sys := beginRecorded(t, linearOp(chain(4, 3), wave(4)), nil, solver.Settings{Blocks: 2})
	answer(t, apply(t, sys, append(attach(4, 1, 1), dynamic.Grow(1))...))
	if r := expectReplay(t, sys); len(r.X) != 5 {
		t.Errorf("the recording has %d nodes", len(r.X))
	}
}

func TestSparesCannotBeReached(t *testing.T) {
	sys := begin(t, linearOp(chain(4, 3), wave(4)), &solver.Settings{ExpectedGrowth: 8})
	for want, change := range map[string]dynamic.Change{
		"node 4 is not one of the 4": dynamic.SetEntry(0, 4, 1), "node 5 is not one of the 4": dynamic.Join(5),
		"has 12 elements, but the matrix has 4": dynamic.ReplaceRHS(wave(12)), "but the problem has 4": dynamic.Restart(wave(12)),
		"-1 new nodes": dynamic.Grow(-1), "1073741824 new nodes": dynamic.Grow(1 << 30),
	} {
		if _, err := sys.Apply(change); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	identity := must(operators.FromMap(operators.Map[float64]{Size: 1, Component: func(int, func(int) float64) float64 { return 1 }}))
	if _, err := begin(t, identity, nil).Apply(dynamic.Grow(1)); err == nil || !strings.Contains(err.Error(), "replace") {
		t.Errorf("a user's map grew, with the error %v", err)
	}
}

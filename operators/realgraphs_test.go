package operators_test

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// readEdges numbers nodes by their ids, which must be small integers.
func readEdges(t *testing.T, file string) (edges []edge) {
	g := must(matfile.ReadGraph(testenv.Shared(t, "data", "graphs", file)))
	g.Edges.DoNonZero(func(from, to int, weight float64) {
		edges = append(edges, edge{must(strconv.Atoi(g.Nodes[from])), must(strconv.Atoi(g.Nodes[to])), weight})
	})
	return edges
}

// dijkstra returns gonum's costs to a node.
func dijkstra(n int, edges []edge, to int) []float64 {
	reversed := simple.NewWeightedDirectedGraph(0, inf)
	for _, e := range edges {
		if old, _ := reversed.Weight(int64(e.to), int64(e.from)); e.weight < old {
			reversed.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(e.to), T: simple.Node(e.from), W: e.weight})
		}
	}
	tree, costs := path.DijkstraFrom(simple.Node(to), reversed), make([]float64, n)
	for i := range costs {
		costs[i] = tree.WeightTo(int64(i))
	}
	return costs
}

func TestSnapshotsOfTheInternetAsEpochs(t *testing.T) {
	const n, to = 8000, 1201
	var ranks *dynamic.System[float64]
	var routes *dynamic.System[route]
	for day := range 12 {
		edges := readEdges(t, fmt.Sprintf("as733_snapshots/%03d_autonomous.txt", day))
		// gonum's graph can hold neither loops nor repeats.
		g := simple.NewDirectedGraph()
		edges = slices.DeleteFunc(bothWays(edges...), func(e edge) bool {
			if e.from == e.to || g.HasEdgeFromTo(int64(e.from), int64(e.to)) {
				return true
			}
			g.SetEdge(simple.Edge{F: simple.Node(e.from), T: simple.Node(e.to)})
			return false
		})
		var present, absent []int
		for i := range n {
			if g.Node(int64(i)) != nil {
				present = append(present, i)
			} else {
				absent = append(absent, i)
			}
		}
		rankOp := must(operators.PageRank(links(n, edges...), 0.85, nil))
		routeOp := must(operators.Routing(links(n, edges...), to, operators.Shortest{}))
		if day == 0 {
			settings := &solver.Settings{Tolerance: 1e-10, Blocks: 8}
			ranks, routes = start(t, rankOp, settings), start(t, routeOp, settings)
		}

		want := make([]float64, n)
		for id, rank := range network.PageRankSparse(g, 0.85, 1e-12) {
			want[id] = rank
		}
		join, leave := dynamic.Join(present...), dynamic.Leave(absent...)
		wantNear(t, settle(t, ranks, dynamic.Replace(rankOp), join, leave).X(), want, 1, 1e-9)
		wantCosts(t, settle(t, routes, dynamic.Replace(routeOp), join, leave).X(), dijkstra(n, edges, to)...)
	}
}

func TestRoutesThroughRome(t *testing.T) {
	const n = 3354
	edges := readEdges(t, "dimacs/rome99.gr")
	for _, to := range []int{1, 1700, 3353} {
		op := must(operators.Routing(links(n, edges...), to, operators.Shortest{}))
		wantCosts(t, solve(t, op, &solver.Settings{Blocks: 1 + to%7}).X, dijkstra(n, edges, to)...)
	}
}

func TestRoutesMatchLDBC(t *testing.T) {
	for _, c := range []struct {
		input, output string
		source        int
		undirected    bool
	}{
		{"sssp/dir-input.e", "sssp/dir-output", 1, false},
		{"sssp/undir-input.e", "sssp/undir-output", 1, true},
		{"example/example-directed.e", "example/example-directed-SSSP", 1, false},
		{"example/example-undirected.e", "example/example-undirected-SSSP", 2, true},
	} {
		edges := readEdges(t, "graphalytics/"+c.input)
		if c.undirected {
			edges = bothWays(edges...)
		}
		// Paths from a source are routes to it in the transpose.
		got := costs(solve(t, must(operators.Routing(links(20, edges...).T(), c.source, operators.Shortest{})), nil).X)
		fields := strings.Fields(string(must(os.ReadFile(testenv.Shared(t, "data", "graphs", "graphalytics", c.output)))))
		for pair := range slices.Chunk(fields, 2) {
			i, want := must(strconv.Atoi(pair[0])), must(strconv.ParseFloat(pair[1], 64))
			if !scalar.EqualWithinAbs(got[i], want, 1e-12) {
				t.Errorf("%s: node %d costs %v, want %v", c.input, i, got[i], want)
			}
		}
	}
}

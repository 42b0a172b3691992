package components

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

func TestFindAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 80 {
		g, start, col := simple.NewDirectedGraph(), []int{0}, []int32{}
		var rowOf []int32
		for i, row := range random.Perm(n) {
			g.AddNode(simple.Node(i))
			if n%2 == 0 {
				rowOf = append(rowOf, int32(row))
			}
		}
		for i := range n {
			for range random.IntN(4) {
				j := random.Int32N(int32(n))
				col = append(col, j)
				if rowOf != nil {
					j = rowOf[j]
				}
				if int(j) != i {
					g.SetEdge(simple.Edge{F: simple.Node(i), T: simple.Node(j)})
				}
			}
			start = append(start, len(col))
		}
		c, err := Find(t.Context(), start, col, rowOf)
		want := topo.TarjanSCC(g)
		if err != nil || c.Count() != len(want) {
			t.Fatalf("%d rows: %v and %v, want %d components", n, c, err, len(want))
		}
		for _, nodes := range want {
			var rows []int32
			for _, node := range nodes {
				rows = append(rows, int32(node.ID()))
			}
			slices.Sort(rows)
			if got := c.Rows(int(c.Of[rows[0]])); !slices.Equal(got, rows) {
				t.Errorf("%d rows: a component is %v, want %v", n, got, rows)
			}
		}
		for edges := g.Edges(); edges.Next(); {
			if from, to := edges.Edge().From().ID(), edges.Edge().To().ID(); c.Of[from] < c.Of[to] {
				t.Errorf("%d rows: row %d reads row %d of a later component", n, from, to)
			}
		}
	}
}

func TestFindEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Find(ctx, []int{0, 1}, []int32{0}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

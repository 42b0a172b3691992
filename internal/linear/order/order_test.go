package order

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/base/par"
)

// columnCost is the exact cost of an order. It merges the pattern of each column into that
// of its parent, which is the definition of symbolic factorization.
func columnCost(t testing.TB, g *Graph, order []int32) (c Cost) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(order)), Identity(g.Len())) {
		t.Fatal("the order is not a permutation")
	}
	position, inherited, mark := Inverse(order), make([][]int32, g.Len()), filled(g.Len(), none)
	for k := range int32(g.Len()) {
		rows := inherited[k]
		for _, w := range g.Neighbours(order[k]) {
			rows = append(rows, position[w])
		}
		rows = slices.DeleteFunc(rows, func(i int32) bool {
			repeated := mark[i] == k
			mark[i] = k
			return i <= k || repeated
		})
		if inherited[k] = nil; len(rows) > 0 {
			parent := slices.Min(rows)
			inherited[parent] = append(inherited[parent], rows...)
		}
		c.add(Cost{float64(len(rows) + 1), float64((len(rows) + 1) * (len(rows) + 1))})
	}
	return c
}

func mustOrder(t testing.TB, team *par.Team, g *Graph) *Ordering {
	t.Helper()
	o, err := FillReducing(t.Context(), team, g, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// checkTree forms the rows of every column from its neighbours and its children.
func checkTree(t *testing.T, g *Graph, tree *Tree) {
	t.Helper()
	position, inherited, below := Inverse(tree.Order), make([][]int32, g.Len()), make([]int32, g.Len())
	for k := range int32(g.Len()) {
		rows := append([]int32{k}, inherited[k]...)
		for _, w := range g.Neighbours(tree.Order[k]) {
			if position[w] > k {
				rows = append(rows, position[w])
			}
		}
		slices.Sort(rows)
		rows, inherited[k] = slices.Compact(rows), nil
		p := tree.Parent[k]
		if int(tree.Count[k]) != len(rows) || rows[0] != k || (p == none) != (len(rows) == 1) || p != none && p <= k {
			t.Fatalf("column %d has count %d and parent %d, but rows %v", k, tree.Count[k], p, rows)
		}
		for j := k - 1; j >= k-below[k]; j -= below[j] + 1 {
			if tree.Parent[j] != k {
				t.Fatalf("column %d lies in the range of %d, but not below it", j, k)
			}
		}
		if p != none {
			inherited[p], below[p] = append(inherited[p], rows[1:]...), below[p]+below[k]+1
		}
	}
}

func within(got, want, factor float64) bool { return got <= want*factor && want <= got*factor }

func TestCostIsThatOfTheOrder(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		n, reach, most := 1+random.IntN(1800), 2+random.IntN(60), 2+random.IntN(5)
		g := graphOf(n, func(v int) (list []int) {
			for range random.IntN(most) {
				list = append(list, (v+random.IntN(reach))%n)
			}
			if seed%5 == 0 {
				list = append(list, 0) // a dense vertex
			}
			return list
		})
		if seed%4 == 0 {
			g = withUnknowns(g, 2)
		}
		o := mustOrder(t, nil, g)
		checkTree(t, g, o.Tree)
		tree, err := NewTree(t.Context(), g, Identity(g.Len()))
		if err != nil {
			t.Fatal(err)
		}
		checkTree(t, g, tree)
		if exact := columnCost(t, g, o.Order); !within(o.Entries, exact.Entries, 1.3) || !within(o.Flops, exact.Flops, 2) {
			t.Errorf("seed %d: estimate %v, exact %v", seed, o.Cost, exact)
		}
	}
}

func TestTreeWithManyDenseRows(t *testing.T) {
	const n, hubs = 6000, 70
	random := rand.New(rand.NewPCG(1, 1))
	g := graphOf(n, func(v int) (list []int) {
		if v >= hubs {
			return []int{v - 1 - random.IntN(2), v - 1 - random.IntN(9)}[:random.IntN(3)]
		}
		for range 300 {
			list = append(list, random.IntN(n))
		}
		return list
	})
	if dense := len(reduce(nil, g).last); dense != hubs {
		t.Fatalf("%d dense vertices", dense)
	}
	checkTree(t, g, mustOrder(t, nil, g).Tree)
}

func TestChordalGraphsGetNoFill(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, g := range map[string]*Graph{
		"empty":    graphOf(0, nil),
		"diagonal": graphOf(1500, func(int) []int { return nil }),
		"path":     shuffled(grid(false, 3000)),
		"tree":     graphOf(3000, func(v int) []int { return []int{random.IntN(v + 1)} }),
		"star":     graphOf(3000, func(int) []int { return []int{7} }),
		"clique":   withUnknowns(graphOf(1, func(int) []int { return nil }), 150),
		"blocks":   withUnknowns(graphOf(400, func(int) []int { return nil }), 5),
	} {
		if got, want := columnCost(t, g, mustOrder(t, nil, g).Order).Entries, float64(g.Len()+g.Edges()); got != want {
			t.Errorf("%s: %g entries, want %g", name, got, want)
		}
	}
}

func TestMeshesMatchMETISAndForecast(t *testing.T) {
	for _, c := range []struct {
		name  string
		g     *Graph
		metis float64 // flops in the order of METIS 5.1
	}{
		{"5-point", grid(false, 100, 100), 1.1e7},
		{"9-point", grid(true, 100, 100), 1.8e7},
		{"7-point", shuffled(grid(false, 20, 20, 20)), 1.4e8},
		{"27-point", grid(true, 16, 16, 16), 9.6e7},
		{"beam", withUnknowns(grid(true, 8, 8, 32), 3), 3.9e8},
	} {
		o := mustOrder(t, nil, c.g)
		checkTree(t, c.g, o.Tree)
		exact := columnCost(t, c.g, o.Order)
		if exact.Flops > 1.25*c.metis {
			t.Errorf("%s: %.3g flops, METIS has %.3g", c.name, exact.Flops, c.metis)
		}
		if p := Forecast(nil, c.g); p.Uncertain || !within(p.Entries, exact.Entries, 3) || !within(p.Flops, exact.Flops, 5) {
			t.Errorf("%s: forecast %+v, exact %v", c.name, p, exact)
		}
	}
}

func TestSameOrderForAnyTeam(t *testing.T) {
	g := grid(true, 18, 18, 18)
	want := mustOrder(t, nil, g)
	for _, size := range []int{2, 5} {
		team := par.NewTeam(size)
		if got := mustOrder(t, team, g); !slices.Equal(got.Order, want.Order) || got.Cost != want.Cost {
			t.Errorf("%d workers give another order", size)
		}
		team.Close()
	}
}

func TestForecastLeavesTheOrderAlone(t *testing.T) {
	plane := grid(true, 40, 40)
	for name, g := range map[string]*Graph{
		"empty": graphOf(0, nil), "path": grid(false, 50), "plane": plane, "random": randomGraph(1500, 4),
		"space": withUnknowns(shuffled(grid(false, 12, 12, 12)), 2),
		"two planes": graphOf(2*plane.Len(), func(v int) (list []int) {
			for _, w := range plane.row(v / 2) {
				list = append(list, 2*int(w)+v%2)
			}
			return list
		}),
	} {
		want, p := mustOrder(t, nil, g), Forecast(nil, g)
		if got := mustOrder(t, nil, g); !slices.Equal(got.Order, want.Order) || !within(p.Entries, got.Entries, 4) {
			t.Errorf("%s: forecast %v and cost %v, or another order", name, p, got.Cost)
		}
	}
}

func TestBounds(t *testing.T) {
	for name, g := range map[string]*Graph{"random": randomGraph(2500, 4), "mesh": grid(false, 16, 16, 16)} {
		need := mustOrder(t, nil, g).Cost
		for _, opts := range []Options{{MaxFlops: need.Flops / 100}, {MaxEntries: need.Entries / 2}} {
			_, err := FillReducing(t.Context(), nil, g, opts)
			if tooLarge, ok := errors.AsType[*TooLargeError](err); !ok || opts.allow(tooLarge.Cost) || !within(tooLarge.Entries, need.Entries, 4) {
				t.Errorf("%s under %+v: error %v, need %v", name, opts, err, need)
			}
		}
		if _, err := FillReducing(t.Context(), nil, g, Options{MaxEntries: need.Entries, MaxFlops: need.Flops}); err != nil {
			t.Errorf("%s: %v under bounds that it meets", name, err)
		}
		if Forecast(nil, g).Uncertain != (name == "random") {
			t.Errorf("%s: wrong certainty", name)
		}
	}
}

// countdown is a context that is cancelled after it has been consulted some times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtAnyPoint(t *testing.T) {
	for _, g := range []*Graph{grid(true, 11, 11, 11), randomGraph(1200, 4)} {
		for checks := 0; ; checks += 1 + checks/4 {
			o, err := FillReducing(&countdown{t.Context(), checks}, nil, g, Options{Factorizations: 100})
			if err == nil {
				columnCost(t, g, o.Order)
				break
			}
			if !errors.Is(err, context.Canceled) {
				t.Fatal(err)
			}
		}
	}
}

// Compaction of the pool and the reset of marks must not change the order.
func TestMinimumDegreeWithLittleRoom(t *testing.T) {
	g := randomGraph(600, 5)
	sub := &subgraph{weighted: weighted{Graph: *g, size: filled(g.Len(), 1)}}
	var want, q quotient
	_, err := want.minimumDegree(t.Context(), sub, Options{})
	for q.load(sub); len(q.tree.Order) < g.Len(); {
		if q.eliminate(q.choosePivot()); len(q.tree.Order)%7 == 0 {
			q.compact()
		} else if len(q.tree.Order)%7 == 1 {
			q.stamp = math.MaxInt32 - 1
		}
	}
	if err != nil || !slices.Equal(q.tree.Order, want.tree.Order) {
		t.Errorf("the orders differ; error %v", err)
	}
}

func TestLocality(t *testing.T) {
	const side = 260
	g := grid(false, side, side)
	mixed := shuffled(g)
	if Scattered(g.Len(), g.row) || !Scattered(g.Len(), mixed.row) {
		t.Error("the shuffled grid, and only that, is scattered")
	}
	position := Inverse(Local(g.Len(), mixed.row))
	for v := range int32(g.Len()) {
		for _, w := range mixed.Neighbours(v) {
			if distance := position[v] - position[w]; distance > 4*side {
				t.Fatalf("neighbours lie %d apart", distance)
			}
		}
	}
	if same := FromRows(nil, g.Len(), func(i int) []int32 { return append([]int32{int32(i)}, g.row(i)...) }); !slices.Equal(same.adj, g.adj) {
		t.Error("FromRows gives another graph")
	}
	if path := FromRows(nil, 9, func(i int) []int32 { return []int32{int32(max(i-1, 0))} }); path.Edges() != 8 {
		t.Errorf("FromRows gives %d edges for a bidiagonal pattern", path.Edges())
	}
	if o := mustOrder(t, nil, mixed); !within(columnCost(t, mixed, o.Order).Flops, o.Flops, 1.1) {
		t.Error("the order of a renumbered graph has another cost")
	}
}

// BenchmarkFillReducing reports the time of an ordering, and beside it the time that
// a factorization at 40 GFLOP/s then takes. The constants minimize their sum.
func BenchmarkFillReducing(b *testing.B) {
	team := par.NewTeam(0)
	defer team.Close()
	for name, g := range map[string]*Graph{
		"5-point":  grid(false, 500, 500),
		"9-point":  shuffled(grid(true, 250, 250)),
		"7-point":  grid(false, 40, 40, 40),
		"27-point": grid(true, 28, 28, 28),
		"beam":     withUnknowns(grid(true, 15, 15, 60), 3),
		"random":   randomGraph(10_000, 3),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(mustOrder(b, team, g).seconds()*1e9, "factor-ns")
			}
		})
	}
}

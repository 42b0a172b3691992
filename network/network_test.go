package network_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/network"
	"github.com/asolve/asolve/solver"
)

// A model is a network that is solved from scratch, with dense matrices.
type model struct {
	links      []network.Link
	out        []bool
	injections []float64
	grounds    []int
}

// randomModel has bridges, loops, parallel links, negative weights and links without a limit.
func randomModel(rng *rand.Rand, nodes, grounds int) model {
	m := model{injections: make([]float64, nodes), grounds: rng.Perm(nodes)[:grounds]}
	for k := 1; k < nodes+nodes/3; k++ {
		i := k
		if k >= nodes {
			i = 1 + rng.IntN(nodes-1)
		}
		link := network.Link{Source: i, Target: rng.IntN(i), Weight: math.Pow(10, 3*rng.Float64()), Limit: float64(rng.IntN(6))}
		if k%7 == 0 {
			link.Weight *= -0.01
		}
		m.links = append(m.links, link)
		if k%5 == 0 {
			m.links = append(m.links, network.Link{Source: link.Target, Target: link.Source, Weight: 1 / 0.13, Limit: 1})
		}
	}
	for i := range m.injections {
		m.injections[i] = rng.NormFloat64()
	}
	m.out = make([]bool, len(m.links))
	return m
}

func (m model) network(t *testing.T) *network.Network {
	t.Helper()
	n, err := network.New(m.links, m.injections, m.grounds...)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func (m model) clone() model {
	return model{slices.Clone(m.links), slices.Clone(m.out), slices.Clone(m.injections), m.grounds}
}

// edited returns the model after some random edits, and those edits.
func (m model) edited(rng *rand.Rand, count int) (next model, edits []network.Edit) {
	next = m.clone()
	for range count {
		k, i, value := rng.IntN(len(m.links)), rng.IntN(len(m.injections)), float64(rng.IntN(9))/3
		switch rng.IntN(6) {
		case 0:
			next.links[k].Weight, edits = value, append(edits, network.SetWeight(k, value))
		case 1:
			next.injections[i], edits = value, append(edits, network.SetInjection(i, value))
		case 2:
			k = max(0, slices.Index(next.out, true))
			next.out[k], edits = false, append(edits, network.PutBack(k))
		default:
			next.out[k], edits = true, append(edits, network.TakeOut(k))
		}
	}
	return next, edits
}

func (m model) weight(k int) float64 {
	if m.out[k] {
		return 0
	}
	return m.links[k].Weight
}

func (m model) island() (nodes []int, lost float64) {
	g := simple.NewUndirectedGraph()
	for i := range m.injections {
		g.AddNode(simple.Node(i))
	}
	for k, link := range m.links {
		if m.weight(k) != 0 {
			g.SetEdge(simple.Edge{F: simple.Node(link.Source), T: simple.Node(link.Target)})
		}
	}
	for i, injection := range m.injections {
		if !slices.ContainsFunc(m.grounds, func(ground int) bool { return topo.PathExistsIn(g, simple.Node(i), simple.Node(ground)) }) {
			nodes, lost = append(nodes, i), lost+injection
		}
	}
	return nodes, lost
}

// solve holds the nodes of any island at 0.
func (m model) solve(t *testing.T, island []int) (x, flows []float64) {
	t.Helper()
	n := len(m.injections)
	a, b := mat.NewDense(n, n, nil), slices.Clone(m.injections)
	for k, link := range m.links {
		for _, ends := range [][2]int{{link.Source, link.Target}, {link.Target, link.Source}} {
			a.Set(ends[0], ends[0], a.At(ends[0], ends[0])+m.weight(k))
			a.Set(ends[0], ends[1], a.At(ends[0], ends[1])-m.weight(k))
		}
	}
	for _, i := range slices.Concat(m.grounds, island) {
		a.SetRow(i, make([]float64, n))
		a.Set(i, i, 1)
		b[i] = 0
	}
	x = make([]float64, n)
	if err := mat.NewVecDense(n, x).SolveVec(a, mat.NewVecDense(n, b)); err != nil {
		t.Fatal(err)
	}
	for k, link := range m.links {
		flows = append(flows, m.weight(k)*(x[link.Source]-x[link.Target]))
	}
	return x, flows
}

func (m model) loadings(flows []float64) (loadings []float64, overloaded []int) {
	loadings = make([]float64, len(flows))
	for k, link := range m.links {
		if link.Limit > 0 {
			loadings[k] = math.Abs(flows[k]) / link.Limit
		}
		if loadings[k] > 1+1e-9 {
			overloaded = append(overloaded, k)
		}
	}
	return loadings, overloaded
}

func (m model) check(t *testing.T, got *network.Case, baseOverloaded []int) {
	t.Helper()
	if island, lost := m.island(); island != nil {
		if got.Status != dynamic.CutOff || !slices.Equal(got.CutOff, island) || got.LostInjection != lost || got.X != nil || !math.IsNaN(got.MaxLoading) {
			t.Errorf("case %d: %s, loses %v and %g, want %v and %g", got.Number, got.Status, got.CutOff, got.LostInjection, island, lost)
		}
		return
	}
	if got.Err != nil {
		t.Fatalf("case %d: %v", got.Number, got.Err)
	}
	x, flows := m.solve(t, nil)
	if !floats.EqualApprox(got.X, x, 1e-7) || !floats.EqualApprox(got.Network.Flows(nil, got.X), flows, 1e-6) {
		t.Fatalf("case %d: x = %v, want %v", got.Number, got.X, x)
	}
	loadings, overloaded := m.loadings(flows)
	if most := floats.Max(loadings); math.Abs(got.MaxLoading-most) > 1e-6*most || loadings[got.MaxLoadingAt] < most*(1-1e-6) {
		t.Errorf("case %d: the largest loading is %g on link %d, want %g", got.Number, got.MaxLoading, got.MaxLoadingAt, most)
	}
	newly := slices.DeleteFunc(slices.Clone(overloaded), func(k int) bool { return slices.Contains(baseOverloaded, k) })
	if !slices.Equal(got.Overloaded, overloaded) || !slices.Equal(got.NewlyOverloaded, newly) {
		t.Errorf("case %d: %v are overloaded and %v newly, want %v and %v", got.Number, got.Overloaded, got.NewlyOverloaded, overloaded, newly)
	}
}

func TestStudiesAgreeWithDenseSolves(t *testing.T) {
	for seed, settings := range []*solver.Settings{nil, nil, {Workers: 1}, {Method: solver.GMRES, Tolerance: 1e-11}} {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		base := randomModel(rng, 24, 1+seed%2)
		if seed == 2 { // a network with room to spare
			floats.Scale(0.01, base.injections)
		}
		n, models := base.network(t), []model{base}
		cases := slices.Collect(n.EachLink())
		for k := range cases {
			models = append(models, base.clone())
			models[k+1].out[k] = true
		}
		for k := range 48 {
			m, edits := base.edited(rng, k%12)
			models, cases = append(models, m), append(cases, edits)
		}
		_, flows := base.solve(t, nil)
		_, baseOverloaded := base.loadings(flows)
		visited := 0
		var results []dynamic.Case
		err := n.WhatIf(t.Context(), slices.Values(cases), settings, func(c *network.Case) error {
			models[c.Number].check(t, c, baseOverloaded)
			visited++
			results = append(results, *c.Case)
			return nil
		})
		if err != nil || visited != len(models) {
			t.Fatalf("%d of %d cases, and error %v", visited, len(models), err)
		}
		err = n.Screen(t.Context(), slices.Values(cases), settings, func(c *network.Case) error {
			want := results[c.Number]
			same := c.Status == want.Status && slices.Equal(c.Overloaded, want.Overloaded) && !(math.Abs(c.MaxLoading-want.MaxLoading)+math.Abs(c.MaxChange-want.MaxChange) > 1e-6)
			if !same || c.X != nil && c.Number > 0 {
				t.Errorf("screened, case %d is %+v, want %+v", c.Number, c.Case, want)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestARunningSystemFollowsTheEdits(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 1))
	m := randomModel(rng, 20, 2)
	n := m.network(t)
	op, err := n.Operator()
	if err != nil {
		t.Fatal(err)
	}
	running, err := dynamic.Start(t.Context(), op, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer running.Close()
	islands := 0
	for range 40 {
		var edits []network.Edit
		m, edits = m.edited(rng, 2)
		next, err := n.With(edits...)
		if err != nil {
			t.Fatal(err)
		}
		epoch, err := running.Apply(next.ChangesSince(n)...)
		if err != nil {
			t.Fatal(err)
		}
		snapshot, err := epoch.Wait(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		n = next
		island, _ := m.island()
		x, flows := m.solve(t, island)
		if got, _ := n.Island(); !slices.Equal(got, island) || !floats.EqualApprox(snapshot.X(), x, 1e-6) || !floats.EqualApprox(n.Flows(nil, snapshot.X()), flows, 1e-5) {
			t.Fatalf("epoch %d: x = %v without %v, want %v without %v", snapshot.Epoch, snapshot.X(), got, x, island)
		}
		islands += min(1, len(island))
	}
	if islands == 0 {
		t.Error("no epoch had an island")
	}
}

func TestDistributionFactorsPredictFlows(t *testing.T) {
	m := randomModel(rand.New(rand.NewPCG(8, 1)), 15, 1)
	n := m.network(t)
	indices := func(count int) (all []int) {
		for k := range count {
			all = append(all, k)
		}
		return all
	}
	_, flows := m.solve(t, nil)
	ptdf, err := n.PTDF(t.Context(), indices(n.Nodes()), nil)
	if err != nil {
		t.Fatal(err)
	}
	var predicted mat.VecDense
	predicted.MulVec(ptdf, mat.NewVecDense(n.Nodes(), m.injections))
	if !floats.EqualApprox(predicted.RawVector().Data, flows, 1e-9) {
		t.Errorf("PTDF × injections = %v, want %v", predicted.RawVector().Data, flows)
	}

	lodf, err := n.LODF(t.Context(), indices(n.Links()), nil)
	if err != nil {
		t.Fatal(err)
	}
	for k := range n.Links() {
		outage, column := m.clone(), mat.Col(nil, k, lodf)
		outage.out[k] = true
		if island, _ := outage.island(); island != nil {
			if floats.Count(math.IsNaN, column) != len(column) {
				t.Errorf("the bridge %d has the factors %v", k, column)
			}
			continue
		}
		if _, want := outage.solve(t, nil); !floats.EqualApprox(floats.AddScaledTo(column, flows, flows[k], column), want, 1e-8) {
			t.Errorf("without link %d the flows are predicted as %v, want %v", k, column, want)
		}
	}
}

func TestBadNetworksAreRefused(t *testing.T) {
	good := network.Link{Source: 0, Target: 1, Weight: 1}
	for want, test := range map[string]struct {
		link    network.Link
		grounds []int
		edit    network.Edit
	}{
		"needs a ground":         {link: good},
		"ground 2 is not one":    {link: good, grounds: []int{2}},
		"joins node 1 to itself": {link: network.Link{Source: 1, Target: 1, Weight: 1}, grounds: []int{0}},
		"there are 2 nodes":      {link: network.Link{Source: 0, Target: 2, Weight: 1}, grounds: []int{0}},
		"weight of link 0 is":    {link: network.Link{Target: 1, Weight: math.NaN()}, grounds: []int{0}},
		"limit of link 0 is -1":  {link: network.Link{Target: 1, Weight: 1, Limit: -1}, grounds: []int{0}},
		"the first is 1":         {link: network.Link{Target: 1}, grounds: []int{0}},
		"an edit is empty":       {link: good, grounds: []int{0}},
		"link 1 is not one":      {good, []int{0}, network.TakeOut(1)},
		"node -1 is not one":     {good, []int{0}, network.SetInjection(-1, 0)},
		"new weight of link 0":   {good, []int{0}, network.SetWeight(0, math.Inf(1))},
	} {
		n, err := network.New([]network.Link{test.link}, []float64{0, 1}, test.grounds...)
		if err == nil {
			err = n.WhatIf(t.Context(), slices.Values([][]network.Edit{{test.edit}}), nil, func(*network.Case) error { return nil })
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestLinksThatCancelAreSingularButNoIsland(t *testing.T) {
	n, err := network.New([]network.Link{{Target: 1, Weight: 2}, {Target: 1, Weight: -2}, {Target: 1, Weight: 1}}, []float64{0, 1}, 0)
	if err != nil {
		t.Fatal(err)
	}
	err = n.WhatIf(t.Context(), n.EachLink(), nil, func(c *network.Case) error {
		if singular := c.Status == dynamic.Singular && errors.Is(c.Err, solver.ErrSingular); singular != (c.Number == 3) || c.CutOff != nil {
			t.Errorf("case %d is %s: %v", c.Number, c.Status, c.Err)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func ExampleNetwork_WhatIf() {
	// Two circuits feed bus 1 from the slack bus 0, and a spur leads on to bus 2.
	links := []network.Link{
		{Source: 0, Target: 1, Weight: 10, Limit: 1},
		{Source: 0, Target: 1, Weight: 10, Limit: 2},
		{Source: 1, Target: 2, Weight: 5},
	}
	grid, err := network.New(links, []float64{0, -1, -0.5}, 0)
	if err != nil {
		panic(err)
	}
	err = grid.WhatIf(context.Background(), grid.EachLink(), nil, func(c *network.Case) error {
		if c.Status == dynamic.CutOff {
			fmt.Printf("case %d loses buses %v and an injection of %g\n", c.Number, c.CutOff, c.LostInjection)
		} else {
			fmt.Printf("case %d loads link %d to %.0f%%; overloaded: %v\n", c.Number, c.MaxLoadingAt, 100*c.MaxLoading, c.Overloaded)
		}
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// case 0 loads link 0 to 75%; overloaded: []
	// case 1 loads link 1 to 75%; overloaded: []
	// case 2 loads link 0 to 150%; overloaded: [0]
	// case 3 loses buses [2] and an injection of -0.5
}

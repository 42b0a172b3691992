package dynamic_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A web is a graph with a source at each node, from which every operator on numbers is made.
type web struct {
	*churningGraph
	source []float64
}

// coupling is the factor of contraction, which is small so that changes stay local.
const coupling = 0.3

// pull is coupling times the mean of x over the edges from node i, or less if they are light.
func pull(edges *sparse.CSR, i int, x func(j int) float64) float64 {
	to, weights := edges.Row(i)
	sum := 0.0
	for k, j := range to {
		sum += weights[k] * x(int(j))
	}
	return coupling * sum / max(10, floats.Sum(weights))
}

func targets(edges *sparse.CSR, i int) (nodes []int) {
	to, _ := edges.Row(i)
	for _, j := range to {
		nodes = append(nodes, int(j))
	}
	return nodes
}

// iterate is the plain loop for x = f(source + pull).
func (w *web) iterate(f func(float64) float64) []float64 {
	edges, x := w.matrix(), make([]float64, w.n)
	for range 22 {
		for i := range x {
			if !w.absent[i] {
				x[i] = f(w.source[i] + pull(edges, i, func(j int) float64 { return x[j] }))
			}
		}
	}
	return x
}

// row returns the entries of row i in the matrix of x − pull.
func (w *web) row(edges *sparse.CSR, i int) map[int]float64 {
	entries := map[int]float64{i: 1}
	to, weights := edges.Row(i)
	for k, j := range to {
		entries[int(j)] -= coupling * weights[k] / max(10, floats.Sum(weights))
	}
	return entries
}

func (w *web) system() *sparse.Triplets {
	edges, a := w.matrix(), sparse.NewTriplets(w.n, w.n)
	for i := range w.n {
		for j, v := range w.row(edges, i) {
			a.Add(i, j, v)
		}
	}
	return a
}

// editRow returns the edits of a system after a change to the source of e[0], and to the edge e.
func (w *web) editRow(e [2]int) []dynamic.Change {
	changes := []dynamic.Change{dynamic.SetRHS(e[0], w.source[e[0]]), dynamic.SetEntry(e[0], e[1], 0)}
	for j, v := range w.row(w.matrix(), e[0]) {
		changes = append(changes, dynamic.SetEntry(e[0], j, v))
	}
	return changes
}

func (w *web) editEdge(e [2]int) []dynamic.Change {
	if weight, exists := w.edges[e]; exists {
		return []dynamic.Change{dynamic.SetEdge(e[0], e[1], weight)}
	}
	return []dynamic.Change{dynamic.RemoveEdge(e[0], e[1])}
}

func (w *web) sineMap(ranged bool) operators.Operator[float64] {
	edges, source := w.matrix(), slices.Clone(w.source)
	component := func(i int, x func(j int) float64) float64 { return math.Sin(source[i] + pull(edges, i, x)) }
	m := operators.Map[float64]{Size: w.n, Contraction: coupling, Component: component, Reads: func(i int) []int { return targets(edges, i) }}
	if ranged {
		m.Component, m.Range = nil, func(dst []float64, first int, x []float64) {
			for k := range dst {
				dst[k] = component(first+k, func(j int) float64 { return x[j] })
			}
		}
	}
	return must(operators.FromMap(m))
}

// process offers to stop, or to earn the source and follow an edge. The rest of the chance ends
// the process, in node 0, which has no actions.
func (w *web) process() operators.Operator[float64] {
	edges, actions := w.matrix(), make([][]operators.Action, w.n)
	for i := 1; i < w.n; i++ {
		_, weights := edges.Row(i)
		chance := floats.ScaleTo(make([]float64, len(weights)), 1/max(10, floats.Sum(weights)), weights)
		goOn := operators.Action{Reward: w.source[i], Next: append(targets(edges, i), 0), Probability: append(chance, max(0, 1-floats.Sum(chance)))}
		actions[i] = []operators.Action{{}, goOn}
	}
	return must(operators.Bellman(actions, coupling))
}

// ranks is the power method.
func (w *web) ranks() []float64 {
	out, x := make([]float64, w.n), make([]float64, w.n)
	edges := w.matrix()
	edges.DoNonZero(func(i, j int, weight float64) {
		if !w.absent[j] {
			out[i] += weight
		}
	})
	for range 22 {
		next := make([]float64, w.n)
		edges.DoNonZero(func(i, j int, weight float64) {
			if !w.absent[j] {
				next[j] += coupling * x[i] * weight / out[i]
			}
		})
		restart := (1 - floats.Sum(next)) / float64(w.n-w.absentees())
		for i := range next {
			if !w.absent[i] {
				next[i] += restart
			}
		}
		x = next
	}
	return x
}

func (w *web) absentees() (count int) {
	for _, gone := range w.absent {
		if gone {
			count++
		}
	}
	return count
}

// A churnedOperator says how to make one operator from a web, and what its answer is.
type churnedOperator struct {
	build func(w *web) operators.Operator[float64]
	edit  func(w *web, e [2]int) []dynamic.Change // nil if it can only be replaced
	want  func(w *web) []float64
	grows bool
	norm  float64 // of its error bound
}

// change makes a random change of any kind to the web, and returns that of the operator.
func (op churnedOperator) change(w *web) []dynamic.Change {
	e, kind := w.pair(), w.IntN(24)
	e[0] = max(1, e[0])
	var changes []dynamic.Change
	switch {
	case kind < 3:
		w.absent[e[0]] = true
		return []dynamic.Change{dynamic.Leave(e[0])}
	case kind < 5:
		for i := range w.absent {
			changes = append(changes, dynamic.Join(i))
		}
		clear(w.absent)
		return changes
	case kind == 5:
		return [][]dynamic.Change{{dynamic.Blocks(1 + w.IntN(6))}, {dynamic.Workers(1 + w.IntN(3))}, {dynamic.Leave(0), dynamic.Join(0)}}[w.IntN(3)]
	case kind < 8 && op.grows:
		e[w.IntN(2)] = w.n
		w.n, w.source = w.n+1, append(w.source, 0)
		if changes = []dynamic.Change{dynamic.Grow(1)}; op.norm != 1 {
			changes = append(changes, dynamic.SetEntry(w.n-1, w.n-1, 1))
		}
	case kind < 12:
		e[1] = w.IntN(w.n) // a link to anywhere
	}
	w.edges[e], w.source[e[0]] = float64(1+w.IntN(9)), w.NormFloat64()
	if w.IntN(3) == 0 {
		delete(w.edges, e)
	}
	if op.edit == nil || kind == 23 {
		return append(changes, dynamic.Replace(op.build(w)))
	}
	return append(changes, op.edit(w, e)...)
}

func TestEveryOperatorFollowsRandomChanges(t *testing.T) {
	inf := math.Inf(1)
	through := func(f func(float64) float64) func(w *web) []float64 {
		return func(w *web) []float64 { return w.iterate(f) }
	}
	positive := func(v float64) float64 { return max(v, 0) }
	for name, op := range map[string]churnedOperator{
		"component": {build: func(w *web) operators.Operator[float64] { return w.sineMap(false) }, want: through(math.Sin), norm: inf},
		"range":     {build: func(w *web) operators.Operator[float64] { return w.sineMap(true) }, want: through(math.Sin), norm: inf},
		"decisions": {build: (*web).process, norm: inf, want: func(w *web) []float64 {
			w.absent[0] = true
			defer delete(w.absent, 0)
			return w.iterate(positive)
		}},
		"bounds": {edit: (*web).editRow, want: through(positive), norm: inf, build: func(w *web) operators.Operator[float64] {
			return must(operators.Projected(w.system(), w.source, make([]float64, w.n), nil))
		}},
		"linear": {edit: (*web).editRow, want: through(func(v float64) float64 { return v }), grows: true, norm: inf, build: func(w *web) operators.Operator[float64] {
			return linearOp(w.system(), w.source)
		}},
		"pagerank": {edit: (*web).editEdge, want: (*web).ranks, grows: true, norm: 1, build: func(w *web) operators.Operator[float64] {
			return must(operators.PageRank(w.matrix(), coupling, nil))
		}},
	} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) { op.follow(t, seed) })
		}
	}
}

func (op churnedOperator) follow(t *testing.T, seed uint64) {
	const n, epochs = 1200, 25
	w := &web{newChurningGraph(seed, n), wave(n)}
	settings := eachLayout(w.churningGraph)[seed%3]
	settings.Method = []solver.Method{solver.Auto, solver.GaussSeidel}[seed%2]
	settings.Schedule = []solver.Schedule{solver.Async, solver.Sync}[seed/2%2]
	sys, local := begin(t, op.build(w), &settings), 0
	for epoch := range epochs {
		if w.IntN(5) == 0 {
			apply(t, sys, op.change(w)...) // perhaps superseded
		}
		snap := answer(t, apply(t, sys, op.change(w)...))
		local += wasLocal(snap.Report)
		if off := floats.Distance(snap.X(), op.want(w), op.norm); !(off <= min(1e-6, snap.ErrorBound+1e-10)) {
			t.Fatalf("epoch %d is off by %g, with an error bound of %g (%s)", epoch, off, snap.ErrorBound, snap.Why)
		}
	}
	if op.edit != nil && settings.Method == solver.GaussSeidel && local < epochs/5 {
		t.Errorf("only %d epochs were local", local)
	}
}

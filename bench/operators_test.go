package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A contest is one problem for asolve, and for the loop or the gonum call that a user would
// otherwise write. Both start from the user's own data, and run with default settings.
type contest struct {
	// plain solves the problem as it now is, from its last answer if warm and if it can.
	plain func(warm bool) []float64
	// cold says that plain cannot use its last answer, so that it need not be timed again.
	cold bool
	// fresh solves it from nothing. live starts a system, and returns what waits for the next
	// change to take effect.
	fresh func(b *testing.B) []float64
	live  func(b *testing.B) (change func())
}

// contestOf makes the contest of an operator. change alters the user's data a little, and
// returns that as a change of the system.
func contestOf[T any](build func() operators.Operator[T], number func(T) float64, change func() dynamic.Change, plain func(bool) []float64) contest {
	fresh := func(b *testing.B) []float64 {
		var x []float64
		states := checked(solver.FixedPoint(b.Context(), build(), nil, nil)).X
		b.StopTimer()
		defer b.StartTimer()
		for _, state := range states {
			x = append(x, number(state))
		}
		return x
	}
	live := func(b *testing.B) func() {
		sys := checked(dynamic.Start(b.Context(), build(), nil, nil))
		b.Cleanup(sys.Close)
		checked(sys.Epoch().Wait(b.Context()))
		return func() { checked(checked(sys.Apply(change())).Wait(b.Context())) }
	}
	return contest{plain: plain, fresh: fresh, live: live}
}

func itself(v float64) float64 { return v }

// BenchmarkOperators reports the time of each contest's plain solve over that of asolve.
func BenchmarkOperators(b *testing.B) {
	for _, entry := range []struct {
		name string
		make func(n int) contest
	}{
		{"component", func(n int) contest { return torusContest(n, false) }},
		{"range", func(n int) contest { return torusContest(n, true) }},
		{"bounds", boundsContest}, {"decisions", decisionContest}, {"chain", chainContest},
		{"pagerank", pageRankContest}, {"routing", routingContest},
	} {
		for _, n := range []int{1000, *graphSize} {
			b.Run(fmt.Sprint(entry.name, "/", n), func(b *testing.B) { entry.make(n).run(b) })
		}
	}
}

func (c contest) run(b *testing.B) {
	timePlain := func(warm bool) (x []float64, took time.Duration) {
		runtime.GC()
		began := time.Now()
		return c.plain(warm), time.Since(began)
	}
	report := func(b *testing.B, plain time.Duration) {
		b.ReportMetric(plain.Seconds(), "plain-s")
		b.ReportMetric(plain.Seconds()*float64(b.N)/b.Elapsed().Seconds(), "plain/asolve")
	}
	want, plain := timePlain(false)
	b.Run("fresh", func(b *testing.B) {
		runtime.GC()
		var x []float64
		for b.Loop() {
			x = c.fresh(b)
		}
		if off := floats.Distance(x, want, math.Inf(1)) / floats.Norm(want, math.Inf(1)); !(off < 1e-4) {
			b.Fatalf("the answers are %g apart", off)
		}
		report(b, plain)
	})
	b.Run("change", func(b *testing.B) {
		change := c.live(b)
		change()
		if !c.cold {
			_, plain = timePlain(true)
		}
		for b.Loop() {
			change()
		}
		report(b, plain)
	})
}

// sweepUntil repeats a sweep of x, from 0 unless warm, until its largest step is at most the tolerance.
func sweepUntil(x []float64, tolerance float64, sweep func() (step float64)) func(warm bool) []float64 {
	return func(warm bool) []float64 {
		if !warm {
			clear(x)
		}
		for step := sweep(); step > tolerance; {
			step = sweep()
		}
		return slices.Clone(x)
	}
}

// torus lists the four neighbours of about n nodes.
func torus(n int) [][4]int32 {
	side := int(math.Sqrt(float64(n)))
	around := make([][4]int32, side*side)
	for i := range around {
		row, column := i/side*side, i%side
		around[i] = [4]int32{
			int32(row + (column+side-1)%side), int32(row + (column+1)%side),
			int32((i + len(around) - side) % len(around)), int32((i + side) % len(around)),
		}
	}
	return around
}

func uniform(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.Float64()
	}
	return v
}

// torusContest is a contraction by 0.9 against Gauss-Seidel. The change is to one node's source.
func torusContest(n int, ranged bool) contest {
	const q = 0.9
	around, rng := torus(n), rand.New(rand.NewPCG(1, 1))
	source, x := uniform(rng, len(around)), make([]float64, len(around))
	build := func() operators.Operator[float64] {
		source := slices.Clone(source)
		m := operators.Map[float64]{Size: len(around), Contraction: q, Reads: func(i int) []int {
			a := &around[i]
			return []int{int(a[0]), int(a[1]), int(a[2]), int(a[3])}
		}}
		if !ranged {
			m.Component = func(i int, x func(int) float64) float64 {
				a := &around[i]
				return source[i] + q/4*(x(int(a[0]))+x(int(a[1]))+x(int(a[2]))+x(int(a[3])))
			}
			return checked(operators.FromMap(m))
		}
		m.Range = func(dst []float64, first int, x []float64) {
			for k := range dst {
				a := &around[first+k]
				dst[k] = source[first+k] + q/4*(x[a[0]]+x[a[1]]+x[a[2]]+x[a[3]])
			}
		}
		return checked(operators.FromMap(m))
	}
	change := func() dynamic.Change {
		source[rng.IntN(len(source))]++
		return dynamic.Replace(build())
	}
	return contestOf(build, itself, change, sweepUntil(x, 1e-8*(1-q), func() (step float64) {
		for i := range x {
			a := &around[i]
			next := source[i] + q/4*(x[a[0]]+x[a[1]]+x[a[2]]+x[a[3]])
			if d := math.Abs(next - x[i]); d > step {
				step = d
			}
			x[i] = next
		}
		return step
	}))
}

// boundsContest is an implicit time step that must stay above 0, against projected Gauss-Seidel.
func boundsContest(n int) contest {
	const diagonal = 4.2
	around, rng := torus(n), rand.New(rand.NewPCG(1, 1))
	n = len(around)
	entries, load, x := sparse.NewTriplets(n, n), uniform(rng, n), make([]float64, n)
	floats.AddConst(-0.5, load)
	for i := range n {
		entries.Add(i, i, diagonal)
		for _, j := range around[i] {
			entries.Add(i, int(j), -1)
		}
	}
	a := checked(entries.CSR())
	build := func() operators.Operator[float64] {
		return checked(operators.Projected(a, load, make([]float64, n), nil))
	}
	change := func() dynamic.Change {
		i := rng.IntN(n)
		load[i]++
		return dynamic.SetRHS(i, load[i])
	}
	return contestOf(build, itself, change, sweepUntil(x, 1e-8, func() (step float64) {
		for i := range x {
			cols, vals := a.Row(i)
			residual := load[i]
			for k, j := range cols {
				residual -= vals[k] * x[j]
			}
			next := max(0, x[i]+residual/diagonal)
			step, x[i] = max(step, math.Abs(next-x[i])), next
		}
		return step
	}))
}

// decisionContest is a maze at the discount 0.95, against value iteration in place. The change is to one reward.
func decisionContest(n int) contest {
	const discount = 0.95
	actions, rng := actionsOf(gallery.Maze(int(math.Sqrt(float64(n))), 1)), rand.New(rand.NewPCG(1, 1))
	x := make([]float64, len(actions))
	build := func() operators.Operator[float64] { return checked(operators.Bellman(actions, discount)) }
	change := func() dynamic.Change {
		if offered := actions[rng.IntN(len(actions))]; len(offered) > 0 {
			offered[0].Reward++
		}
		return dynamic.Replace(build())
	}
	return contestOf(build, itself, change, sweepUntil(x, 1e-8*(1-discount), func() (step float64) {
		for i, offered := range actions {
			best := 0.0
			for k, a := range offered {
				expected := 0.0
				for o, j := range a.Next {
					expected += a.Probability[o] * x[j]
				}
				if value := a.Reward + discount*expected; k == 0 || value > best {
					best = value
				}
			}
			step, x[i] = max(step, math.Abs(best-x[i])), best
		}
		return step
	}))
}

// randomLinks is a ring with three more links from each node, all with weights from 1 to 2.
func randomLinks(rng *rand.Rand, n int) *sparse.Triplets {
	links := sparse.NewTriplets(n, n)
	for i := range n {
		for _, j := range []int{(i + 1) % n, rng.IntN(n), rng.IntN(n), rng.IntN(n)} {
			links.Add(i, j, 1+rng.Float64())
		}
	}
	return links
}

// chainContest is a random chain against the power method, whose best case that is. A chain has
// no epochs, so asolve solves the changed one afresh.
func chainContest(n int) contest {
	rng := rand.New(rand.NewPCG(1, 1))
	start, to, chance := checked(randomLinks(rng, n).CSR()).Raw()
	for i := range n {
		row := chance[start[i]:start[i+1]]
		floats.Scale(1/floats.Sum(row), row)
	}
	x, next := make([]float64, n), make([]float64, n)
	fresh := func(b *testing.B) []float64 {
		return checked(solver.Stationary(b.Context(), checked(sparse.NewCSR(n, n, start, to, chance)), nil)).X
	}
	live := func(b *testing.B) func() {
		return func() {
			i := rng.IntN(n)
			slices.Reverse(chance[start[i]:start[i+1]])
			fresh(b)
		}
	}
	plain := func(warm bool) []float64 {
		if !warm {
			x = slices.Repeat([]float64{1 / float64(n)}, n)
		}
		for step := 1.0; step > 1e-8/4; x, next = next, x {
			clear(next)
			for i, v := range x {
				for k := start[i]; k < start[i+1]; k++ {
					next[to[k]] += v * chance[k]
				}
			}
			step = floats.Distance(x, next, 1)
		}
		return slices.Clone(x)
	}
	return contest{plain: plain, fresh: fresh, live: live}
}

// pageRankContest is a web graph against gonum, which cannot start from its last ranks. The change is a new link.
func pageRankContest(n int) contest {
	links, rng := gallery.WebLinks(n, 1), rand.New(rand.NewPCG(1, 1))
	view := gonumView{checked(links.CSR())}
	build := func() operators.Operator[float64] { return checked(operators.PageRank(links, 0.85, nil)) }
	change := func() dynamic.Change { return dynamic.SetEdge(rng.IntN(n), rng.IntN(n), 1) }
	c := contestOf(build, itself, change, func(bool) []float64 {
		ranks := make([]float64, n)
		for id, rank := range network.PageRankSparse(view, 0.85, 1e-8/math.Sqrt(float64(n))) {
			ranks[id] = rank
		}
		return ranks
	})
	c.cold = true
	return c
}

// routingContest is a random graph against gonum's Dijkstra. The change is a new link.
func routingContest(n int) contest {
	rng := rand.New(rand.NewPCG(1, 1))
	links := checked(randomLinks(rng, n).CSR())
	reversed := gonumView{checked(sparse.FromMatrix(links.T()))}
	build := func() operators.Operator[operators.Route[float64]] {
		return checked(operators.Routing(links, 0, operators.Shortest{}))
	}
	change := func() dynamic.Change { return dynamic.SetEdge(rng.IntN(n), rng.IntN(n), 1+rng.Float64()) }
	c := contestOf(build, operators.Route[float64].Cost, change, func(bool) []float64 {
		tree, costs := path.DijkstraFrom(simple.Node(0), reversed), make([]float64, n)
		for i := range costs {
			costs[i] = tree.WeightTo(int64(i))
		}
		return costs
	})
	c.cold = true
	return c
}

func actionsOf(process [][]gallery.Action) [][]operators.Action {
	actions := make([][]operators.Action, len(process))
	for i, offered := range process {
		for _, a := range offered {
			actions[i] = append(actions[i], a)
		}
	}
	return actions
}

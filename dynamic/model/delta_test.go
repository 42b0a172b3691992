package model_test

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

// delta is the paper's recursive definition, which takes exponential time.
func delta[T any](s model.Schedule, f model.Func[T], x, bottom []T, t, i int) T {
	switch {
	case !configAt(s, t).Participants[i]:
		return bottom[i]
	case t == 0 || !configAt(s, t-1).Participants[i]:
		return x[i]
	case !activates(s, t, i):
		return delta(s, f, x, bottom, t-1, i)
	}
	return f(configAt(s, t), i, func(j int) T { return delta(s, f, x, bottom, s.Sent(t, i, j), j) })
}

func TestRunMatchesTheDefinition(t *testing.T) {
	// A hash, so that any wrong read shows in the result.
	hash := func(c model.Config, i int, read func(int) uint64) uint64 {
		return (read(i)*31+read((i+1+c.Epoch)%3))*0x9e3779b97f4a7c15 + uint64(c.Epoch)
	}
	x, bottom := []uint64{1, 2, 3}, []uint64{4, 5, 6}
	rapid.Check(t, func(t *rapid.T) {
		s := drawSchedule(t, 3, 9)
		trace := must(model.Run(s, hash, x, bottom))
		_, ticks := s.Size()
		for time := range ticks + 1 {
			for i, got := range trace.At(time) {
				if want := delta(s, hash, x, bottom, time, i); got != want {
					t.Fatalf("node %d at time %d is %d, want %d", i, time, got, want)
				}
			}
		}
		if trace.At(-1) != nil || trace.At(ticks+1) != nil || !slices.Equal(trace.Final(), trace.At(ticks)) {
			t.Fatal("the trace does not span the schedule")
		}
	})
}

func TestRunRefusesBadInput(t *testing.T) {
	s, x := model.Synchronous(2, 2), []int{0, 0}
	next := func(_ model.Config, i int, read func(int) int) int { return read(i + 1) }
	for name, run := range map[string]func() (*model.Trace[int], error){
		"no function":    func() (*model.Trace[int], error) { return model.Run(s, nil, x, nil) },
		"short state":    func() (*model.Trace[int], error) { return model.Run(s, next, x[:1], nil) },
		"short ⊥":        func() (*model.Trace[int], error) { return model.Run(s, next, x, x[:1]) },
		"a missing node": func() (*model.Trace[int], error) { return model.Run(s, next, x, nil) },
	} {
		if _, err := run(); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestAMessageFromANodeThatHasLeftChangesTheOutcome(t *testing.T) {
	// Nodes agree on the largest value that they hear of. Node 2 holds 9, and leaves
	// at time 2 before anyone has heard from it.
	largest := func(_ model.Config, _ int, read func(int) int) int { return max(read(0), read(1), read(2)) }
	x := []int{1, 2, 9}
	outcome := func(lateMessage bool) []int {
		s := must(model.New(3, 6, model.Funcs{
			Active:       func(t, _ int) bool { return t > 2 },
			Epoch:        func(t int) int { return min(t/2, 1) },
			Participates: func(epoch, i int) bool { return epoch == 0 || i != 2 },
			Sent: func(t, i, j int) int {
				if lateMessage && t == 3 && i == 0 && j == 2 {
					return 1
				}
				return t - 1
			},
		}))
		return must(model.Run(s, largest, x, nil)).Final()
	}
	if with, without := outcome(true), outcome(false); !slices.Equal(with, []int{9, 9, 0}) || !slices.Equal(without, []int{2, 2, 0}) {
		t.Errorf("got %v with the message and %v without", with, without)
	}
	// As two static runs, the first changes nothing and the second has nodes 0 and 1
	// alone. Every state that they can reach is at most 2, whatever the schedule.
	pair := func(_ model.Config, _ int, read func(int) int) int { return max(read(0), read(1)) }
	rapid.Check(t, func(t *rapid.T) {
		s := must(model.Random(2, 20, rapid.Uint64().Draw(t, "seed"), model.Faults{Idle: 0.5, Delay: 4, Reorder: 1}))
		if got := must(model.Run(s, pair, x[:2], nil)).Final(); slices.Max(got) != 2 {
			t.Fatalf("a static run ends at %v", got)
		}
	})
}

// A contraction is x ↦ Mx + c on the participants, with factor q in the max norm
// that has the given weights. c changes with the epoch.
type contraction struct {
	m       *mat.Dense
	weights []float64
}

func newContraction(rng *rand.Rand, n int, q float64) contraction {
	f := contraction{mat.NewDense(n, n, nil), make([]float64, n)}
	for i := range n {
		f.weights[i] = math.Exp(rng.NormFloat64())
	}
	for i := range n {
		j, k, share := rng.IntN(n), rng.IntN(n), rng.Float64()
		f.m.Set(i, j, q*share*f.weights[i]/f.weights[j])
		f.m.Set(i, k, f.m.At(i, k)+math.Copysign(q*(1-share), rng.NormFloat64())*f.weights[i]/f.weights[k])
	}
	return f
}

func (f contraction) apply(c model.Config, i int, read func(int) float64) float64 {
	sum := math.Sin(float64(c.Epoch + i))
	for j := range f.weights {
		sum += f.m.At(i, j) * read(j)
	}
	return sum
}

// distance is the weighted distance of x from the fixed point, which it solves for.
func (f contraction) distance(c model.Config, x []float64) (worst float64) {
	n := len(x)
	a, b := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for i, in := range c.Participants {
		if in {
			a.RowView(i).(*mat.VecDense).ScaleVec(-1, f.m.RowView(i))
			b.SetVec(i, math.Sin(float64(c.Epoch+i)))
		}
		a.Set(i, i, a.At(i, i)+1)
	}
	fixed := must(b, b.SolveVec(a, b))
	for i, v := range x {
		worst = max(worst, math.Abs(v-fixed.AtVec(i))/f.weights[i])
	}
	return worst
}

func TestAContractionShrinksItsErrorByQEachPseudocycle(t *testing.T) {
	const nodes = 3
	checked := 0
	rapid.Check(t, func(t *rapid.T) {
		s, q := drawSchedule(t, nodes, 60), rapid.Float64Range(0.3, 0.95).Draw(t, "q")
		f := newContraction(rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "map"), 0)), nodes, q)
		trace := must(model.Run(s, f.apply, []float64{5, -5, 3}, nil))
		_, ticks := s.Size()
		epoch, bound := -1, 0.0
		for _, cycle := range must(model.Pseudocycles(s)) {
			c := configAt(s, cycle.Start)
			if cycle.Epoch != epoch {
				epoch, bound = cycle.Epoch, f.distance(c, trace.At(cycle.Start))
				for _, view := range inFlight(s, trace, cycle.Start) {
					bound = max(bound, f.distance(c, view))
				}
			}
			bound *= q
			checked++
			for time := cycle.End; time <= ticks && s.Epoch(time) == epoch; time += 3 {
				if got := f.distance(c, trace.At(time)); got > bound+1e-11 {
					t.Fatalf("the error at time %d is %v, above %v", time, got, bound)
				}
			}
		}
	})
	if checked == 0 {
		t.Error("no schedule had a pseudocycle")
	}
}

// inFlight returns the views of later ticks that hold a value from before the start,
// with each newer value replaced by that of the start.
func inFlight(s model.Schedule, trace *model.Trace[float64], start int) (views [][]float64) {
	nodes, ticks := s.Size()
	for t := start + 1; t <= ticks; t++ {
		for i := range nodes {
			view, old := trace.At(start), false
			for j := range nodes {
				if sent := s.Sent(t, i, j); sent < start {
					view[j], old = trace.At(sent)[j], true
				}
			}
			if old {
				views = append(views, view)
			}
		}
	}
	return views
}

// A ring has the shape of a recorded run: one row update a tick, and a stale value
// of the next node. It stores nothing, and counts how often β is asked for.
type ring struct {
	model.Schedule
	nodes, asked int
}

func newRing(nodes, ticks int) *ring {
	return &ring{Schedule: model.RoundRobin(nodes, ticks), nodes: nodes}
}

func (r *ring) Sent(t, i, j int) int {
	if r.asked++; i == (t-1)%r.nodes && j == (i+1)%r.nodes {
		return max(0, t-1-r.nodes)
	}
	return t - 1
}

func (r *ring) Stale(t int) iter.Seq2[int, int] {
	return func(yield func(i, j int) bool) { yield((t-1)%r.nodes, t%r.nodes) }
}

func (r *ring) average(_ model.Config, i int, read func(int) float64) float64 {
	return (read(i)+read((i+1)%r.nodes))/4 + 1
}

func TestReplayAsksOnlyForWhatIsRead(t *testing.T) {
	const nodes, ticks = 2000, 200_000
	r := newRing(nodes, ticks)
	if final := must(model.Run(r, r.average, make([]float64, nodes), nil)).Final(); r.asked != 2*ticks || math.Abs(final[0]-2) > 1e-12 {
		t.Errorf("β was asked for %d times in %d ticks, and node 0 ends at %v", r.asked, ticks, final[0])
	}
	r.asked = 0
	if cycles := must(model.Pseudocycles(r)); r.asked != ticks || len(cycles) < ticks/nodes/2 {
		t.Errorf("β was asked for %d times to find %d pseudocycles", r.asked, len(cycles))
	}
}

func BenchmarkReplay(b *testing.B) {
	const nodes, ticks = 5000, 5_000_000
	r := newRing(nodes, ticks)
	b.Run("Run", func(b *testing.B) {
		for b.Loop() {
			must(model.Run(r, r.average, make([]float64, nodes), nil))
		}
	})
	b.Run("Pseudocycles", func(b *testing.B) {
		for b.Loop() {
			must(model.Pseudocycles(r))
		}
	})
}

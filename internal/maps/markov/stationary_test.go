package markov

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/sparse"
)

// A model is a generator, with its distribution up to a factor where that is known.
type model struct {
	*sparse.Triplets
	want []float64
}

func newModel(n int) *model { return &model{sparse.NewTriplets(n, n), make([]float64, n)} }

func (m *model) link(i, j int, rate float64) {
	if i != j {
		m.Add(i, j, rate)
		m.Add(i, i, -rate)
	}
}

func (m *model) solve(tb testing.TB, method Method) (res *Result, off float64, err error) {
	tb.Helper()
	a, err := m.CSR()
	if err != nil {
		tb.Fatal(err)
	}
	opts := Options{Method: method, Tolerance: 1e-9, MemoryLimit: 1 << 30, Progress: func(int, float64) error { return nil }}
	if res, err = Stationary(tb.Context(), nil, a, opts); res == nil {
		return nil, 0, err
	}
	floats.Scale(1/floats.Sum(m.want), m.want)
	return res, floats.Distance(res.X, m.want, 1), err
}

// bridged is a row of copies of a chain with a uniform distribution. Each is linked to the
// next at one rate, and back at three times that.
func bridged(copies, size int, rate float64) *model {
	m := newModel(copies * size)
	for c := range copies {
		for i := range size {
			for _, k := range []int{1, 7, 11} {
				m.link(c*size+i, c*size+(k*i+1)%size, 1)
			}
			m.want[c*size+i] = math.Pow(3, -float64(c))
		}
		if c > 0 {
			m.link((c-1)*size, c*size, rate)
			m.link(c*size, (c-1)*size, 3*rate)
		}
	}
	return m
}

// metropolis walks on a grid of the given sides, with the distribution exp(−energy).
func metropolis(energy func(at []float64) float64, sides ...int) *model {
	n := 1
	for _, side := range sides {
		n *= side
	}
	m, levels, at := newModel(n), make([]float64, n), make([]float64, len(sides))
	for i := range n {
		for d, rest := 0, i; d < len(sides); d, rest = d+1, rest/sides[d] {
			at[d] = float64(rest%sides[d]) / float64(sides[d]-1)
		}
		levels[i] = energy(at)
		for d, stride := 0, 1; d < len(sides); d, stride = d+1, stride*sides[d] {
			if j := i - stride; at[d] > 0 {
				m.link(i, j, min(1, math.Exp(levels[i]-levels[j])))
				m.link(j, i, min(1, math.Exp(levels[j]-levels[i])))
			}
		}
	}
	lowest := slices.Min(levels)
	for i, level := range levels {
		m.want[i] = math.Exp(lowest - level)
	}
	return m
}

func doubleWell(barrier float64) func(at []float64) float64 {
	return func(at []float64) float64 {
		return barrier*math.Pow(math.Cos(2*math.Pi*at[0])+1, 2)/4 + at[0] + 3*at[len(at)-1]
	}
}

// tandem is a closed ring of three queues with so many customers, which has a product form.
func tandem(customers int, rates [3]float64) *model {
	state := func(a, b int) int { return (a+b)*(a+b+1)/2 + a }
	m := newModel(state(customers, 0) + 1)
	for a := range customers + 1 {
		for b := range customers + 1 - a {
			i := state(a, b)
			m.want[i] = math.Pow(rates[0]/rates[1], float64(a)) * math.Pow(rates[0]/rates[2], float64(b))
			if a+b < customers {
				m.link(i, state(a+1, b), rates[0])
			}
			if a > 0 {
				m.link(i, state(a-1, b+1), rates[1])
			}
			if b > 0 {
				m.link(i, state(a, b-1), rates[2])
			}
		}
	}
	return m
}

func TestKnownDistributions(t *testing.T) {
	ring := newModel(1000)
	for i := range ring.want {
		ring.link(i, (i+1)%1000, float64(1+i%7))
		ring.want[i] = 1 / float64(1+i%7)
	}
	for name, m := range map[string]*model{
		"ring":          ring,
		"weak bridge":   bridged(2, 200, 1e-5),
		"faint bridges": bridged(4, 100, 1e-40),
		"bottlenecks":   bridged(4, 100, 1),
		"double well":   metropolis(doubleWell(60), 60, 20),
		"long slope":    metropolis(func(at []float64) float64 { return 3000 * at[0] }, 3000),
		"tandem":        tandem(50, [3]float64{1, 1.1, 1.2}),
	} {
		for _, method := range []Method{Elimination, Aggregation} {
			if res, off, err := m.solve(t, method); err != nil || off > 1e-9 || res.Method != method {
				t.Errorf("%s by %s: error %g after %d cycles: %v", name, method, off, res.Cycles, err)
			}
		}
	}
}

func TestOnlyChainsThatMixFastAreSwept(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, bridge := range []float64{0, 1e-30, 1e-9, 1e-3, 100} {
		// Two random graphs, whose links go both ways, with the distribution exp(−energy).
		const n = 300
		m := newModel(2 * n)
		for i := range m.want {
			m.want[i] = math.Exp(-rng.Float64() - float64(i/n))
		}
		both := func(i, j int, flow float64) {
			m.link(i, j, flow/m.want[i])
			m.link(j, i, flow/m.want[j])
		}
		for i := range 2 * n {
			for range 4 {
				both(i, i/n*n+rng.IntN(n), 1)
			}
			both(i, rng.IntN(2*n), min(bridge, 4))
		}
		res, off, err := m.solve(t, "")
		if _, split := errors.AsType[*ReducibleError](err); bridge == 0 && split {
			continue
		}
		if err != nil || off > 1e-9 || (res.Method == Sweeps) != (bridge == 100) {
			t.Errorf("bridges of %g: error %g by %s: %v", bridge, off, res.Method, err)
		}
	}
}

func TestBarrierBeyondTheRangeOfFloats(t *testing.T) {
	m := metropolis(doubleWell(2000), 3000)
	if _, off, err := m.solve(t, ""); err != nil || off > 1e-11 {
		t.Errorf("error %g: %v", off, err)
	}
	if _, off, err := m.solve(t, Aggregation); err == nil && off > 1e-9 {
		t.Errorf("aggregation accepted an error of %g", off)
	}
}

func TestRandomChainsAgainstADenseSolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		n := 1 + rng.IntN(120)
		m := newModel(n)
		for i := range n {
			m.link(i, rng.IntN(i+1)/2, 0.1+rng.Float64()) // so all reach state 0, and some are transient
			for range 2 {
				m.link(i, rng.IntN(n), math.Exp(2*rng.NormFloat64()))
			}
		}
		a, _ := m.CSR()
		system, last := mat.DenseCopyOf(a.T()), mat.NewVecDense(n, nil)
		system.SetRow(n-1, slices.Repeat([]float64{1}, n))
		last.SetVec(n-1, 1)
		if err := mat.NewVecDense(n, m.want).SolveVec(system, last); err != nil {
			t.Fatal(err)
		}
		for _, method := range []Method{Elimination, Aggregation} {
			if _, off, err := m.solve(t, method); err != nil || off > 1e-9 {
				t.Errorf("%d states by %s: error %g: %v", n, method, off, err)
			}
		}
	}
}

func TestClosedClassesAreListed(t *testing.T) {
	m := newModel(6)
	for _, e := range [][2]int{{0, 1}, {0, 2}, {1, 4}, {4, 1}, {2, 0}, {2, 3}} {
		m.link(e[0], e[1], 1)
	}
	_, _, err := m.solve(t, "")
	if e, ok := errors.AsType[*ReducibleError](err); !ok || !slices.EqualFunc(e.Classes, [][]int{{1, 4}, {3}, {5}}, slices.Equal) {
		t.Errorf("got %#v", err)
	}
}

func BenchmarkStationary(b *testing.B) {
	for name, build := range map[string]func() *model{
		"bridge-2x50000":      func() *model { return bridged(2, 50_000, 1e-5) },
		"bottlenecks-20x5000": func() *model { return bridged(20, 5000, 1) },
		"wells-300x300":       func() *model { return metropolis(doubleWell(40), 300, 300) },
		"wells-50x50x50":      func() *model { return metropolis(doubleWell(40), 50, 50, 50) },
		"tandem-500":          func() *model { return tandem(500, [3]float64{1, 1.01, 1.02}) },
		"steep-tandem-500":    func() *model { return tandem(500, [3]float64{1, 2, 4}) },
	} {
		b.Run(name, func(b *testing.B) {
			m := build()
			for b.Loop() {
				res, off, err := m.solve(b, "")
				if err != nil || off > 1e-9 {
					b.Fatalf("error %g after %d cycles: %v", off, res.Cycles, err)
				}
				b.ReportMetric(float64(res.Cycles), "cycles")
				b.ReportMetric(1e9*off, "L1-error/1e-9")
			}
		})
	}
}

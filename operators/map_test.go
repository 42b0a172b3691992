package operators_test

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

type (
	realMap = operators.Map[float64]
	reader  = func(j int) float64
)

// forms gives a map by component, by block and by range, each with its reads and without.
func forms(m realMap) []realMap {
	block := m
	block.Component, block.Block = nil, func(dst []float64, components []int, x reader) {
		for k, i := range components {
			dst[k] = m.Component(i, x)
		}
	}
	ranged := m
	ranged.Component, ranged.Range = nil, func(dst []float64, first int, x []float64) {
		for k := range dst {
			dst[k] = m.Component(first+k, func(j int) float64 { return x[j] })
		}
	}
	all := []realMap{m, block, ranged, m, block, ranged}
	all[3].Reads, all[4].Reads, all[5].Reads = nil, nil, nil
	return all
}

// bratu is −u″ = λ exp u on the unit interval, with u = 0 at both ends.
func bratu(n int, lambda float64) (m realMap, source float64) {
	source = lambda / float64((n+1)*(n+1))
	neighbours := make([][]int, n)
	for i := range neighbours {
		neighbours[i] = slices.DeleteFunc([]int{i - 1, i + 1}, func(j int) bool { return j < 0 || j == n })
	}
	return realMap{Size: n, Reads: func(i int) []int { return neighbours[i] }, Component: func(i int, u reader) float64 {
		sum := source * math.Exp(u(i))
		for _, j := range neighbours[i] {
			sum += u(j)
		}
		return sum / 2
	}}, source
}

func TestBratuMatchesNewton(t *testing.T) {
	const n = 15
	m, source := bratu(n, 2)
	u := mat.NewVecDense(n, nil)
	for range 8 {
		jacobian, residual := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i := range n {
			if jacobian.Set(i, i, 2); i > 0 {
				jacobian.Set(i, i-1, -1)
				jacobian.Set(i-1, i, -1)
			}
		}
		residual.MulVec(jacobian, u)
		for i := range n {
			heat := source * math.Exp(u.AtVec(i))
			residual.SetVec(i, residual.AtVec(i)-heat)
			jacobian.Set(i, i, 2-heat)
		}
		if err := residual.SolveVec(jacobian, residual); err != nil {
			t.Fatal(err)
		}
		u.SubVec(u, residual)
	}
	eachSeed(t, 8, func(t *testing.T, rng *rand.Rand) {
		for _, form := range forms(m) {
			wantNear(t, solve(t, must(operators.FromMap(form)), anySettings(rng, n)).X, u.RawVector().Data, inf, 1e-7)
		}
	})

	// Beyond λ ≈ 3.5 there is no solution.
	m, _ = bratu(n, 5)
	if res, _ := solver.FixedPoint(t.Context(), must(operators.FromMap(m)), nil, nil); res.Status != solver.Diverged {
		t.Errorf("a runaway ends as %q", res.Status)
	}
}

func TestAContractionFactorBoundsTheError(t *testing.T) {
	const q = 0.999
	m := realMap{Size: 2, Component: func(i int, x reader) float64 { return q*x(1-i) + (1 - q) }}
	settings := &solver.Settings{Tolerance: 1e-4, Acceleration: solver.NoAcceleration}
	if res := solve(t, must(operators.FromMap(m)), settings); 1-res.X[0] < 1e-3 || res.ErrorBound != inf {
		t.Errorf("the step alone gave %v, with the bound %v", res.X, res.ErrorBound)
	}
	m.Contraction = q
	res := solve(t, must(operators.FromMap(m)), settings)
	wantNear(t, res.X, []float64{1, 1}, inf, min(res.ErrorBound, 1e-4))
}

func TestDampingTamesAMap(t *testing.T) {
	op := must(operators.FromMap(realMap{Size: 1, Component: func(_ int, x reader) float64 { return 2 - x(0) }}))
	wantError(t, errorOf(solver.FixedPoint(t.Context(), op, nil, nil)), "stalled")
	wantNear(t, solve(t, op, &solver.Settings{Omega: 0.5}).X, []float64{1}, inf, 1e-8)
}

func TestAFaultInAMapNamesTheComponent(t *testing.T) {
	ring := func(fault func(x reader) float64) realMap {
		return realMap{Size: 12, Reads: func(i int) []int { return []int{(i + 1) % 12} }, Component: func(i int, x reader) float64 {
			if i == 7 && x(8) > 1.5 && fault != nil { // not before the sweeps have begun
				return fault(x)
			}
			return 1 + x((i+1)%12)/2
		}}
	}
	for part, fault := range map[string]func(x reader) float64{
		"is NaN":        func(reader) float64 { return math.NaN() },
		"is +Inf":       func(reader) float64 { return inf },
		"panicked: EOF": func(reader) float64 { panic(io.EOF) },
		"read component 12, but there are only 12": func(x reader) float64 { return x(12) },
		"read component -1":                        func(x reader) float64 { return x(-1) },
		"read component 1, which its Reads do not": func(x reader) float64 {
			defer func() { _ = recover() }()
			return x(1)
		},
	} {
		for k, form := range forms(ring(fault)) {
			// A Range reads slices, so of its faults only bad values have a component.
			if form.Reads == nil && strings.Contains(part, "Reads") || form.Range != nil && !strings.HasPrefix(part, "is ") {
				continue
			}
			sys := start(t, must(operators.FromMap(form)), &solver.Settings{Blocks: 3})
			_, err := sys.Epoch().Wait(t.Context())
			wantError(t, err, part)
			wantError(t, err, "component 7")
			if !errors.Is(err, solver.ErrNotConverged) || errors.Is(err, io.EOF) != (part == "panicked: EOF") {
				t.Errorf("form %d wraps the wrong errors in %v", k, err)
			}
			mended := dynamic.Replace(must(operators.FromMap(ring(nil))))
			wantNear(t, settle(t, sys, mended).X(), slices.Repeat([]float64{2}, 12), inf, 1e-7)
		}
	}
}

func TestFaultsOfARange(t *testing.T) {
	for part, far := range map[string]int{"component 7 of the map is NaN, or reads a component that its Reads": 1, "range that begins at component 4": 12} {
		op := must(operators.FromMap(realMap{
			Size: 12, Reads: func(i int) []int { return []int{(i + 1) % 12} },
			Range: func(dst []float64, first int, x []float64) {
				for k := range dst {
					j := (first + k + 1) % 12
					if first+k == 7 {
						j = far
					}
					dst[k] = 1 + x[j]/2
				}
			},
		}))
		wantError(t, errorOf(solver.FixedPoint(t.Context(), op, nil, &solver.Settings{Blocks: 3})), part)
	}
}

// Even where the block has the value at hand, another layout would not.
func TestAnUndeclaredReadWithinABlock(t *testing.T) {
	op := must(operators.FromMap(realMap{Size: 4, Reads: func(int) []int { return nil }, Component: func(i int, x reader) float64 {
		if x(i) > 1.5 {
			return 1 + x(3-i)/2
		}
		return 1 + x(i)/2
	}}))
	wantError(t, errorOf(solver.FixedPoint(t.Context(), op, nil, nil)), "its Reads do not list")
}

func TestStatesOfOtherTypes(t *testing.T) {
	spiral := operators.Map[complex128]{
		Size: 3, Contraction: 0.5, Distance: func(a, b complex128) float64 { return cmplx.Abs(a - b) },
		Component: func(i int, z func(int) complex128) complex128 { return 1 + 0.5i*z((i+1)%3) },
	}
	if z := solve(t, must(operators.FromMap(spiral)), nil).X[0]; cmplx.Abs(z-1/(1-0.5i)) > 1e-8 {
		t.Errorf("z = %v", z)
	}

	// News that runs against the sweeps changes one node a sweep, and is no stall.
	const n = 700
	next := func(i int) []int { return []int{min(i+1, n-1)} }
	sys := start(t, must(operators.FromMap(operators.Map[bool]{
		Size: n, Reads: next, Component: func(i int, x func(int) bool) bool { return i == n-1 || x(i+1) },
	})), &solver.Settings{Schedule: solver.Sync, Method: solver.Jacobi})
	if x := settle(t, sys).X(); slices.Contains(x, false) {
		t.Error("the news did not reach all")
	}
	if x := settle(t, sys, dynamic.Leave(9)).X(); slices.Index(x, true) != 10 {
		t.Errorf("the news stops at %d", slices.Index(x, true))
	}
}

func TestInfiniteValuesMayStay(t *testing.T) {
	op := must(operators.FromMap(realMap{Size: 4, Bottom: inf, Component: func(i int, x reader) float64 {
		return []float64{x(1) + 1, x(2) + 1, 0, x(3)}[i]
	}}))
	if x := solve(t, op, nil).X; !slices.Equal(x, []float64{2, 1, 0, inf}) {
		t.Errorf("x = %v", x)
	}
}

func TestMapsReplay(t *testing.T) {
	m, _ := bratu(6, 1)
	eachSeed(t, 4, func(t *testing.T, rng *rand.Rand) {
		for _, form := range forms(m) {
			settings := anySettings(rng, 6)
			if settings.Tolerance = 1e-4; settings.Method == solver.Auto {
				settings.Omega = 0.9
			}
			wantReplay(t, must(operators.FromMap(form)), settings, sameNumber, dynamic.Leave(2), dynamic.Join(2))
		}
	})
}

func TestFromMapRefusesBadInput(t *testing.T) {
	zero := func(int, reader) float64 { return 0 }
	for part, m := range map[string]realMap{
		"Size is 0":                      {Component: zero},
		"exactly one":                    {Size: 1},
		"factor is 1":                    {Size: 1, Component: zero, Contraction: 1},
		"Bottom":                         {Size: 1, Component: zero, Bottom: math.NaN()},
		"list 2":                         {Size: 2, Component: zero, Reads: func(i int) []int { return []int{i + 1} }},
		"component 1 the Reads panicked": {Size: 2, Component: zero, Reads: func(i int) []int { return [][]int{nil}[i] }},
	} {
		wantError(t, errorOf(operators.FromMap(m)), part)
	}
	wantError(t, errorOf(operators.FromMap(operators.Map[int]{
		Size: 1, Contraction: 0.5, Component: func(int, func(int) int) int { return 0 },
	})), "needs a Distance")
}

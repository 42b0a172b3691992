package solver_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// hiddenBlock returns copies of a system in which x = (.5, .5, 0, 0) has a residual below
// 1e-8, and its solution.
func hiddenBlock(copies int) (a *sparse.CSR, b, want []float64) {
	const q = 0.999999996
	block := square(1, -.5, 0, 0, -.5, 1, 0, 0, 0, 0, 1, -q, 0, 0, -q, 1)
	for range copies {
		b, want = append(b, .25, .25, 1e-9, 1e-9), append(want, .5, .5, .25, .25)
	}
	return must(sparse.Kron(sparse.Identity(copies), block)), b, want
}

func TestAHiddenErrorIsFoundAtEverySize(t *testing.T) {
	for _, copies := range []int{1, 1000, 8000} {
		a, b, want := hiddenBlock(copies)
		for name, settings := range everyMethod {
			if copies > 1000 && testing.Short() {
				break
			}
			t.Run(name, func(t *testing.T) { expectClose(t, solve(t, a, b, nil, settings).X, want) })
		}
	}
}

func TestTheErrorToleranceTightensTheRule(t *testing.T) {
	a, b, want := hiddenBlock(20_000)
	res := solve(t, a, b, nil, solver.Settings{ErrorTolerance: 1e-11})
	if expectClose(t, res.X, want); !(0 < res.ErrorEstimate && res.ErrorEstimate <= 1e-11) {
		t.Errorf("the error is estimated at %g", res.ErrorEstimate)
	}
}

// bridgedChains returns the balance equations of two copies of a well-mixed Markov chain,
// with a slow bridge that leaves three quarters of the probability in the first.
func bridgedChains(states int) (a *sparse.CSR, b []float64) {
	n := 2 * states
	entries := sparse.NewTriplets(n, n)
	link := func(from, to int, rate float64) {
		for row, v := range map[int]float64{to: rate, from: -rate} {
			if row < n-1 && from != to {
				entries.Add(row, from, v)
			}
		}
	}
	for i := range n {
		for _, k := range []int{1, 7, 11} {
			link(i, i/states*states+(k*(i%states)+1)%states, 1)
		}
		entries.Add(n-1, i, 1)
	}
	link(0, states, 1e-5)
	link(states, 0, 3e-5)
	b = make([]float64, n)
	b[n-1] = 1
	return must(entries.CSR()), b
}

func TestBarelyLinkedChains(t *testing.T) {
	a, b := bridgedChains(1000)
	if share := floats.Sum(solve(t, a, b, nil, solver.Settings{}).X[:1000]); math.Abs(share-0.75) > 1e-6 {
		t.Errorf("the first chain holds %g", share)
	}
	if testing.Short() {
		return
	}
	a, b = bridgedChains(20_000)
	res, err := solver.Solve(t.Context(), a, b, nil)
	if share := floats.Sum(res.X[:20_000]); err != nil || math.Abs(share-0.75) > 1e-6 {
		t.Errorf("the first chain holds %g, with an estimated error of %g (%v)", share, res.ErrorEstimate, err)
	}
}

func TestAWarningComesWhenDigitsAreLost(t *testing.T) {
	hilbert := func(n int) (a *sparse.CSR, b []float64) {
		entries := make([]float64, n*n)
		for k := range entries {
			entries[k] = 1 / float64(1+k/n+k%n)
		}
		a = square(entries...)
		return a, times(a, floats.Span(make([]float64, n), 1, 1))
	}
	for _, method := range []solver.Method{solver.Auto, solver.Direct, solver.GMRES} {
		warnings := func(a *sparse.CSR, b []float64) int {
			return len(solve(t, a, b, nil, solver.Settings{Method: method}).Warnings)
		}
		if warnings(square(1, 2, 3, 4, 5, 6, 7, 8, 9), []float64{6, 6, 6}) == 0 || warnings(hilbert(12)) == 0 {
			t.Errorf("%s: no warning", method)
		}
		if warnings(hilbert(6))+warnings(square(1e30, 1, 1, 2), []float64{1e30, 1}) > 0 {
			t.Errorf("%s: a false warning", method)
		}
	}
}

// neumann returns the Laplacian of a square grid with no boundary values.
func neumann(side int) *sparse.CSR {
	ends := make([]float64, side)
	ends[0], ends[side-1] = 1, 1
	line, identity := must(sparse.Add(1, chain(side, 2), -1, must(sparse.Diagonal(ends)))), sparse.Identity(side)
	return must(sparse.Add(1, must(sparse.Kron(line, identity)), 1, must(sparse.Kron(identity, line))))
}

func TestANearlyCompatibleNeumannProblem(t *testing.T) {
	for _, side := range []int{100, 160} {
		a, b := neumann(side), make([]float64, side*side)
		for i := range b {
			b[i] = math.Sin(float64(i * i))
		}
		floats.AddConst(1e-9-floats.Sum(b)/float64(len(b)), b)
		for _, settings := range []solver.Settings{{}, {Method: solver.Direct}, {Precond: solver.AMG}} {
			res := solve(t, a, b, nil, settings)
			if mean := floats.Sum(res.X) / float64(len(b)); math.Abs(mean) > 1e-12 || len(res.Warnings) > 0 {
				t.Errorf("%s: x has a mean of %g, with warnings %q", res.Why, mean, res.Warnings)
			}
		}
		floats.AddConst(1e-3, b)
		_, err := solver.Solve(t.Context(), a, b, nil)
		if expectError(t, err, "outside its range by 1.4e-03"); !errors.Is(err, solver.ErrSingular) {
			t.Errorf("%v is not ErrSingular", err)
		}
	}
}

func TestErrorsTellWhatIsWrongWithAMatrix(t *testing.T) {
	cg := &solver.Settings{Method: solver.CG, Precond: solver.NoPrecond}
	for want, c := range map[error]struct {
		a        mat.Matrix
		settings *solver.Settings
	}{
		solver.ErrSingular:     {square(1, 2, 3, 4, 5, 6, 7, 8, 9), &solver.Settings{Method: solver.Direct}},
		solver.ErrNotSymmetric: {square(4, 1, 0, -2, 5, 0, 0, 0, 1), cg},
		solver.ErrNotDefinite:  {square(1, 0, 0, 0, -1, 0, 0, 0, 3), cg},
	} {
		if _, err := solver.Solve(t.Context(), c.a, []float64{1, 3, 1}, c.settings); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestTheAbsoluteToleranceEndsASolveEarly(t *testing.T) {
	a, b := chain(2000, 2.01), wave(2000)
	for name, settings := range everyMethod {
		settings.Tolerance, settings.AbsoluteTolerance = 1e-30, 1e-3
		res, err := solver.Solve(t.Context(), a, b, &settings)
		if err != nil || floats.Distance(times(a, res.X), b, 2) > 1e-3 {
			t.Errorf("%s: %v", name, err)
		}
	}
}

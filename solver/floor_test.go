package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// These systems are so ill conditioned that rounding decides their residual or their pivots.

func planeLaplacian(side int) *sparse.CSR {
	line, identity := chain(side, 2), sparse.Identity(side)
	return must(sparse.Add(1, must(sparse.Kron(line, identity)), 1, must(sparse.Kron(identity, line))))
}

func TestACantileverConvergesAtTheRoundingFloor(t *testing.T) {
	const elements, h = 200, 1.0 / 200
	stiffness := [4][4]float64{{12, 6 * h, -12, 6 * h}, {6 * h, 4 * h * h, -6 * h, 2 * h * h}, {-12, -6 * h, 12, -6 * h}, {6 * h, 2 * h * h, -6 * h, 4 * h * h}}
	entries, load := sparse.NewTriplets(2*elements, 2*elements), make([]float64, 2*elements)
	for e := range elements {
		for r, row := range stiffness {
			for c, v := range row {
				if i, j := 2*e-2+r, 2*e-2+c; min(i, j) >= 0 {
					entries.Add(i, j, v/(h*h*h))
				}
			}
		}
	}
	load[2*elements-2] = 1
	for name, settings := range map[string]*solver.Settings{"default": nil, "typed": {Tolerance: 1e-8}, "cg": {Method: solver.CG}} {
		res, err := solver.Solve(t.Context(), entries, load, settings)
		if tip := res.X[2*elements-2]; err != nil || math.Abs(3*tip-1) > 1e-5 || len(res.Warnings) > 0 { // the tip of a beam moves by L³/3EI
			t.Errorf("%s: the tip moves by %v, with warnings %q: %v", name, tip, res.Warnings, err)
		}
	}
}

func TestAPlateAndANearResonanceConverge(t *testing.T) {
	side := 200
	if testing.Short() {
		side = 40
	}
	l, ones := planeLaplacian(side), slices.Repeat([]float64{1}, side*side)
	tight := solver.Settings{Method: solver.Direct}
	want := must(solver.Solve(t.Context(), l, must(solver.Solve(t.Context(), l, ones, &tight)).X, &tight)).X
	plate := must(solver.Solve(t.Context(), must(sparse.Mul(l, l)), ones, nil))
	if miss := floats.Distance(plate.X, want, math.Inf(1)) / floats.Max(want); miss > 1e-6 {
		t.Errorf("the plate has an error of %g after %s", miss, plate.Why)
	}

	const smaller = 100
	lowest := 4 - 4*math.Cos(math.Pi/(smaller+1))
	resonant := must(sparse.Add(1, planeLaplacian(smaller), -lowest*(1+1e-5), sparse.Identity(smaller*smaller)))
	b := slices.Repeat([]float64{1}, smaller*smaller)
	expectAnswer(t, resonant, b, must(solver.Solve(t.Context(), resonant, b, nil)))
}

// The chain's condition number is near 1/ε, and yet refinement finds the probabilities.
func TestAbsorptionThroughRareMovesConverges(t *testing.T) {
	const clusters, states, rare = 40, 500, 0x1p-27
	n, random := clusters*states, rand.New(rand.NewPCG(1, 2))
	rates, exits := sparse.NewTriplets(n, n), make([]float64, n)
	move := func(from, to int, rate float64) {
		rates.Add(from, from, rate)
		rates.Add(from, to, -rate)
	}
	for i := range n {
		first := i / states * states
		move(i, first+(i+1)%states, 1)
		move(i, first+random.IntN(states), 2)
		if i == first && i > 0 {
			move(i, i-1, rare)
			move(i-2, i+1, rare)
		}
	}
	var total []float64
	rates.Add(3, 3, rare)
	rates.Add(n-1, n-1, rare)
	for _, exit := range []int{3, n - 1} {
		clear(exits)
		exits[exit] = rare
		x := must(solver.Solve(t.Context(), rates, exits, nil)).X
		if total == nil {
			total = x
		} else {
			floats.Add(total, x)
		}
	}
	if least, most := floats.Min(total), floats.Max(total); least < 1-1e-6 || most > 1+1e-6 {
		t.Errorf("the probabilities of the two exits add up to between %v and %v", least, most)
	}
}

// Many clusters of this grid hang on their grounds of 1e-12 alone. Their pivots are tiny, and yet true.
func TestTinyGroundsAreNotTakenForNone(t *testing.T) {
	side, random := 200, rand.New(rand.NewPCG(1, 2))
	if testing.Short() {
		side = 50
	}
	n := side * side
	entries, x := sparse.NewTriplets(n, n), make([]float64, n)
	for i := range n {
		entries.Add(i, i, 1e-12)
		x[i] = 0.5 + random.Float64()
		for _, j := range []int{i + 1, i + side} {
			if conductance := 1e-3 * math.Pow(3e4, random.Float64()); j < n && (j > i+1 || j%side > 0) && random.Float64() > 0.3 {
				entries.Add(i, i, conductance)
				entries.Add(j, j, conductance)
				entries.Add(i, j, -conductance)
				entries.Add(j, i, -conductance)
			}
		}
	}
	a := must(entries.CSR())
	res := solve(t, a, times(a, x), nil, solver.Settings{})
	// Rounding b moves a cluster by about ε·30/1e-12.
	if miss := floats.Distance(res.X, x, math.Inf(1)); miss > 1e-2 || len(res.Warnings) > 0 {
		t.Errorf("the error is %g after %s, with warnings %q", miss, res.Why, res.Warnings)
	}
}

func TestAWeakGroundDecidesTheLevel(t *testing.T) {
	side := 28
	if testing.Short() {
		side = 10
	}
	ends := make([]float64, side)
	ends[0], ends[side-1] = 1, 1
	line, n := must(sparse.Add(1, chain(side, 2), -1, must(sparse.Diagonal(ends)))), side*side*side
	entries := sparse.NewTriplets(n, n)
	must(sparse.Kron(neumann(side), sparse.Identity(side))).DoNonZero(entries.Add)
	must(sparse.Kron(sparse.Identity(side*side), line)).DoNonZero(entries.Add)
	entries.Add(0, 0, 0x1p-27)
	b := make([]float64, n)
	b[n/3], b[n-1] = 1, -1
	if x := solve(t, must(entries.CSR()), b, nil, solver.Settings{}).X; math.Abs(x[0]) > 1e-6*floats.Norm(x, math.Inf(1)) {
		t.Errorf("the grounded node is at %g", x[0])
	}
}

func TestSingularSystemsWithNoSolutionStillFail(t *testing.T) {
	for seed := range uint64(150) {
		// The last row is a combination of others, and its right-hand side is not.
		random := rand.New(rand.NewPCG(seed, 3))
		n := 3 + random.IntN(60)
		entries, b := sparse.NewTriplets(n, n), wave(n)
		b[n-1] = 1
		for i := range n - 1 {
			weight := float64(random.IntN(3)) / 7
			b[n-1] += weight * b[i]
			for _, j := range []int{i, i + 1, random.IntN(n)} {
				v := random.NormFloat64()
				entries.Add(i, j, v)
				entries.Add(n-1, j, weight*v)
			}
		}
		if res, err := solver.Solve(t.Context(), entries, b, nil); !errors.Is(err, solver.ErrSingular) {
			t.Errorf("seed %d: %s with a residual of %g: %v", seed, res.Status, res.Residual, err)
		}
	}
}

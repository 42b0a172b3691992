package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A realMatrix is one of the public collections, with what is known of it.
type realMatrix struct {
	*sparse.CSR
	name     string
	radius   float64 // of |I − D⁻¹A|, or -1 if a diagonal entry is zero
	solvable bool    // by SuperLU
}

// rightHandSides are A·1, and A·x for x uniform in [0.5, 1.5].
func (m realMatrix) rightHandSides() [][]float64 {
	n, _ := m.Dims()
	x, rng := make([]float64, n), rand.New(rand.NewPCG(1, 2))
	for i := range x {
		x[i] = 0.5 + rng.Float64()
	}
	return [][]float64{times(m.CSR, slices.Repeat([]float64{1}, n)), times(m.CSR, x)}
}

// singularMatrices are those on which SuperLU fails too, unless b is in their range.
var singularMatrices = strings.Fields("anisotropic3d7816 poisson4009")

func TestRealMatrices(t *testing.T) {
	table := must(os.ReadFile(testenv.Shared(t, "data", "matrices.tsv")))
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		m := realMatrix{name: fields[0], radius: -1, solvable: fields[5] == "yes"}
		if m.name == "young1c" || testing.Short() && must(strconv.Atoi(fields[2])) > 5000 { // complex, or large
			continue
		}
		if fields[4] != "-" {
			m.radius = must(strconv.ParseFloat(fields[4], 64))
		}
		m.CSR = must(matfile.ReadMatrix(testenv.Shared(t, "data", "matrices", m.name+".mtx")))
		t.Run(m.name+"/no flags", m.solveWithNoFlags)
		t.Run(m.name+"/gauss-seidel", m.relax)
	}
}

func (m realMatrix) solveWithNoFlags(t *testing.T) {
	n, _ := m.Dims()
	for k, b := range append(m.rightHandSides(), slices.Repeat([]float64{1}, n), wave(n)) {
		res, err := solver.Solve(t.Context(), m.CSR, b, nil)
		mayHaveNoSolution := k != 1 && slices.Contains(singularMatrices, m.name) && errors.Is(err, solver.ErrSingular)
		if err != nil && m.solvable && !mayHaveNoSolution {
			t.Errorf("right-hand side %d: %v", k, err)
		}
		if err == nil {
			expectAnswer(t, m.CSR, b, res)
		}
	}
}

// expectAnswer checks that the residual is small, or no more than the rounding of its terms.
func expectAnswer(t *testing.T, a *sparse.CSR, b []float64, res *solver.Result[float64]) {
	t.Helper()
	terms := make([]float64, len(b))
	a.DoNonZero(func(i, j int, v float64) { terms[i] += math.Abs(v * res.X[j]) })
	if plain, _ := residuals(a, b, res.X); !(plain <= 1.001e-8+1e-14*floats.Norm(terms, 2)/floats.Norm(b, 2)) {
		t.Errorf("%s leaves a residual of %g", res.Why, plain)
	}
}

func TestLargerRealMatricesAreAccurate(t *testing.T) {
	if testing.Short() {
		t.Skip("large")
	}
	wang := must(matfile.ReadMatrix(testenv.Shared(t, "data", "larger", "wang4.mat")))
	n, _ := wang.Dims()
	ones := slices.Repeat([]float64{1}, n)
	if miss := floats.Distance(solve(t, wang, times(wang, ones), nil, solver.Settings{}).X, ones, math.Inf(1)); miss > 1e-6 {
		t.Errorf("wang4 has an error of %g", miss)
	}
	bloweya := must(matfile.ReadMatrix(testenv.Shared(t, "data", "larger", "bloweya.mtx.gz")))
	n, _ = bloweya.Dims()
	for _, b := range [][]float64{slices.Repeat([]float64{1}, n), wave(n)} {
		expectAnswer(t, bloweya, b, must(solver.Solve(t.Context(), bloweya, b, nil)))
	}
}

func (m realMatrix) relax(t *testing.T) {
	s, sides := solver.Settings{Method: solver.GaussSeidel}, m.rightHandSides()
	if slices.Contains(strings.Fields("Pd Trefethen_500 add32 arc130 bcsstm25 jpwh_991 pts5ldd03 orsirr_2 685_bus"), m.name) {
		for _, b := range sides {
			solve(t, m.CSR, b, nil, s)
		}
		return
	}
	s.MaxIterations = 20_000_000 / m.NNZ()
	res, err := solver.Solve(t.Context(), m.CSR, sides[1], &s)
	if m.radius < 0 {
		expectError(t, err, "zero in row")
		return
	}
	expectHonest(t, m.CSR, sides[1], 1e-8, res, err)
	// Below 1 it converges under every schedule.
	if m.radius < 1 && (res.Status == solver.Diverged || res.Status == solver.Stalled) {
		t.Errorf("the radius is %v, and yet: %v", m.radius, err)
	}
}

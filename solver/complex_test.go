package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// complexProblem returns a sparse matrix with the given diagonal and with mirror(aᵢⱼ) at
// (j, i), a random x, and b = Ax.
func complexProblem(rng *rand.Rand, n int, diagonal complex128, mirror func(complex128) complex128) (a *mat.CDense, x, b []complex128) {
	a, x, b = mat.NewCDense(n, n, nil), make([]complex128, n), make([]complex128, n)
	for i := range n {
		x[i] = complex(rng.NormFloat64(), rng.NormFloat64())
		j, v := rng.IntN(n), complex(rng.Float64()-0.5, rng.Float64()-0.5)
		a.Set(i, j, v)
		a.Set(j, i, mirror(v))
	}
	for i := range n {
		a.Set(i, i, diagonal)
		for j := range n {
			b[i] += a.At(i, j) * x[j]
		}
	}
	return a, x, b
}

func TestComplexSystemsOfEveryKind(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 9))
	same, other := func(v complex128) complex128 { return v }, func(v complex128) complex128 { return 1i * v }
	const n = 40
	owners := make([]int, n)
	owners[3], owners[7] = 1, 1
	partition, err := blockpart.Assign(owners)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		diagonal complex128
		mirror   func(complex128) complex128
		settings solver.Settings
	}{
		"general":                      {4 + 1i, other, solver.Settings{}},
		"an imaginary diagonal":        {4i, other, solver.Settings{}},
		"symmetric":                    {-1 + 4i, same, solver.Settings{}},
		"symmetric, by GMRES":          {4 + 1i, same, solver.Settings{Method: solver.GMRES, Precond: solver.NoPrecond}},
		"Hermitian, by CG":             {4, cmplx.Conj, solver.Settings{Method: solver.CG}},
		"relaxed on a given partition": {6 + 1i, same, solver.Settings{Method: solver.GaussSeidel, Partition: partition}},
	} {
		a, x, b := complexProblem(rng, n, c.diagonal, c.mirror)
		c.settings.Tolerance = 1e-12
		res, err := solver.SolveComplex(t.Context(), a, b, nil, &c.settings)
		if err != nil || !cmplxs.EqualApprox(res.X, x, 1e-9) {
			t.Fatalf("%s: the answer is wrong (%v)", name, err)
		}
		prepared, err := solver.PrepareComplex(t.Context(), a, &c.settings)
		if err != nil {
			t.Fatal(err)
		}
		if res, err := prepared.Solve(t.Context(), b, x); err != nil || res.Iterations != 0 {
			t.Errorf("%s: starting from the answer gives %+v, %v", name, res, err)
		}
		cmplxs.Scale(2i, b)
		cmplxs.Scale(2i, x)
		if res, err := prepared.Solve(t.Context(), b, nil); err != nil || !cmplxs.EqualApprox(res.X, x, 1e-9) {
			t.Errorf("%s: the answer for a second right-hand side is wrong (%v)", name, err)
		}
		a, x, b = complexProblem(rng, n, c.diagonal, c.mirror)
		if prepared.Update(t.Context(), a) != nil || prepared.Update(t.Context(), a.Slice(0, 2, 0, 2)) == nil {
			t.Errorf("%s: an update must take a matrix of the same size, and no other", name)
		}
		if res, err := prepared.Solve(t.Context(), b, nil); err != nil || !cmplxs.EqualApprox(res.X, x, 1e-9) {
			t.Errorf("%s: the answer for a second matrix is wrong (%v)", name, err)
		}
		prepared.Close()
	}
}

func TestComplexFaults(t *testing.T) {
	a, b := mat.NewCDense(2, 2, []complex128{1, 1, 1i, 0}), []complex128{1, 1}
	if _, err := solver.SolveComplex(t.Context(), a, b, nil, &solver.Settings{Method: solver.Jacobi}); err == nil {
		t.Errorf("a zero on the diagonal of row 1 gives %v", err)
	}
	for name, vectors := range map[string][2][]complex128{"short b": {b[:1], nil}, "short x0": {b, b[:1]}, "NaN": {{1, complex(0, math.NaN())}, nil}} {
		if res, err := solver.SolveComplex(t.Context(), a, vectors[0], vectors[1], nil); res != nil || err == nil {
			t.Errorf("%s gives %v, %v", name, res, err)
		}
	}
	singular := mat.NewCDense(2, 2, []complex128{1, 1i, 1i, -1})
	if res, err := solver.SolveComplex(t.Context(), singular, b, nil, nil); res == nil || !errors.Is(err, solver.ErrNotConverged) {
		t.Errorf("a system with no solution gives %v, %v", res, err)
	}
}

func TestPublicComplexMatrices(t *testing.T) {
	names := []string{"matrices/young1c.mtx", "larger/conf5_0-4x4-18.mat"}
	if testing.Short() {
		names = names[:1]
	}
	for _, name := range names {
		a, err := matfile.ReadComplexMatrix(testenv.Shared(t, "data", name))
		if err != nil {
			t.Fatal(err)
		}
		n, _ := a.Dims()
		b, ax := cmplxs.Span(make([]complex128, n), 1, 2i), make([]complex128, n)
		res, err := solver.SolveComplex(t.Context(), a, b, nil, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if a.MulVec(ax, res.X); cmplxs.Distance(ax, b, 2) > 1.001e-8*cmplxs.Norm(b, 2) {
			t.Errorf("%s: the residual is above the tolerance", name)
		}
	}
}

// A resistor of 1 Ω joins two nodes, and a capacitor of admittance i grounds each. A
// current of 1 A enters the first.
func ExampleSolveComplex() {
	conductance := mat.NewDense(2, 2, []float64{1, -1, -1, 1})
	admittance, _ := sparse.NewComplex(conductance, sparse.Identity(2))
	res, err := solver.SolveComplex(context.Background(), admittance, []complex128{1, 0}, nil, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.2f\n", res.X)
	// Output: [(0.20-0.60i) (-0.20-0.40i)]
}

package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func ExampleLeastSquares() {
	// The line x₀ + x₁t through four points, of which the last is the least sure.
	a := mat.NewDense(4, 2, []float64{1, 0, 1, 1, 1, 2, 1, 3})
	b := []float64{1, 3, 5, 9}
	fit, err := solver.LeastSquares(context.Background(), a, b, &solver.Objective{Weights: []float64{1, 1, 1, 0.1}}, nil)
	if err != nil {
		panic(err)
	}
	fmt.Printf("x = %.3f, rank %d, residual %.3f\n", fit.X, fit.Rank, fit.ResidualNorm)
	// Output: x = [0.892 2.162], rank 2, residual 0.569
}

// bySVD returns the solution of least norm and the rank, from gonum's dense SVD.
func bySVD(a mat.Matrix, b []float64, objective solver.Objective) ([]float64, int) {
	rows, cols := a.Dims()
	stacked, rhs := mat.NewDense(rows+cols, cols, nil), mat.NewVecDense(rows+cols, nil)
	for i := range rows {
		root := 1.0
		if objective.Weights != nil {
			root = math.Sqrt(objective.Weights[i])
		}
		rhs.SetVec(i, root*b[i])
		for j := range cols {
			stacked.Set(i, j, root*a.At(i, j))
			stacked.Set(rows+j, j, objective.Damping)
		}
	}
	var svd mat.SVD
	svd.Factorize(stacked, mat.SVDThin)
	x, rank := mat.NewVecDense(cols, nil), svd.Rank(1e-13)
	if rank > 0 {
		svd.SolveVecTo(x, rhs, rank)
	}
	return x.RawVector().Data, rank
}

func fitError(x, want []float64) float64 {
	return floats.Distance(x, want, math.Inf(1)) / max(floats.Norm(want, math.Inf(1)), 1e-300)
}

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// measurements returns a matrix with so many random entries in each row.
func measurements(random *rand.Rand, rows, cols, perRow int) *mat.Dense {
	a := mat.NewDense(rows, cols, nil)
	for i := range rows {
		for range perRow {
			a.Set(i, random.IntN(cols), random.NormFloat64())
		}
	}
	return a
}

// awkwardProblem has any shape, and by chance empty, repeated, dense and badly scaled rows and columns.
func awkwardProblem(random *rand.Rand) (a mat.Matrix, b []float64, objective solver.Objective) {
	rows, cols := 1+random.IntN(90), 1+random.IntN(60)
	dense := measurements(random, rows, cols, 1+random.IntN(4))
	if random.IntN(3) == 0 {
		dense.SetRow(random.IntN(rows), normals(random, cols))
	}
	for range random.IntN(2) * random.IntN(cols) {
		sum := floats.AddScaledTo(make([]float64, rows), mat.Col(nil, random.IntN(cols), dense), 0.5, mat.Col(nil, random.IntN(cols), dense))
		dense.SetCol(random.IntN(cols), sum)
	}
	for range random.IntN(2) * 3 {
		j := random.IntN(cols)
		dense.SetCol(j, floats.ScaleTo(make([]float64, rows), math.Pow(10, 2*random.Float64()), mat.Col(nil, j, dense)))
	}
	a = dense
	if random.IntN(2) == 0 {
		a, rows = dense.T(), cols
	}
	for range random.IntN(2) * rows {
		objective.Weights = append(objective.Weights, float64(random.IntN(8))*random.Float64())
	}
	if random.IntN(4) == 0 {
		objective.Damping = math.Pow(10, -2*random.Float64())
	}
	return a, normals(random, rows), objective
}

func TestLeastSquaresAgreesWithTheSVD(t *testing.T) {
	for seed := range uint64(150) {
		a, b, objective := awkwardProblem(rand.New(rand.NewPCG(seed, 0)))
		want, rank := bySVD(a, b, objective)
		if objective.Damping > 0 {
			rank = -1
		}
		for _, method := range []solver.Method{solver.Auto, solver.CG} {
			fit, err := solver.LeastSquares(t.Context(), a, b, &objective, &solver.Settings{Method: method})
			if err != nil {
				t.Errorf("seed %d, %s: %v", seed, method, err)
				continue
			}
			if e := fitError(fit.X, want); !(e <= 1e-6) || fit.Rank != rank && (method == solver.Auto || fit.Rank != -1) {
				t.Errorf("seed %d, %s: error %.1e, rank %d for %d (%s)", seed, method, e, fit.Rank, rank, fit.Why)
			}
			if deficient := rank >= 0 && rank < min(a.Dims()); deficient != (len(fit.Warnings) > 0) {
				t.Errorf("seed %d, %s: rank %d, with the warnings %q", seed, method, rank, fit.Warnings)
			}
		}
	}
}

func vandermonde(points, degree int) *mat.Dense {
	a := mat.NewDense(points, degree+1, nil)
	a.Apply(func(i, j int, _ float64) float64 { return math.Pow(float64(i)/float64(points-1), float64(j)) }, a)
	return a
}

// Whole numbers make A and b exact, so that the true coefficients are known. The residual is a
// high difference, which is orthogonal to every polynomial of the fit.
func TestPolynomialFitsAreAsAccurateAsQR(t *testing.T) {
	const points = 17
	for degree := 2; degree <= 12; degree++ {
		a, want := vandermonde(points, degree), slices.Repeat([]float64{1}, degree+1)
		for _, residual := range []float64{0, 0x1p-14} {
			b := mat.NewVecDense(points, nil)
			b.MulVec(a, mat.NewVecDense(degree+1, want))
			for i, binomial := 0, 1.0; i < points; i++ {
				b.SetVec(i, b.AtVec(i)+residual*binomial)
				binomial = -binomial * float64(points-1-i) / float64(i+1)
			}
			var byQR mat.VecDense
			if err := byQR.SolveVec(a, b); err != nil {
				t.Fatal(err)
			}
			fit, err := solver.LeastSquares(t.Context(), a, b.RawVector().Data, nil, nil)
			if err != nil {
				t.Fatalf("degree %d: %v", degree, err)
			}
			got, qr := fitError(fit.X, want), fitError(byQR.RawVector().Data, want)
			if got > 10*max(qr, 0x1p-52) || fit.Rank != degree+1 {
				t.Errorf("degree %d, residual %g: error %.1e against QR's %.1e, rank %d", degree, residual, got, qr, fit.Rank)
			}
		}
	}
}

func TestIllConditionedFitsOfEitherShapeAndRank(t *testing.T) {
	for _, degree := range []int{9, 13} { // conditions of 4e6 and 4e9
		full := vandermonde(300, degree)
		var repeated mat.Dense
		repeated.Augment(full, full.Slice(0, 300, 2, 4))
		for k, a := range []mat.Matrix{full, full.T(), &repeated, repeated.T()} {
			rows, cols := a.Dims()
			b := mat.NewVecDense(rows, nil)
			b.MulVec(a, mat.NewVecDense(cols, normals(rand.New(rand.NewPCG(1, 0)), cols)))
			want, rank := bySVD(a, b.RawVector().Data, solver.Objective{})
			fit, err := solver.LeastSquares(t.Context(), a, b.RawVector().Data, nil, nil)
			if err != nil {
				t.Fatalf("degree %d, matrix %d: %v", degree, k, err)
			}
			if e := fitError(fit.X, want); e > 1e-14*mat.Cond(full, 2) || fit.Rank != rank {
				t.Errorf("degree %d, matrix %d: error %.1e, rank %d for %d", degree, k, e, fit.Rank, rank)
			}
		}
	}
}

func TestLeastSquaresAtExtremeScales(t *testing.T) {
	for _, scale := range [][2]float64{{1e200, 1e200}, {1e-200, 1e-200}, {1e-100, 1e100}, {1, 0}, {0, 1}} {
		tall := mat.NewDense(3, 2, []float64{scale[0], 0, 0, scale[0], scale[0], scale[0]})
		for _, c := range []struct {
			a       mat.Matrix
			b, want []float64
		}{{tall, []float64{0, 1, 4}, []float64{1, 2}}, {tall.T(), []float64{4, 5}, []float64{1, 2, 3}}} {
			floats.Scale(scale[1], c.b)
			if scale[0] == 0 {
				clear(c.want)
			} else {
				floats.Scale(scale[1]/scale[0], c.want)
			}
			fit, err := solver.LeastSquares(t.Context(), c.a, c.b, nil, nil)
			if err != nil || !(fitError(fit.X, c.want) <= 1e-14) {
				t.Errorf("scales %v: %+v, %v", scale, fit, err)
			}
		}
	}
}

func TestLeastSquaresRefusesBadInput(t *testing.T) {
	a, b := vandermonde(3, 1), []float64{1, 2, 3}
	for want, c := range map[string]struct {
		b         []float64
		objective solver.Objective
		settings  solver.Settings
	}{
		"has 2 elements, but the matrix has 3 rows": {b: b[:2]},
		"element 1 of the right-hand side is NaN":   {b: []float64{0, math.NaN(), 0}},
		"2 weights":             {b: b, objective: solver.Objective{Weights: b[:2]}},
		"weight of row 2 is -1": {b: b, objective: solver.Objective{Weights: []float64{1, 1, -1}}},
		"damping is -1":         {b: b, objective: solver.Objective{Damping: -1}},
		"auto, direct or cg":    {b: b, settings: solver.Settings{Method: solver.Jacobi}},
		"factors":               {b: b, settings: solver.Settings{Method: solver.Direct, MemoryLimit: 8}},
	} {
		fit, err := solver.LeastSquares(t.Context(), a, c.b, &c.objective, &c.settings)
		if fit != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestLeastSquaresKeepsItsLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	a, b := measurements(random, 200, 50, 3), normals(random, 200)
	want, _ := bySVD(a, b, solver.Objective{})
	fit, err := solver.LeastSquares(t.Context(), a, b, nil, &solver.Settings{MemoryLimit: 100})
	if err != nil || fit.Method != solver.CG || fitError(fit.X, want) > 1e-8 {
		t.Errorf("without room for factors: %+v, %v", fit, err)
	}
	fit, err = solver.LeastSquares(t.Context(), a, b, nil, &solver.Settings{Method: solver.CG, MaxIterations: 2})
	if !errors.Is(err, solver.ErrNotConverged) || fit.Status != solver.IterationLimit {
		t.Errorf("with two iterations: %+v, %v", fit, err)
	}
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	fit, err = solver.LeastSquares(canceled, a, b, nil, nil)
	if !errors.Is(err, context.Canceled) || fit.Status != solver.Canceled {
		t.Errorf("canceled: %+v, %v", fit, err)
	}
}

func TestPreparedLeastSquaresFollowsChanges(t *testing.T) {
	for seed := range uint64(25) {
		random := rand.New(rand.NewPCG(seed, 1))
		start, b, objective := awkwardProblem(random)
		a := mat.DenseCopyOf(start)
		rows, cols := a.Dims()
		objective.Weights = slices.Repeat([]float64{1}, rows)
		p, err := solver.PrepareLeastSquares(t.Context(), a, &objective, nil)
		if err != nil {
			t.Fatal(err)
		}
		for step := range 5 {
			objective.Weights[random.IntN(rows)] = float64(random.IntN(3))
			a.Set(random.IntN(rows), random.IntN(cols), float64(random.IntN(3)))
			if err := p.Update(t.Context(), a, &objective); err != nil {
				t.Fatal(err)
			}
			want, rank := bySVD(a, b, objective)
			fit, err := p.Solve(t.Context(), b)
			if err != nil || fitError(fit.X, want) > 1e-6 || objective.Damping == 0 && fit.Rank != rank {
				t.Errorf("seed %d, step %d: error %.1e, rank %d for %d, %v", seed, step, fitError(fit.X, want), fit.Rank, rank, err)
			}
		}
		p.Close()
		if _, err := p.Solve(t.Context(), b); err == nil {
			t.Error("a closed matrix was solved with")
		}
	}
}

func TestComplexLeastSquares(t *testing.T) {
	// The second column is i times the first, so x₀ + i·x₁ is the weighted mean of b, and x has equal parts.
	a := mat.NewCDense(3, 2, []complex128{1, 1i, 1, 1i, 1, 1i})
	fit, err := solver.LeastSquaresComplex(t.Context(), a, []complex128{4, 8i, 7}, &solver.Objective{Weights: []float64{1, 1, 0}}, nil)
	if err != nil || cmplx.Abs(fit.X[0]-(1+2i)) > 1e-12 || cmplx.Abs(fit.X[1]-(2-1i)) > 1e-12 || fit.Rank != 1 {
		t.Errorf("%+v, %v", fit, err)
	}
}

// The ranks are LAPACK's: by the SVD, or for the two largest by pivoted Cholesky.
var publicRectangular = map[string]int{"Maragal_3": 613, "abtaha2": 331, "gemat1": 4929, "illc1850": 712, "lp_dfl001": 6058}

func readTall(t testing.TB, name string) (tall, wide *sparse.CSR) {
	tall, err := matfile.ReadMatrix(testenv.Shared(t, "data", "rectangular", name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	wide, _ = sparse.Transpose(tall)
	if rows, cols := tall.Dims(); rows < cols {
		return wide, tall
	}
	return tall, wide
}

// With x in the range of Aᵀ, the solution of least norm for b = Ax is x. The pseudoinverses of A
// and Aᵀ are also each other's transposes, which tests right-hand sides that no x fits.
func TestPublicLeastSquaresProblems(t *testing.T) {
	if testing.Short() {
		t.Skip("large")
	}
	for name, rank := range publicRectangular {
		tall, wide := readTall(t, name)
		random := rand.New(rand.NewPCG(3, 0))
		var rhs, answers [2][]float64
		for k, a := range []*sparse.CSR{tall, wide} {
			rows, _ := a.Dims()
			p, err := solver.PrepareLeastSquares(t.Context(), a, nil, nil)
			if err != nil {
				t.Fatal(name, err)
			}
			var x, b mat.VecDense
			rhs[k] = normals(random, rows)
			a.MulVecTo(&x, true, mat.NewVecDense(rows, rhs[k]))
			a.MulVecTo(&b, false, &x)
			fit, err := p.Solve(t.Context(), b.RawVector().Data)
			if e := fitError(fit.X, x.RawVector().Data); err != nil || e > 1e-8 || fit.Rank != rank {
				t.Errorf("%s, %d rows: error %.1e, rank %d, %v", name, rows, e, fit.Rank, err)
			}
			if fit, err = p.Solve(t.Context(), rhs[k]); err != nil {
				t.Errorf("%s, %d rows: %v", name, rows, err)
			}
			answers[k] = fit.X
			p.Close()
		}
		if left, right := floats.Dot(rhs[1], answers[0]), floats.Dot(rhs[0], answers[1]); math.Abs(left-right) > 1e-8*math.Abs(left) {
			t.Errorf("%s: cᵀA⁺b is %v by A, and %v by Aᵀ", name, left, right)
		}
	}
}

func BenchmarkLeastSquares(b *testing.B) {
	for name := range publicRectangular {
		b.Run(name, func(b *testing.B) {
			a, _ := readTall(b, name)
			rows, _ := a.Dims()
			rhs := normals(rand.New(rand.NewPCG(4, 0)), rows)
			for b.Loop() {
				if _, err := solver.LeastSquares(b.Context(), a, rhs, nil, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

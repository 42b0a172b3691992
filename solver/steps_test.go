package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// withValues returns a matrix of the pattern of a.
func withValues(a *sparse.CSR, value func(i, j int, old float64) float64) *sparse.CSR {
	start, col, val := a.Raw()
	n, values := len(start)-1, slices.Clone(val)
	for i := range n {
		for e := start[i]; e < start[i+1]; e++ {
			values[e] = value(i, int(col[e]), val[e])
		}
	}
	return must(sparse.NewCSR(n, n, start, col, values))
}

// circuit has a few entries in each row, on a pattern that is symmetric.
func circuit(n int, random *rand.Rand) *sparse.CSR {
	entries := sparse.NewTriplets(n, n)
	for i := range n {
		entries.Add(i, i, 4)
		for _, j := range []int{(i + 1) % n, (i + random.IntN(8)) % n} {
			entries.Add(i, j, -1)
			entries.Add(j, i, -1)
		}
	}
	return must(entries.CSR())
}

func TestASettledStepAllocatesNothing(t *testing.T) {
	for name, a := range map[string]*sparse.CSR{"circuit": circuit(1500, rand.New(rand.NewPCG(1, 1))), "mesh": planeLaplacian(30)} {
		for _, skew := range []float64{0, 0.01} {
			var versions []*sparse.CSR
			for k := range 3 {
				versions = append(versions, withValues(a, func(i, j int, v float64) float64 {
					if i == j {
						return v + 0.5 + float64(k)
					}
					return v * (1 + float64(k)/16 + math.Copysign(skew, float64(i-j)))
				}))
			}
			ctx, turn := t.Context(), 0
			n, _ := a.Dims()
			prepared := must(solver.Prepare(ctx, versions[0], &solver.Settings{Method: solver.Direct}))
			defer prepared.Close()
			x, b := make([]float64, n), wave(n)
			step := func() {
				turn++
				if err := prepared.Update(ctx, versions[turn%3]); err != nil {
					t.Fatal(err)
				}
				must(prepared.SolveInto(ctx, x, b))
				must(prepared.SolveInto(ctx, x, x))
			}
			for range 4 {
				step()
			}
			if allocations := testing.AllocsPerRun(10, step); allocations > 0 {
				t.Errorf("%s, skew %v: a step makes %v allocations", name, skew, allocations)
			}
		}
	}
}

// Values pass through zero and range over ten decades, so that pivots go bad and definiteness is lost.
func TestStepsFollowWildValues(t *testing.T) {
	const n = 40
	for seed := range uint64(8) {
		random, symmetric := rand.New(rand.NewPCG(seed, 5)), seed%2 == 0
		a, b, x := circuit(n, random), wave(n), make([]float64, n)
		prepared := must(solver.Prepare(t.Context(), a, nil))
		defer prepared.Close()
		for range 25 {
			changed, share := mat.DenseCopyOf(a), []float64{0.02, 0.2, 1}[random.IntN(3)]
			a.DoNonZero(func(i, j int, _ float64) {
				if random.Float64() < share {
					changed.Set(i, j, float64(random.IntN(13)-6)*math.Pow(10, 10*random.Float64()-5))
				}
			})
			next := withValues(a, func(i, j int, _ float64) float64 {
				if symmetric {
					return changed.At(max(i, j), min(i, j))
				}
				return changed.At(i, j)
			})
			var lu mat.LU
			var want mat.VecDense
			if lu.Factorize(next); !(lu.Cond() < 1e13) || lu.SolveVecTo(&want, false, mat.NewVecDense(n, b)) != nil {
				continue
			}
			if err := prepared.Update(t.Context(), next); err != nil {
				t.Fatal(err)
			}
			report := must(prepared.SolveInto(t.Context(), x, b))
			if miss := floats.Distance(x, want.RawVector().Data, math.Inf(1)) / want.Norm(math.Inf(1)); miss > max(1e-6, 1e-15*lu.Cond()) {
				t.Fatalf("seed %d: the error is %g, at a condition number of %g", seed, miss, lu.Cond())
			}
			expectFactors(t, next, &lu, report)
		}
	}
}

// expectFactors compares the determinant and the inertia with gonum's.
func expectFactors(t *testing.T, a *sparse.CSR, lu *mat.LU, report solver.Report) {
	t.Helper()
	n, _ := a.Dims()
	got := report.Factors
	logarithm, sign := lu.LogDet()
	if !got.Known || got.Rank != n || float64(got.DeterminantSign) != sign || math.Abs(got.LogDeterminant-logarithm) > 1e-8+1e-14*lu.Cond() {
		t.Fatalf("the factors tell %+v, want the determinant %v·exp(%v)", got, sign, logarithm)
	}
	if !got.Symmetric {
		return
	}
	var eigen mat.EigenSym
	eigen.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data), false)
	negative, _ := slices.BinarySearch(eigen.Values(nil), 0)
	if got.Inertia != [3]int{n - negative, negative, 0} || (report.Precond == "cholesky") != (negative == 0) {
		t.Fatalf("%s factors have the inertia %v, and %d eigenvalues are negative", report.Precond, got.Inertia, negative)
	}
}

func TestEachColumnKeepsItsOwnVerdict(t *testing.T) {
	const side, columns, impossible = 12, 21, 9
	a, n := neumann(side), side*side
	b, random := mat.NewDense(n, columns, nil), rand.New(rand.NewPCG(1, 7))
	for k := range columns {
		x := make([]float64, n)
		for i := range x {
			x[i] = float64(k%5) * math.Pow(10, float64(10*k-100)) * random.NormFloat64()
		}
		b.SetCol(k, times(a, x))
	}
	b.Set(0, impossible, 1)
	for _, settings := range []*solver.Settings{nil, {Precond: solver.AMG}} {
		prepared, x := must(solver.Prepare(t.Context(), a, settings)), mat.DenseCopyOf(b)
		defer prepared.Close()
		reports, err := prepared.SolveColumns(t.Context(), x, x)
		failed, isColumns := errors.AsType[*solver.ColumnsError](err)
		if !isColumns || !errors.Is(err, solver.ErrSingular) {
			t.Fatal(err)
		}
		for k, report := range reports {
			answer := mat.Col(nil, k, x)
			plain, _ := residuals(a, mat.Col(nil, k, b), answer)
			solved := failed.Errs[k] == nil && report.Status == solver.Converged && !(plain > 1e-8)
			if solved != (k != impossible) || math.Abs(floats.Sum(answer)) > 1e-12*floats.Norm(answer, 1) {
				t.Errorf("column %d is %s, with a residual of %g and a sum of %g: %v", k, report.Status, plain, floats.Sum(answer), failed.Errs[k])
			}
		}
		x.Set(3, columns-1, math.NaN())
		before := x.At(0, 1)
		if reports, err := prepared.SolveColumns(t.Context(), x, x); reports != nil || err == nil || x.At(0, 1) != before {
			t.Errorf("a NaN gave %v", err)
		}
	}
}

func TestANilPointerIsNoCoordinates(t *testing.T) {
	var none *mat.Dense
	expectClose(t, solve(t, square(4, -1, -1, 3), []float64{2, 5}, nil, solver.Settings{Coordinates: none, NearNullspace: none}).X, []float64{1, 2})
}

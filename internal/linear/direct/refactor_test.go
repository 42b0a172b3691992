package direct

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/sparse"
)

// withValues returns a matrix in the pattern of a, with stored zeros where the values are 0.
func withValues(a *sparse.CSR, value func(i, j int, v float64) float64) *paged.Matrix {
	start, col, val := a.Raw()
	next := make([]float64, len(val))
	for i := range len(start) - 1 {
		for e := start[i]; e < start[i+1]; e++ {
			next[e] = value(i, int(col[e]), val[e])
		}
	}
	return paged.MatrixOf(must(sparse.NewCSR(len(start)-1, len(start)-1, start, col, next)))
}

// backwardError returns the largest residual of a row over the size of that row times that of x.
func backwardError(a *paged.Matrix, x, b []float64) (worst float64) {
	for i, ax := range times(a, x) {
		_, vals := a.Row(i)
		worst = max(worst, math.Abs(b[i]-ax)/max(floats.Norm(vals, 1)*floats.Norm(x, math.Inf(1)), 1e-300))
	}
	return worst
}

func TestValuesPassThroughZeroAndTenDecades(t *testing.T) {
	levels, kernels, checked := map[Level]int{}, kernel.Available(), 0
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		for trial := range 4 {
			t.Setenv("ASOLVE_KERNEL", string(kernels[trial%len(kernels)]))
			n := 20 + 10*trial
			original := fam.make(rng, n)
			pattern, a := pagedOf(original).Base(), mat.DenseCopyOf(original)
			f := factor(t, nil, paged.MatrixOf(pattern), FactorOptions{})
			for step := range 24 {
				// Every value moves a little, and some go anywhere.
				wild := []float64{0, 0.02, 0.1, 0.5}[step%4]
				pattern.DoNonZero(func(i, j int, v float64) {
					v *= 0.9 + 0.2*rng.Float64()
					if rng.Float64() < wild {
						v *= []float64{0, -1, 1, 1}[rng.IntN(4)] * math.Pow(10, 10*rng.Float64()-5)
					}
					a.Set(i, j, v)
					if fam.symmetric {
						a.Set(j, i, v)
					}
				})
				m := withValues(pattern, func(i, j int, _ float64) float64 { return a.At(i, j) })
				levels[must(f.Update(t.Context(), m, paged.Change{})).Level]++
				if !(mat.Cond(a, 1) < 1e12) {
					continue
				}
				checked++
				b, x := times(m, randomVector(rng, n)), make([]float64, n)
				f.Apply(x, b)
				first, r := backwardError(m, x, b), floats.SubTo(make([]float64, n), b, times(m, x))
				f.Apply(r, r)
				floats.Add(x, r)
				if refined := backwardError(m, x, b); !(first <= 1e-7 && refined <= 1e-14) {
					t.Fatalf("step %d of %d rows has the backward error %g, and %g after refinement", step, n, first, refined)
				}
				checkSummary(t, f, a)
			}
		}
	})
	if levels[Refactored] < 100 || levels[Reanalyzed] < 20 || levels[Corrected] > 0 || checked < 500 {
		t.Errorf("the updates were %v, and %d were checked", levels, checked)
	}
}

// circuit returns a thin matrix with three hubs, whose values are unsymmetric if skew is not 0.
func circuit(n int, skew float64) *sparse.CSR {
	rng, entries := rand.New(rand.NewPCG(4, 5)), sparse.NewTriplets(n, n)
	link := func(i, j int) {
		weight := 0.1 + rng.Float64()
		entries.Add(i, i, weight*1.01)
		entries.Add(j, j, weight*1.01)
		entries.Add(i, j, -weight)
		entries.Add(j, i, -weight*(1-skew))
	}
	for i := 3; i < n; i++ {
		link(i, i-1-rng.IntN(min(i, 30)))
		if i%3 == 0 {
			link(i, rng.IntN(3))
		}
		if i%4 == 0 {
			link(i, rng.IntN(i))
		}
	}
	return must(entries.CSR())
}

func TestSettledStepsAllocateNothing(t *testing.T) {
	team := par.NewTeam(2)
	defer team.Close()
	mesh := gallery.Diffusion([]int{12, 12}, slices.Repeat([]float64{1}, 144))
	for name, a := range map[string]*sparse.CSR{"network": circuit(1000, 0), "circuit": circuit(1000, 0.3), "mesh": mesh} {
		t.Run(name, func(t *testing.T) {
			f := factor(t, team, paged.MatrixOf(a), FactorOptions{})
			if name != "mesh" && (f.scalars == nil || f.fronts.analysis.n == 0) {
				t.Fatal("the factors should have scalar pivots and a core")
			}
			var steps []*paged.Matrix
			var changes []paged.Change
			var want []Level
			for k := range 2 {
				base := withValues(a, func(i, j int, v float64) float64 { return v * (1 + float64((i+k)%3)/10) * (1 + float64((j+k)%3)/10) })
				steps, changes, want = append(steps, base), append(changes, paged.Change{}), append(want, Refactored)
				for _, i := range []int{40, 90} {
					edited := base.With([]paged.Entry{{Row: i, Col: i, Value: 2 * base.At(i, i)}})
					change, _ := edited.Since(steps[len(steps)-1])
					steps, changes, want = append(steps, edited), append(changes, change), append(want, Corrected)
				}
			}
			n := steps[0].Len()
			x, block, rows, one := make([]float64, n), make([]float64, 11*n), []int32{7}, []float64{1}
			cycle := func() {
				for k, m := range steps {
					if reuse := must(f.Update(t.Context(), m, changes[k])); reuse.Level != want[k] || f.Summary().Rank != n || f.PivotRatio() == 0 {
						t.Fatalf("step %d gives %+v and %+v", k, reuse, f.Summary())
					}
					f.ApplySparse(x, rows, one)
					f.Apply(x, x)
					f.ApplyBlock(block, block, 11)
				}
			}
			cycle()
			if allocations := testing.AllocsPerRun(3, cycle); allocations > 0 {
				t.Errorf("six steps allocate %v times", allocations)
			}
			checkResidual(t, f, steps[len(steps)-1])
		})
	}
}

func TestBadPivotKeepsThoseBeforeIt(t *testing.T) {
	for _, skew := range []float64{0, 0.3} {
		a := circuit(900, skew)
		f := factor(t, nil, paged.MatrixOf(a), FactorOptions{})
		start, _, _ := a.Raw()
		leaf := 899
		for start[leaf+1]-start[leaf] != 2 {
			leaf--
		}
		hollow := withValues(a, func(i, j int, v float64) float64 {
			if i == leaf && j == leaf {
				return 0
			}
			return 2 * v
		})
		for _, want := range []Level{Reanalyzed, Refactored} {
			hollow = withValues(hollow.Base(), func(_, _ int, v float64) float64 { return 1.1 * v })
			if reuse := must(f.Update(t.Context(), hollow, paged.Change{})); reuse.Level != want {
				t.Errorf("with skew %g the update is %+v, want %v", skew, reuse, want)
			}
			checkResidual(t, f, hollow)
		}
	}
}

func TestOverwrittenMatrixIsRefactorized(t *testing.T) {
	a := circuit(300, 0.3)
	f := factor(t, nil, paged.MatrixOf(a), FactorOptions{})
	start, col, val := a.Raw()
	val[5] *= 3
	overwritten := paged.MatrixOf(must(sparse.NewCSR(300, 300, start, col, val)))
	must(f.Update(t.Context(), overwritten, paged.Change{}))
	checkResidual(t, f, overwritten)
	last := col[start[299]:]
	last[0] = (last[0] + last[1]) / 2 // the pattern too
	overwritten = paged.MatrixOf(must(sparse.NewCSR(300, 300, start, col, val)))
	must(f.Update(t.Context(), overwritten, paged.Change{}))
	checkResidual(t, f, overwritten)
}

func TestTriangularMatrixGetsNoFill(t *testing.T) {
	const n = 2000
	rng, entries := rand.New(rand.NewPCG(2, 3)), sparse.NewTriplets(n, n)
	rows, cols := rng.Perm(n), rng.Perm(n)
	for i := range n {
		entries.Add(rows[i], cols[i], 4)
		for range min(i, 8) {
			entries.Add(rows[i], cols[i-1-rng.IntN(i)], rng.Float64()/2)
		}
	}
	a := paged.MatrixOf(must(entries.CSR()))
	f := factor(t, nil, a, FactorOptions{})
	if cost := f.Cost(); cost.Flops > 0 || int(cost.Entries) != a.Entries()+n {
		t.Errorf("a matrix of %d entries has the cost %+v", a.Entries(), cost)
	}
	checkResidual(t, f, a)
}

func TestDependentConstraintsAreNotDelayed(t *testing.T) {
	// A step [H Bᵀ; B −δI] of an interior-point method, with a dense H and three times too many constraints.
	const free, n, delta = 100, 400, 1e-7
	rng, a := rand.New(rand.NewPCG(6, 7)), mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, -delta)
		for j := range min(i, free) {
			if i < free || rng.IntN(free) < 6 {
				v := rng.Float64()
				a.Set(i, j, v)
				a.Set(j, i, v)
			}
		}
		if i < free {
			a.Set(i, i, 10)
		}
	}
	m := pagedOf(a)
	f := factor(t, nil, m, FactorOptions{})
	if got := f.Summary().Inertia; got != [3]int{free, n - free, 0} || f.Cost().Entries > 2*f.analysis.Cost.Entries {
		t.Errorf("inertia %v, and %g entries where %g were predicted", got, f.Cost().Entries, f.analysis.Cost.Entries)
	}
	b, x := times(m, randomVector(rng, n)), make([]float64, n)
	for range 3 {
		r := floats.SubTo(make([]float64, n), b, times(m, x))
		f.Apply(r, r)
		floats.Add(x, r)
	}
	if e := backwardError(m, x, b); !(e <= 1e-14) {
		t.Errorf("the backward error after refinement is %g", e)
	}
}

func TestScalarPivotsReturnAfterASingularity(t *testing.T) {
	a := circuit(200, 0.3)
	f := factor(t, nil, paged.MatrixOf(a), FactorOptions{})
	for step := range 10 {
		m := withValues(a, func(i, _ int, v float64) float64 {
			if step == 0 && i == 77 {
				return 0
			}
			return v * float64(step+2)
		})
		must(f.Update(t.Context(), m, paged.Change{}))
		if rank := f.Summary().Rank; rank != 199+min(step, 1) || step == 9 && f.scalars == nil {
			t.Fatalf("step %d has rank %d and the analysis %+v", step, rank, f.analysis.Cost)
		}
		b, x := times(m, slices.Repeat([]float64{1}, 200)), make([]float64, 200)
		f.Apply(x, b)
		if e := backwardError(m, x, b); !(e <= 1e-12) {
			t.Errorf("step %d has the backward error %g", step, e)
		}
	}
}

func TestQuasiDefinitePivotsAreNeverNull(t *testing.T) {
	a := pagedOf(mat.NewDense(3, 3, []float64{1, 1, 0, 1, 1 + 1e-15, 0, 0, 0, -1}))
	for vouched, want := range map[bool][3]int{false: {1, 1, 1}, true: {2, 1, 0}} {
		if got := factor(t, nil, a, FactorOptions{QuasiDefinite: vouched}).Summary().Inertia; got != want {
			t.Errorf("with QuasiDefinite %v the inertia is %v, want %v", vouched, got, want)
		}
	}
}

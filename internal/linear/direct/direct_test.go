package direct

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/sparse"
)

// A family makes random matrices of one kind.
type family struct {
	name      string
	symmetric bool
	make      func(rng *rand.Rand, n int) *mat.Dense
}

// links calls add for the edges of a random graph, which may have several components.
func links(rng *rand.Rand, n int, add func(i, j int)) {
	reach := 1 + rng.IntN(n)
	for range rng.IntN(4*n) + n/2 {
		i := rng.IntN(n)
		if j := (i + 1 + rng.IntN(reach)) % n; i != j {
			add(i, j)
		}
	}
}

func addLink(a *mat.Dense, i, j int, weight float64) {
	a.Set(i, i, a.At(i, i)+weight)
	a.Set(j, j, a.At(j, j)+weight)
	a.Set(i, j, a.At(i, j)-weight)
	a.Set(j, i, a.At(j, i)-weight)
}

func laplacian(rng *rand.Rand, n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	links(rng, n, func(i, j int) { addLink(a, i, j, 0.1+rng.Float64()) })
	return a
}

func definite(rng *rand.Rand, n int) *mat.Dense {
	a := laplacian(rng, n)
	for i := range n {
		a.Set(i, i, a.At(i, i)+0.01+rng.Float64()/10)
	}
	return a
}

// indefinite has a perfect matching, in which many diagonal entries are 0.
func indefinite(rng *rand.Rand, n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	set := func(i, j int, v float64) { a.Set(i, j, v); a.Set(j, i, v) }
	links(rng, n, func(i, j int) { set(i, j, rng.NormFloat64()) })
	for p := rng.Perm(n); len(p) > 0; {
		partner := min(rng.IntN(2), len(p)-1)
		set(p[0], p[partner], 1+rng.Float64())
		p = p[partner+1:]
	}
	return a
}

func saddle(rng *rand.Rand, n int) *mat.Dense {
	free := n - n/3
	a := mat.NewDense(n, n, nil)
	a.Slice(0, free, 0, free).(*mat.Dense).Copy(definite(rng, free))
	for i := free; i < n; i++ {
		for _, j := range []int{rng.IntN(free), rng.IntN(free), i - free} {
			v := 1 + rng.Float64()
			a.Set(i, j, v)
			a.Set(j, i, v)
		}
	}
	return a
}

func unsymmetric(rng *rand.Rand, n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	links(rng, n, func(i, j int) { a.Set(i, j, rng.NormFloat64()) })
	for i, j := range rng.Perm(n) {
		a.Set(i, j, 1+rng.Float64())
	}
	return a
}

func skewed(symmetric func(*rand.Rand, int) *mat.Dense) func(*rand.Rand, int) *mat.Dense {
	return func(rng *rand.Rand, n int) *mat.Dense {
		a := symmetric(rng, n)
		a.Apply(func(_, _ int, v float64) float64 { return v * (1 + rng.Float64()/4) }, a)
		return a
	}
}

func reducible(rng *rand.Rand, n int) *mat.Dense {
	a, block := skewed(definite)(rng, n), 1+rng.IntN(8)
	a.Apply(func(i, j int, v float64) float64 {
		if j/block > i/block {
			return 0
		}
		return v
	}, a)
	return a
}

var families = []family{
	{"definite", true, definite},
	{"indefinite", true, indefinite},
	{"saddle", true, saddle},
	{"unsymmetric", false, unsymmetric},
	{"unsymmetric saddle", false, skewed(saddle)},
	{"unsymmetric hollow", false, skewed(indefinite)},
	{"reducible", false, reducible},
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func pagedOf(a mat.Matrix) *paged.Matrix { return paged.MatrixOf(must(sparse.FromMatrix(a))) }

// factor takes no scalar pivots in a test whose name says so.
func factor(t testing.TB, team *par.Team, a *paged.Matrix, opts FactorOptions) *Factors {
	t.Helper()
	frontsOnly := strings.Contains(t.Name(), "/fronts")
	return must(must(Analyze(t.Context(), team, a, Options{FrontsOnly: frontsOnly})).Factor(t.Context(), team, a, opts))
}

func randomVector(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func times(a *paged.Matrix, x []float64) []float64 {
	b := make([]float64, len(x))
	for i := range b {
		cols, vals := a.Row(i)
		for k, j := range cols {
			b[i] += vals[k] * x[j]
		}
	}
	return b
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / max(floats.Norm(want, 2), 1e-300)
}

type inverse interface {
	Apply(dst, r []float64)
	ApplyTranspose(dst, r []float64)
	ApplyBlock(dst, src []float64, k int)
	ApplySparse(dst []float64, rows []int32, values []float64)
}

// checkSolves compares every kind of solve with gonum's, allowing for the condition number.
func checkSolves(t *testing.T, rng *rand.Rand, f inverse, a *mat.Dense, tolerance float64) {
	t.Helper()
	n, _ := a.Dims()
	var lu mat.LU
	if lu.Factorize(a); lu.Cond() > 1e10 {
		return
	}
	b, got := randomVector(rng, n), make([]float64, n)
	check := func(name string, transposed bool) {
		t.Helper()
		var want mat.VecDense
		if err := lu.SolveVecTo(&want, transposed, mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		if e := relativeError(got, want.RawVector().Data); !(e <= tolerance*lu.Cond()) {
			t.Fatalf("%s of %d rows is off by %g, with condition %g", name, n, e, lu.Cond())
		}
	}
	f.Apply(got, b)
	check("Apply", false)
	f.ApplyTranspose(got, b)
	check("ApplyTranspose", true)
	rows, values := []int32{rng.Int32N(int32(n)), rng.Int32N(int32(n))}, randomVector(rng, 2)
	clear(b)
	b[rows[0]] += values[0]
	b[rows[1]] += values[1]
	f.ApplySparse(got, rows, values)
	check("ApplySparse", false)
	k := []int{8, 1 + rng.IntN(18)}[rng.IntN(2)]
	block, column := mat.NewDense(n, k, randomVector(rng, n*k)), rng.IntN(k)
	mat.Col(b, column, block)
	f.ApplyBlock(block.RawMatrix().Data, block.RawMatrix().Data, k)
	mat.Col(got, column, block)
	check("ApplyBlock", false)
}

// checkSummary compares the determinant and the inertia with gonum's.
func checkSummary(t *testing.T, f *Factors, a *mat.Dense) {
	t.Helper()
	n, _ := a.Dims()
	var lu mat.LU
	if lu.Factorize(a); lu.Cond() > 1e8 {
		return
	}
	got := f.Summary()
	if log, sign := lu.LogDet(); got.Rank != n || got.Sign != int(sign) || !(math.Abs(got.LogDeterminant-log) <= 1e-10*lu.Cond()) {
		t.Fatalf("the summary of %d rows is %+v, want the determinant %g·exp(%g)", n, got, sign, log)
	}
	if want := f.Kind() != LU && mat.EqualApprox(a, a.T(), 1e-13); got.Symmetric != want {
		t.Fatalf("the summary is %+v, but symmetry is %v", got, want)
	}
	if got.Symmetric {
		var eigen mat.EigenSym
		eigen.Factorize(mat.NewSymDense(n, a.RawMatrix().Data), false)
		negative := floats.Count(func(v float64) bool { return v < 0 }, eigen.Values(nil))
		if got.Inertia != [3]int{n - negative, negative, 0} || f.correction.rank() == 0 && (f.Kind() == Cholesky) != (negative == 0) {
			t.Fatalf("%v inertia is %v, want %d negative of %d", f.Kind(), got.Inertia, negative, n)
		}
	}
}

func eachFamily(t *testing.T, test func(t *testing.T, fam family, rng *rand.Rand)) {
	for k, fam := range families {
		for _, way := range []string{"/any", "/fronts"} {
			t.Run(fam.name+way, func(t *testing.T) { test(t, fam, rand.New(rand.NewPCG(uint64(k), uint64(len(way))))) })
		}
	}
}

func TestSolvesAgreeWithDenseLU(t *testing.T) {
	kernels := kernel.Available()
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		for trial := range 40 {
			t.Setenv("ASOLVE_KERNEL", string(kernels[trial%len(kernels)]))
			a := fam.make(rng, 1+trial*trial/12)
			checkSolves(t, rng, factor(t, nil, pagedOf(a), FactorOptions{Strict: trial%4 == 0}), a, 1e-12)
		}
	})
}

func TestInertiaAndConditionAgreeWithDenseOnes(t *testing.T) {
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		for trial := range 20 {
			n := 8 + 3*trial
			a := fam.make(rng, n)
			f := factor(t, nil, pagedOf(a), FactorOptions{})
			var inv mat.Dense
			if inv.Inverse(a) != nil {
				continue
			}
			if want, got := mat.Norm(a, 1)*mat.Norm(&inv, 1), f.UnscaledCondition(); got > 1.001*want || got < want/10 {
				t.Errorf("condition of %d rows is %g, want about %g", n, got, want)
			}
			checkSummary(t, f, a)
		}
	})
}

func TestBadScalingLosesNoDigits(t *testing.T) {
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		for trial := range 30 {
			n := 2 + 2*trial
			a := fam.make(rng, n)
			rowScale, colScale := make([]float64, n), make([]float64, n)
			for i := range n {
				rowScale[i], colScale[i] = math.Pow(10, 16*rng.Float64()-8), math.Pow(10, 16*rng.Float64()-8)
			}
			if fam.symmetric {
				colScale = rowScale
			}
			var scaled mat.Dense
			scaled.Apply(func(i, j int, v float64) float64 { return v * rowScale[i] * colScale[j] }, a)
			want := randomVector(rng, n)
			x := times(pagedOf(a), want)
			floats.Mul(x, rowScale)
			f := factor(t, nil, pagedOf(&scaled), FactorOptions{})
			f.Apply(x, x)
			floats.Mul(x, colScale)
			if e := relativeError(x, want); !(e <= 1e-10*mat.Cond(a, 1)) || fam.symmetric && f.Kind() == LU {
				t.Errorf("%v of %d rows is off by %g, with %d null pivots", f.Kind(), n, e, f.NullPivots())
			}
		}
	})
}

func TestSingularMatricesGetNullPivots(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 160 {
		n := 3 + trial/2
		var a *mat.Dense
		switch i, j := rng.IntN(n), rng.IntN(n); trial % 4 {
		case 0:
			a = laplacian(rng, n)
		case 1: // the generator of a Markov chain
			a = laplacian(rng, n)
			weights := randomVector(rng, n)
			a.Apply(func(_, j int, v float64) float64 { return v * (1 + math.Abs(weights[j])) }, a)
		case 2: // a repeated row and column
			a = saddle(rng, n)
			a.SetRow(i, mat.Row(nil, j, a))
			a.SetCol(i, mat.Col(nil, j, a))
		default:
			a = unsymmetric(rng, n)
			a.SetRow(i, make([]float64, n))
		}
		var svd mat.SVD
		svd.Factorize(a, mat.SVDNone)
		m := pagedOf(a)
		f := factor(t, nil, m, FactorOptions{})
		b, x := times(m, randomVector(rng, n)), make([]float64, n)
		f.Apply(x, b)
		if e, want := relativeError(times(m, x), b), n-svd.Rank(1e-12); !(e <= 1e-9) || f.NullPivots() != want {
			t.Errorf("trial %d: residual %g and %d null pivots, want %d", trial, e, f.NullPivots(), want)
		}
	}
}

// large returns matrices with many segments and with fronts of several blocks.
func large() map[string]*paged.Matrix {
	rng := rand.New(rand.NewPCG(5, 6))
	grid := paged.MatrixOf(gallery.Diffusion([]int{17, 17, 17}, slices.Repeat([]float64{1}, 17*17*17)))
	edited := func(value func(i, j int, v float64) float64) *paged.Matrix {
		var entries []paged.Entry
		grid.Base().DoNonZero(func(i, j int, v float64) {
			entries = append(entries, paged.Entry{Row: i, Col: j, Value: value(i, j, v)})
		})
		return grid.With(entries)
	}
	network, _, err := gallery.Generate("network", 20_000, 1)
	if err != nil {
		panic(err)
	}
	return map[string]*paged.Matrix{
		"network":  paged.MatrixOf(network),
		"definite": grid,
		"indefinite": edited(func(i, j int, v float64) float64 {
			if i == j {
				return v * rng.NormFloat64() / 6 * float64(min(i%4, 1))
			}
			return v
		}),
		"unsymmetric": edited(func(_, _ int, v float64) float64 { return v * rng.NormFloat64() }),
	}
}

func checkResidual(t *testing.T, f *Factors, a *paged.Matrix) []float64 {
	t.Helper()
	b, x := times(a, randomVector(rand.New(rand.NewPCG(1, 1)), a.Len())), make([]float64, a.Len())
	f.Apply(x, b)
	if e := relativeError(times(a, x), b); !(e <= 1e-8) {
		t.Fatalf("the residual is %g", e)
	}
	block := slices.Clone(b)
	f.ApplyBlock(block, block, 1)
	if e := relativeError(times(a, block), b); !(e <= 1e-8) {
		t.Fatalf("the residual of a block is %g", e)
	}
	// Row i of A⁻ᵀb is the product of b with column i of A⁻¹.
	i, column, transposed := a.Len()/3, make([]float64, a.Len()), make([]float64, a.Len())
	f.ApplySparse(column, []int32{int32(i)}, []float64{1})
	f.ApplyTranspose(transposed, b)
	if want := floats.Dot(column, b); !(math.Abs(transposed[i]-want) <= 1e-7*floats.Norm(column, 2)*floats.Norm(b, 2)) {
		t.Fatalf("the transposed solve gives %g, and the sparse one %g", transposed[i], want)
	}
	return x
}

func TestWorkersDoNotChangeTheBytes(t *testing.T) {
	for name, a := range large() {
		t.Run(name, func(t *testing.T) {
			want := checkResidual(t, factor(t, nil, a, FactorOptions{}), a)
			team := par.NewTeam(3)
			defer team.Close()
			done := 0.0
			f := factor(t, team, a, FactorOptions{Progress: func(share float64) { done = share }})
			if !slices.Equal(checkResidual(t, f, a), want) || math.Abs(done-1) > 1e-9 {
				t.Errorf("three workers give another answer than one, or end at progress %g", done)
			}
		})
	}
}

func TestLimitsAndCancellation(t *testing.T) {
	a := large()["definite"]
	an := must(Analyze(t.Context(), nil, a, Options{}))
	for _, opts := range []Options{{MemoryLimit: 1 << 16}, {MemoryLimit: int64(an.Cost.Bytes) - 1}, {MaxFlops: an.Cost.Flops / 2}} {
		_, err := Analyze(t.Context(), nil, a, opts)
		refusal, ok := errors.AsType[*TooLargeError](err)
		if !ok || !errors.Is(err, ErrTooLarge) || refusal.Limit != opts.MemoryLimit || refusal.Bytes < an.Cost.Bytes/4 || refusal.Bytes > 4*an.Cost.Bytes {
			t.Errorf("%+v gives %v for factors of %g bytes", opts, err, an.Cost.Bytes)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := an.Factor(ctx, nil, a, FactorOptions{Progress: func(float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled factorization gives %v", err)
	}
	f, doubled := must(an.Factor(t.Context(), nil, a, FactorOptions{})), paged.MatrixOf(must(sparse.Scale(2, a.Base())))
	if _, err := f.Refactor(ctx, doubled); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled update gives %v", err)
	}
	must(f.Refactor(t.Context(), a))
	checkResidual(t, f, a)
}

// With a tenth of the equations missing, most choices of the unknowns to keep are ill conditioned.
func TestManyEmptyRowsLeaveAModestAnswer(t *testing.T) {
	const side = 50
	rng := rand.New(rand.NewPCG(1, 3))
	grid := paged.MatrixOf(gallery.Diffusion([]int{side, side}, slices.Repeat([]float64{1}, side*side)))
	var entries []paged.Entry
	grid.Base().DoNonZero(func(i, j int, _ float64) {
		entries = append(entries, paged.Entry{Row: i, Col: j, Value: rng.NormFloat64(), Remove: i*i%31 < 2})
	})
	a := grid.With(entries)
	checkResidual(t, factor(t, nil, a, FactorOptions{Strict: true}), a)
}

func TestSymmetryIsJudgedUpToRounding(t *testing.T) {
	for _, c := range []struct {
		above, below float64
		want         Kind
	}{{-1, -1, Cholesky}, {-1, -1 - 1e-15, Cholesky}, {0, 1e-17, Cholesky}, {5, 5, LDL}, {-1, -1 - 1e-9, LU}, {-1, 1, LU}, {0, 1, LU}, {1, 0, LU}} {
		if got := factor(t, nil, pagedOf(mat.NewDense(2, 2, []float64{4, c.above, c.below, 3})), FactorOptions{}).Kind(); got != c.want {
			t.Errorf("entries %g and %g give %v, want %v", c.above, c.below, got, c.want)
		}
	}
}

func TestEmptyMatrix(t *testing.T) {
	f := factor(t, nil, paged.MatrixOf(sparse.Identity(0)), FactorOptions{})
	if f.Apply(nil, nil); f.Singular() || f.Condition() != 1 {
		t.Errorf("singular: %v, condition %g", f.Singular(), f.Condition())
	}
}

func TestPairsKeepAConstrainedProblemFromDelays(t *testing.T) {
	// The optimality system [I L; L 0] of least squares under Poisson's equation.
	const side, n = 40, 40 * 40
	entries := sparse.NewTriplets(2*n, 2*n)
	gallery.Diffusion([]int{side, side}, slices.Repeat([]float64{1}, n)).DoNonZero(func(i, j int, v float64) {
		entries.Add(n+i, j, v)
		if entries.Add(i, n+j, v); i == j {
			entries.Add(i, i, 1e-3)
		}
	})
	a := paged.MatrixOf(must(entries.CSR()))
	f := factor(t, nil, a, FactorOptions{})
	if inertia := f.Summary().Inertia; inertia != [3]int{n, n, 0} || f.Cost().Entries > 1.2*f.analysis.Cost.Entries {
		t.Errorf("inertia %v, and %g entries where %g were predicted", inertia, f.Cost().Entries, f.analysis.Cost.Entries)
	}
	checkResidual(t, f, a)
}

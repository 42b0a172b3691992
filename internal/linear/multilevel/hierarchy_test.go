package multilevel

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/sparse"
)

type preconditioner interface {
	krylov.Preconditioner
	Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Update, error)
}

type maker func(ctx context.Context, team *par.Team, a *sparse.CSR, opts Options) (preconditioner, error)

func eachMaker(t *testing.T, test func(t *testing.T, build maker)) {
	t.Run("multigrid", func(t *testing.T) {
		test(t, func(ctx context.Context, team *par.Team, a *sparse.CSR, opts Options) (preconditioner, error) {
			return New(ctx, team, paged.MatrixOf(a), opts)
		})
	})
	t.Run("relax", func(t *testing.T) {
		test(t, func(ctx context.Context, team *par.Team, a *sparse.CSR, opts Options) (preconditioner, error) {
			return NewRelax(ctx, team, paged.MatrixOf(a), opts)
		})
	})
}

// refresh gives m new values in the same pattern.
func refresh(ctx context.Context, m preconditioner, a *sparse.CSR) error {
	_, err := m.Update(ctx, paged.MatrixOf(a), paged.Change{})
	return err
}

func newTeam(t testing.TB, size int) *par.Team {
	team := par.NewTeam(size)
	t.Cleanup(team.Close)
	return team
}

func apply(m krylov.Preconditioner, r []float64) []float64 {
	dst := slices.Repeat([]float64{math.NaN()}, len(r))
	m.Apply(dst, r)
	return dst
}

func product(a *sparse.CSR, x []float64) []float64 {
	b := make([]float64, len(x))
	a.DoNonZero(func(i, j int, v float64) { b[i] += v * x[j] })
	return b
}

// solve returns the steps that bring the true residual of a consistent system to 1e-8.
func solve(t *testing.T, a *sparse.CSR, m krylov.Preconditioner, symmetric bool) int {
	t.Helper()
	// The answer has a rough part and a smooth one, and is 0 in penalty rows.
	x := random(order(a), 5)
	for i := range x {
		if x[i] += 100 * math.Sin(3*float64(i)/float64(len(x))); math.Abs(a.At(i, i)) == 1e30 {
			x[i] = 0
		}
	}
	b := product(a, x)
	clear(x)
	s := krylov.Solver{A: krylov.NewMatrix(nil, paged.MatrixOf(a)), M: m, Target: 0.5e-8 * floats.Norm(b, 2), MaxSteps: 200}
	method := s.GMRES
	if symmetric {
		method = s.CG
	}
	result := method(t.Context(), x, b)
	if residual := floats.Distance(product(a, x), b, 2) / floats.Norm(b, 2); !(residual <= 1e-8) {
		t.Errorf("%v after %d steps with a residual of %.1e", result.Outcome, result.Steps, residual)
	}
	return result.Steps
}

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func TestMultigridSolvesInFewStepsAndLinearMemory(t *testing.T) {
	team := newTeam(t, 2)
	eachProblem(t, func(t *testing.T, p problem, a *sparse.CSR) {
		for _, fixed := range []bool{false, true} {
			before := allocated()
			h := must(New(t.Context(), team, paged.MatrixOf(a), Options{Symmetric: p.symmetric, Fixed: fixed}))
			bytes, limit := allocated()-before, p.steps
			if fixed {
				limit += limit / 2
			}
			steps := solve(t, a, h, p.symmetric)
			t.Logf("%d steps, %d bytes an entry", steps, int(bytes)/(a.NNZ()+order(a)))
			if steps > limit {
				t.Errorf("fixed %v: %d steps, want at most %d", fixed, steps, limit)
			}
			if most := 120*(a.NNZ()+order(a)) + 2<<20; bytes > uint64(most) {
				t.Errorf("set-up allocated %d bytes, want at most %d", bytes, most)
			}
		}
	})
}

func TestRelaxHalvesTheSteps(t *testing.T) {
	team := newTeam(t, 2)
	for name, symmetric := range map[string]bool{"heat3d": true, "mesh2d": true, "web": false} {
		a := model(name, 12_000)
		plain := solve(t, a, nil, symmetric)
		for _, fixed := range []bool{false, true} {
			p := must(NewRelax(t.Context(), team, paged.MatrixOf(a), Options{Symmetric: symmetric, Fixed: fixed}))
			if steps := solve(t, a, p, symmetric); 2*steps > plain {
				t.Errorf("%s: %d steps with the preconditioner, %d without", name, steps, plain)
			}
		}
	}
}

func TestEveryKernelPreconditionsAlike(t *testing.T) {
	a := powerLaw(3000)
	r := product(a, random(order(a), 1))
	var want []float64
	for _, kind := range kernel.Available() {
		t.Setenv("ASOLVE_KERNEL", string(kind))
		got := apply(must(New(t.Context(), nil, paged.MatrixOf(a), Options{Symmetric: true, Fixed: true})), r)
		if got = product(a, got); want == nil {
			want = got
		}
		if gap := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(gap < 1e-4) {
			t.Errorf("%s differs from the portable kernel by %.1e", kind, gap)
		}
	}
}

func TestSmallMatrixIsSolvedDirectly(t *testing.T) {
	for _, n := range []int{1, 4, 81} {
		a := model("convection2d", n)
		b := random(n, 1)
		var want mat.VecDense
		if err := want.SolveVec(mat.DenseCopyOf(a), mat.NewVecDense(n, b)); err != nil {
			t.Fatal(err)
		}
		if got := apply(must(New(t.Context(), nil, paged.MatrixOf(a), Options{})), b); !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
			t.Errorf("%d rows: got %v, want %v", n, got, want.RawVector().Data)
		}
	}
	singular := grid(49, 0, func(x, _, _ int) float64 { return float64(1 + x) })
	if steps := solve(t, singular, must(New(t.Context(), nil, paged.MatrixOf(singular), Options{Symmetric: true})), true); steps != 1 {
		t.Errorf("a small singular system took %d steps", steps)
	}
}

func TestFixedIsOneSymmetricLinearMap(t *testing.T) {
	a := model("porous3d", 10_000)
	u, v := random(order(a), 1), random(order(a), 2)
	eachMaker(t, func(t *testing.T, build maker) {
		opts := Options{Symmetric: true, Fixed: true}
		m := must(build(t.Context(), nil, a, opts))
		mu, mv := apply(m, u), apply(m, v)
		for _, workers := range []int{2, 64} {
			if !slices.Equal(apply(must(build(t.Context(), newTeam(t, workers), a, opts)), u), mu) {
				t.Errorf("%d workers give other bytes than one", workers)
			}
		}
		if uMu, gap := floats.Dot(u, mu), floats.Dot(u, mv)-floats.Dot(v, mu); !(math.Abs(gap) < 1e-5*uMu) {
			t.Errorf("u·Mu = %g, u·Mv − v·Mu = %g", uMu, gap)
		}
		for _, scale := range []float64{1e-250, 3, 1e250} {
			mix, want := make([]float64, len(u)), make([]float64, len(u))
			floats.Scale(scale, floats.AddTo(mix, u, v))
			floats.Scale(scale, floats.AddTo(want, mu, mv))
			if gap := floats.Distance(apply(m, mix), want, 1) / floats.Norm(want, 1); !(gap < 1e-4) {
				t.Errorf("at scale %g the map is %.1e from linear", scale, gap)
			}
		}
	})
}

func TestZeroGivesZero(t *testing.T) {
	eachMaker(t, func(t *testing.T, build maker) {
		for _, a := range []*sparse.CSR{model("poisson2d", 5000), laplacian(0, 0, func(func(int, int, float64)) {}), laplacian(300, 0, func(func(int, int, float64)) {})} {
			zero := make([]float64, order(a))
			if got := apply(must(build(t.Context(), nil, a, Options{})), zero); !slices.Equal(got, zero) {
				t.Errorf("%d rows: M·0 is not 0", order(a))
			}
		}
	})
}

func TestRefreshFollowsNewValues(t *testing.T) {
	shape := []int{22, 22, 22}
	kappa := gallery.PorousConductivity(shape, 1)
	a := gallery.Diffusion(shape, kappa)
	floats.Mul(kappa, decades(len(kappa), 0.3, 1))
	next := mapped(gallery.Diffusion(shape, kappa), func(_, _ int, v float64) float64 { return -1e50 * v })
	r := random(order(a), 1)
	eachMaker(t, func(t *testing.T, build maker) {
		opts := Options{Symmetric: true, Fixed: true}
		m := must(build(t.Context(), newTeam(t, 2), a, opts))
		first := apply(m, r)
		if err := refresh(t.Context(), m, next); err != nil {
			t.Fatal(err)
		}
		if kept, fresh := solve(t, next, m, true), solve(t, next, must(build(t.Context(), nil, next, opts)), true); kept > fresh+3 {
			t.Errorf("%d steps after a refresh, %d after a rebuild", kept, fresh)
		}
		if err := refresh(t.Context(), m, a); err != nil || !floats.EqualApprox(apply(m, r), first, 1e-12) {
			t.Errorf("the old values do not bring back the old map (%v)", err)
		}
	})
}

func TestBadMatricesAreRefused(t *testing.T) {
	saddle := must(sparse.FromMatrix(mat.NewDense(3, 3, []float64{2, 0, 1, 0, 2, 1, 1, 1, 0})))
	eachMaker(t, func(t *testing.T, build maker) {
		if _, err := build(t.Context(), nil, saddle, Options{}); !errors.Is(err, ErrZeroDiagonal) || !strings.Contains(err.Error(), "row 2") {
			t.Errorf("a zero diagonal gave %v", err)
		}
	})
}

// On arbitrary entries a preconditioner may be useless, but it is still repeatable.
func TestArbitraryMatricesDoNoHarm(t *testing.T) {
	seeds := 60
	if testing.Short() {
		seeds = 12
	}
	eachMaker(t, func(t *testing.T, build maker) {
		for seed := range uint64(seeds) {
			rng := seeded(seed)
			n, spread, negative := 1+rng.IntN(600), []float64{0, 4, 600}[seed%3], rng.Float64()*2
			entry := func() float64 {
				return math.Copysign(math.Pow(10, spread*(rng.Float64()-0.5)), rng.Float64()-negative)
			}
			a := assemble(n, func(add func(i, j int, v float64)) {
				for i := range n {
					add(i, i, -entry())
					for range rng.IntN(6) {
						add(i, rng.IntN(n), entry()/4)
					}
				}
			})
			opts := Options{Symmetric: seed%2 == 0, Fixed: seed%5 == 0, Coarsening: Coarsening(seed / 3 % 2)}
			if seed%7 == 3 {
				opts.NearNullspace = [][]float64{random(n, 1), make([]float64, n), decades(n, spread, 2)}
			}
			m, err := build(t.Context(), nil, a, opts)
			if err != nil {
				continue
			}
			r := random(n, seed)
			first := apply(m, r)
			if err := refresh(t.Context(), m, a); err != nil || !floats.Same(apply(m, r), first) {
				t.Errorf("seed %d: a refresh with the same values changed the map (%v)", seed, err)
			}
		}
	})
}

// fuse is a context that ends after it has been consulted a number of times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtEveryPoint(t *testing.T) {
	const n = 25 * 25
	scale := decades(n, 4, 1)
	a := mapped(model("convection2d", n), func(i, j int, v float64) float64 { return scale[i] * v * scale[n-1-j] })
	r := random(n, 1)
	eachMaker(t, func(t *testing.T, build maker) {
		whole := must(build(t.Context(), nil, a, Options{}))
		want := apply(whole, r)
		for name, run := range map[string]func(ctx context.Context) (preconditioner, error){
			"build":   func(ctx context.Context) (preconditioner, error) { return build(ctx, nil, a, Options{}) },
			"refresh": func(ctx context.Context) (preconditioner, error) { return whole, refresh(ctx, whole, a) },
		} {
			for looks := int64(0); ; looks++ {
				ctx := &fuse{Context: t.Context()}
				ctx.left.Store(looks)
				m, err := run(ctx)
				if errors.Is(err, context.Canceled) {
					continue
				}
				if err != nil || looks == 0 || !slices.Equal(apply(m, r), want) {
					t.Errorf("%s, cancelled after %d looks, gave a wrong result and the error %v", name, looks, err)
				}
				break
			}
		}
	})
}

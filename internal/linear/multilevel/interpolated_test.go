package multilevel

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

// renumbered moves row and column i of a to place(i), or drops them if that is negative. It
// drops entries that are zero too.
func renumbered(a *sparse.CSR, n int, place func(i int) int) *sparse.CSR {
	return assemble(n, func(add func(i, j int, v float64)) {
		a.DoNonZero(func(i, j int, v float64) {
			if place(i) >= 0 && place(j) >= 0 && math.Abs(v) > 1e-14 {
				add(place(i), place(j), v)
			}
		})
	})
}

func byField(a *sparse.CSR, size int) *sparse.CSR {
	return renumbered(a, order(a), func(i int) int { return i%size*(order(a)/size) + i/size })
}

// onRollers takes the last unknown out of each of the first nodes of a body in three dimensions.
func onRollers(a *sparse.CSR, nodes int) *sparse.CSR {
	return renumbered(a, order(a)-nodes, func(i int) int {
		if i < 3*nodes && i%3 == 2 {
			return -1
		}
		return i - min(i/3, nodes)
	})
}

// floating frees the clamped face of an elastic box, by leaving out the cells next to it.
func floating(shape []int) *sparse.CSR {
	a := gallery.Elasticity(shape, 1)
	modes, layer := must(RigidBodyModes(paged.MatrixOf(a), gallery.GridCoordinates(shape))), order(a)/shape[0]
	// The Schur complement K − KR(RᵀKR)⁻¹RᵀK has the rigid motions R as its null space.
	r := mat.NewDense(len(modes), order(a), slices.Concat(modes...))
	var kr, energy, solved, clamp mat.Dense
	kr.Mul(r, mat.DenseCopyOf(a).Slice(0, order(a), 0, layer))
	energy.Mul(&kr, r.Slice(0, len(modes), 0, layer).T())
	must(0, solved.Solve(&energy, &kr))
	clamp.Mul(kr.T(), &solved)
	return assemble(order(a), func(add func(i, j int, v float64)) {
		a.DoNonZero(add)
		for k, v := range clamp.RawMatrix().Data {
			add(k/layer, k%layer, -(v+clamp.At(k%layer, k/layer))/2)
		}
	})
}

func TestNodesAreFoundFromThePattern(t *testing.T) {
	beam, sheet := gallery.Elasticity([]int{12, 6, 5}, 1), gallery.Elasticity([]int{30, 24}, 1)
	// With equal moduli, a third of the entries are zero.
	thinned := mapped(beam, func(i, j int, v float64) float64 {
		if gap := max(i, j)/3 - min(i, j)/3; i%3 != j%3 && (gap == 0 || gap == 1 || gap == 5 || gap == 30) {
			return 0
		}
		return v
	})
	for name, c := range map[string]struct {
		a    *sparse.CSR
		size int
	}{
		"beam": {beam, 3}, "sheet": {sheet, 2}, "by field": {byField(beam, 3), 3}, "on rollers": {onRollers(beam, 20), 3},
		"without zeros": {renumbered(thinned, order(beam), func(i int) int { return i }), 3},
		"poisson2d":     {model("poisson2d", 48*48), 1}, "poisson3d": {model("poisson3d", 12*12*12), 1},
		"rotated2d": {model("rotated2d", 48*48), 1}, "mesh2d": {model("mesh2d", 2400), 1}, "web": {model("web", 2400), 1},
	} {
		if got := NodeSize(paged.MatrixOf(c.a)); got != c.size {
			t.Errorf("%s: %d unknowns a node, want %d", name, got, c.size)
		}
	}
}

func TestInterpolationSolvesWhatAggregatesDoNot(t *testing.T) {
	shape, thin := []int{20, 7, 7}, []int{150, 4}
	beam, strip := gallery.Elasticity(shape, 1), gallery.Elasticity(thin, 1)
	rigid := func(a *sparse.CSR, shape []int) Options {
		return Options{NearNullspace: must(RigidBodyModes(paged.MatrixOf(a), gallery.GridCoordinates(shape)))}
	}
	interpolated, bootstrap, units := Options{Coarsening: Interpolated}, Options{Coarsening: Bootstrap}, []float64{1e-40, 1, 1e70}
	free := floating([]int{30, 12})
	for name, c := range map[string]struct {
		a     *sparse.CSR
		opts  Options
		steps int
	}{
		"rotated2d":        {model("rotated2d", 10_000), interpolated, 18},
		"porous3d":         {model("porous3d", 5000), interpolated, 12},
		"singular":         {grid(5000, 0, func(x, _, _ int) float64 { return float64(x % 20) }), interpolated, 14},
		"sheet":            {model("sheet2d", 5000), interpolated, 28},
		"beam":             {beam, interpolated, 45},
		"on rollers":       {onRollers(beam, 49), interpolated, 50},
		"coordinates":      {beam, rigid(beam, shape), 16},
		"by field":         {byField(beam, 3), rigid(byField(beam, 3), shape), 16},
		"floating":         {free, rigid(free, []int{30, 12}), 18},
		"found modes":      {beam, bootstrap, 18},
		"thin, with modes": {strip, rigid(strip, thin), 22},
		"thin":             {strip, bootstrap, 26},
		"negated":          {mapped(beam, func(_, _ int, v float64) float64 { return -1e200 * v }), interpolated, 45},
		"units":            {mapped(beam, func(i, j int, v float64) float64 { return v * (units[i%3] * units[j%3]) }), interpolated, 45},
		"penalty": {mapped(beam, func(i, j int, v float64) float64 {
			if i == j && i%97 == 0 {
				return 1e30
			}
			return v
		}), rigid(beam, shape), 25},
	} {
		c.opts.Symmetric = true
		h := must(New(t.Context(), nil, paged.MatrixOf(c.a), c.opts))
		if steps := solve(t, c.a, h, true); steps > c.steps {
			t.Errorf("%s: %d steps, want at most %d", name, steps, c.steps)
		}
	}
}

// eachInterpolation runs a test on a classical hierarchy and on a nodal one.
func eachInterpolation(t *testing.T, n int, test func(t *testing.T, a *paged.Matrix, opts Options)) {
	for _, name := range []string{"rotated2d", "sheet2d"} {
		t.Run(name, func(t *testing.T) {
			test(t, paged.MatrixOf(model(name, n)), Options{Symmetric: true, Fixed: true, Coarsening: Interpolated})
		})
	}
}

func TestInterpolatedIsOneSymmetricMap(t *testing.T) {
	eachInterpolation(t, 8000, func(t *testing.T, a *paged.Matrix, opts Options) {
		u, v, h := random(a.Len(), 1), random(a.Len(), 2), must(New(t.Context(), nil, a, opts))
		mu := apply(h, u)
		if !slices.Equal(apply(must(New(t.Context(), newTeam(t, 3), a, opts)), u), mu) {
			t.Error("three workers give other bytes than one")
		}
		if uMu, gap := floats.Dot(u, mu), floats.Dot(u, apply(h, v))-floats.Dot(v, mu); !(math.Abs(gap) < 1e-4*uMu) {
			t.Errorf("u·Mu = %g, u·Mv − v·Mu = %g", uMu, gap)
		}
	})
}

func TestInterpolatedFollowsChanges(t *testing.T) {
	eachInterpolation(t, 8000, func(t *testing.T, base *paged.Matrix, opts Options) {
		h, refreshed, rng, r := must(New(t.Context(), nil, base, opts)), must(New(t.Context(), nil, base, opts)), seeded(1), random(base.Len(), 1)
		a := without(base, rng, 5)
		follow(t, h, base, a, Patched)
		if err := refresh(t.Context(), refreshed, must(a.CSR())); err != nil || !floats.Same(apply(h, r), apply(refreshed, r)) {
			t.Errorf("a patch and a refresh give different maps (%v)", err)
		}
		for range 10 {
			base = base.With(addLink(base, rng.IntN(base.Len()/2), base.Len()/2+rng.IntN(base.Len()/2), 0.1))
			next := without(base, rng, 2)
			follow(t, h, a, next, Patched)
			a = next
		}
		if kept, fresh := solve(t, must(a.CSR()), h, true), solve(t, must(a.CSR()), must(New(t.Context(), nil, a, opts)), true); kept > fresh+fresh/2 {
			t.Errorf("%d steps after patches, %d after a new set-up", kept, fresh)
		}
	})
}

func TestInterpolatedSetUpCanBeCancelledAnywhere(t *testing.T) {
	eachInterpolation(t, 260, func(t *testing.T, a *paged.Matrix, opts Options) {
		opts.Coarsening = Bootstrap
		r := random(a.Len(), 1)
		want := apply(must(New(t.Context(), nil, a, opts)), r)
		for looks := int64(0); ; looks++ {
			ctx := &fuse{Context: t.Context()}
			ctx.left.Store(looks)
			h, err := New(ctx, nil, a, opts)
			if errors.Is(err, context.Canceled) {
				continue
			}
			if err != nil || looks == 0 || !slices.Equal(apply(h, r), want) {
				t.Errorf("cancelled after %d looks, it gave a wrong result and the error %v", looks, err)
			}
			return
		}
	})
}

func TestBadModesAreRefused(t *testing.T) {
	a := paged.MatrixOf(gallery.Elasticity([]int{3, 2}, 1))
	six := make([]float64, 6)
	for name, coordinates := range map[string][][]float64{
		"one axis": {six}, "four axes": {six, six, six, six}, "too few nodes": {six[:5], six[:5]}, "ragged": {six, six[:5]}, "not finite": {six, append(six[:5:5], math.NaN())},
	} {
		if _, err := RigidBodyModes(a, coordinates); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if _, err := New(t.Context(), nil, a, Options{NearNullspace: [][]float64{six}}); err == nil {
		t.Error("a short mode was accepted")
	}
}

func TestAMasterNodeLeavesCoarseLevelsSparse(t *testing.T) {
	sheet := model("sheet2d", 8000)
	n := order(sheet)
	a := assemble(n+2, func(add func(i, j int, v float64)) {
		sheet.DoNonZero(func(i, j int, v float64) { add(i+2, j+2, v) })
		for i := 2; i < n+2; i++ { // weak springs tie every node to the first
			const spring = 1e-3
			add(i, i, spring)
			add(i%2, i%2, spring)
			add(i, i%2, -spring)
			add(i%2, i, -spring)
		}
	})
	h := must(New(t.Context(), nil, paged.MatrixOf(a), Options{Symmetric: true, Coarsening: Interpolated}))
	if steps := solve(t, a, h, true); steps > 30 || !h.finest.m.nodal || h.finest.coarser.size > h.finest.size/4 {
		t.Errorf("%d steps", steps)
	}
}

func TestBootstrapFindsAModeOfMixedSigns(t *testing.T) {
	signs := random(70*70, 3)
	a := mapped(model("poisson2d", len(signs)), func(i, j int, v float64) float64 { return math.Copysign(1, signs[i]*signs[j]) * v })
	steps := func(c Coarsening) int {
		return solve(t, a, must(New(t.Context(), nil, paged.MatrixOf(a), Options{Symmetric: true, Coarsening: c})), true)
	}
	if found, classical := steps(Bootstrap), steps(Interpolated); 2*found > classical {
		t.Errorf("%d steps with modes that it found, %d with constants", found, classical)
	}
}

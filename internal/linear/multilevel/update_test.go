package multilevel

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
)

// addLink returns the entries that add weight to the link between i and j.
func addLink(a *paged.Matrix, i, j int, weight float64) []paged.Entry {
	return []paged.Entry{
		{Row: i, Col: j, Value: a.At(i, j) - weight}, {Row: j, Col: i, Value: a.At(j, i) - weight},
		{Row: i, Col: i, Value: a.At(i, i) + weight}, {Row: j, Col: j, Value: a.At(j, j) + weight},
	}
}

// without returns a with count random nodes gone, each leaving a row of the identity.
func without(a *paged.Matrix, rng *rand.Rand, count int) *paged.Matrix {
	var entries []paged.Entry
	for range count {
		i := rng.IntN(a.Len())
		cols, _ := a.Row(i)
		for _, j := range cols {
			entries = append(entries, paged.Entry{Row: i, Col: int(j)}, paged.Entry{Row: int(j), Col: i})
		}
		entries = append(entries, paged.Entry{Row: i, Col: i, Value: 1})
	}
	return a.With(entries)
}

// follow updates m from old to a, and requires the given action.
func follow(t *testing.T, m preconditioner, old, a *paged.Matrix, want Action) Update {
	t.Helper()
	c, _ := a.Since(old)
	u, err := m.Update(t.Context(), a, c)
	if err != nil || u.Action != want {
		t.Fatalf("the update %v, with the error %v; want %v", u.Action, err, want)
	}
	return u
}

func TestPatchGivesTheMapOfARefresh(t *testing.T) {
	scale := decades(20*20*20, 4, 1)
	for name, base := range map[string]*paged.Matrix{
		"porous3d":     paged.MatrixOf(model("porous3d", 8000)),
		"convection2d": paged.MatrixOf(model("convection2d", 8000)),
		"scaled":       paged.MatrixOf(mapped(model("poisson3d", 8000), func(i, j int, v float64) float64 { return -v * (scale[i] * scale[j]) })),
	} {
		eachMaker(t, func(t *testing.T, build maker) {
			opts, rng, r := Options{Symmetric: name != "convection2d", Fixed: true}, seeded(1), random(base.Len(), 1)
			patched, refreshed := must(build(t.Context(), nil, base.Base(), opts)), must(build(t.Context(), nil, base.Base(), opts))
			first, a := apply(patched, r), base
			for range 5 {
				next := without(base, rng, 3)
				if u := follow(t, patched, a, next, Patched); u.Work > 2*float64(base.Entries()) {
					t.Errorf("%s: a patch took the work of %g entries, of %d", name, u.Work, base.Entries())
				}
				a = next
			}
			if err := refresh(t.Context(), refreshed, must(a.CSR())); err != nil || !floats.Same(apply(patched, r), apply(refreshed, r)) {
				t.Errorf("%s: patches and a refresh give different maps (%v)", name, err)
			}
			if follow(t, patched, a, base, Patched); !floats.Same(apply(patched, r), first) {
				t.Errorf("%s: undoing the changes does not bring back the map", name)
			}
		})
	}
}

func TestPatchedHierarchyStaysAsFastAsANewOne(t *testing.T) {
	base, rng, opts := paged.MatrixOf(model("poisson2d", 20_000)), seeded(2), Options{Symmetric: true}
	a := without(base, rng, 50) // these nodes have no aggregate when they join
	h := must(New(t.Context(), nil, a, opts))
	for range 100 {
		base = base.With(addLink(base, rng.IntN(base.Len()/2), base.Len()/2+rng.IntN(base.Len()/2), 0.3))
		next := without(base, rng, 2)
		follow(t, h, a, next, Patched)
		a = next
	}
	if kept, fresh := solve(t, must(a.CSR()), h, true), solve(t, must(a.CSR()), must(New(t.Context(), nil, a, opts)), true); kept > fresh+2 {
		t.Errorf("%d steps after 100 patches, %d after a new set-up", kept, fresh)
	}
}

func TestUpdateFallsBackOnARebuild(t *testing.T) {
	base := paged.MatrixOf(model("poisson2d", 10_000))
	eachMaker(t, func(t *testing.T, build maker) {
		m := must(build(t.Context(), nil, base.Base(), Options{Symmetric: true}))
		linked := base.With(addLink(base, 0, 9999, 1))
		follow(t, m, linked, linked, Patched) // a change that m has not seen
		hollow := linked.With([]paged.Entry{{Row: 5, Col: 5}})
		if _, err := m.Update(t.Context(), hollow, paged.Change{Old: base}); !errors.Is(err, ErrZeroDiagonal) {
			t.Errorf("a zero on the diagonal gave %v", err)
		}
		follow(t, m, hollow, linked, Rebuilt)
		other := paged.MatrixOf(model("mesh2d", base.Len()))
		follow(t, m, linked, other, Rebuilt)
		solve(t, other.Base(), m, true)
	})
}

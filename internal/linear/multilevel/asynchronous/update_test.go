package asynchronous

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/asolve/asolve/internal/base/paged"
)

// isolate takes node i out of the system.
func isolate(a *paged.Matrix, i int) *paged.Matrix {
	var entries []paged.Entry
	cols, _ := a.Row(i)
	for _, j := range cols {
		if int(j) != i {
			entries = append(entries, paged.Entry{Row: i, Col: int(j), Remove: true}, paged.Entry{Row: int(j), Col: i, Remove: true})
		}
	}
	return a.With(entries)
}

// connect adds a spring between two nodes.
func connect(a *paged.Matrix, i, j int) *paged.Matrix {
	return a.With([]paged.Entry{
		{Row: i, Col: i, Value: a.At(i, i) + 1}, {Row: i, Col: j, Value: a.At(i, j) - 1},
		{Row: j, Col: j, Value: a.At(j, j) + 1}, {Row: j, Col: i, Value: a.At(j, i) - 1},
	})
}

func TestPatchesLeaveNoBlockStale(t *testing.T) {
	for _, name := range []string{"poisson2d", "convection2d"} {
		rng := rand.New(rand.NewPCG(2, 1))
		a, b := generate(t, name, 900)
		opts := Options{Symmetric: name == "poisson2d", Blocks: 12}
		s, x := newSolver(t, 2, a, opts), make([]float64, len(b))
		for range 6 {
			i := rng.IntN(len(b) - 1)
			a = []*paged.Matrix{isolate(a, i), connect(a, i, len(b)-1)}[rng.IntN(2)]
			old := s.blocks
			if reuse, err := s.Update(t.Context(), a, opts); reuse != Patched || err != nil {
				t.Fatalf("%s: reuse %d, error %v", name, reuse, err)
			}
			kept := 0
			for k, b := range s.blocks {
				if b == old[k] {
					kept++
				}
			}
			if kept < 8 {
				t.Errorf("%s: only %d blocks were kept", name, kept)
			}
			solve(t, s, x, b, nil)
		}
		for k, b := range s.blocks {
			l := s.levelOf(k)
			if fresh := new(builder).build(s.levels, l, k-s.levels[l].first); fmt.Sprint(fresh) != fmt.Sprint(b) {
				t.Errorf("%s: block %d is not that of the present levels", name, k)
			}
		}
	}
}

func TestAnUpdateRedoesWhatItMust(t *testing.T) {
	a, b := generate(t, "poisson2d", 1600)
	doubled := mapEntries(a, func(_, _ int, v float64) float64 { return 2 * v })
	larger, longer := generate(t, "poisson2d", 2500)
	layout := scattered(rand.New(rand.NewPCG(3, 1)), len(b), 3)
	s := newSolver(t, 2, a, Options{Symmetric: true})
	for k, c := range []struct {
		a    *paged.Matrix
		opts Options
		want Reuse
	}{
		{a, Options{Symmetric: true}, Kept},
		{a, Options{Symmetric: true, Blocks: 7}, Repartitioned},
		{isolate(a, 9), Options{Symmetric: true, Layout: layout}, Repartitioned},
		{doubled, Options{Symmetric: true}, Rebuilt},
		{doubled.With([]paged.Entry{{Row: 5, Col: 900, Value: -0.1}}), Options{}, Rebuilt},
		{larger, Options{}, Rebuilt},
	} {
		if reuse, err := s.Update(t.Context(), c.a, c.opts); reuse != c.want || err != nil {
			t.Fatalf("update %d: reuse %d, error %v", k, reuse, err)
		}
		solve(t, s, make([]float64, c.a.Len()), longer[:c.a.Len()], nil)
	}
}

package multilevel

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/sparse"
)

func residualNorm(a *sparse.CSR, x, b []float64) float64 { return floats.Distance(product(a, x), b, 2) }

func TestLocalCorrectionGainsDigitsOnFewRows(t *testing.T) {
	for _, c := range []struct {
		name string
		n    int
		opts Options
		gain float64
	}{
		{"poisson3d", 41 * 41 * 41, Options{Symmetric: true}, 20},
		{"convection2d", 245 * 245, Options{}, 10},
		{"sheet2d", 2 * 101 * 101, Options{Symmetric: true, Coarsening: Interpolated}, 10},
	} {
		old := paged.MatrixOf(model(c.name, c.n))
		i, answer := old.Len()/2, random(old.Len(), 1)
		if c.name == "sheet2d" {
			i += 100 // off the edge
		}
		a, b := old.With(addLink(old, i, i+2, 1)), product(old.Base(), answer)
		h, x, changed := must(New(t.Context(), nil, a, c.opts)), slices.Clone(answer), must(a.CSR())
		before, rows := residualNorm(changed, x, b), []int32{int32(i), int32(i + 2)}
		if h.CorrectLocally(t.Context(), x, b, rows, 10*before) != nil || h.CorrectLocally(t.Context(), x, b, rows, 1e-8) == nil {
			t.Fatalf("%s: x must change only if the residual is above the target", c.name)
		}
		moved := 0
		for k := range x {
			if x[k] != answer[k] {
				moved++
			}
		}
		if after := residualNorm(changed, x, b); after > before/c.gain || moved > len(x)/20 {
			t.Errorf("%s: the residual went from %.1e to %.1e, by moving %d of %d unknowns", c.name, before, after, moved, len(x))
		}
		if slices.ContainsFunc(h.around.place, func(place int32) bool { return place != 0 }) {
			t.Errorf("%s: rows are still marked", c.name)
		}
	}
}

func TestSingleCGReachesDoublePrecision(t *testing.T) {
	base := model("porous3d", 8000)
	for name, a := range map[string]*sparse.CSR{
		"poisson2d": model("poisson2d", 20_000), "porous3d": base,
		"negated":  mapped(base, func(_, _ int, v float64) float64 { return -1e100 * v }),
		"singular": grid(5000, 0, func(_, _, _ int) float64 { return 1 }),
	} {
		for _, opts := range []Options{{Symmetric: true}, {Symmetric: true, Fixed: true, Coarsening: Interpolated}} {
			m := paged.MatrixOf(a)
			h, b := must(New(t.Context(), newTeam(t, 2), m, opts)), product(a, random(order(a), 1))
			for range 2 { // the second time after a patch
				s := krylov.Solver{A: krylov.NewMatrix(nil, m), M: h, Target: 1e-12 * floats.Norm(b, 2), MaxSteps: 100}
				double, x := s.CG(t.Context(), make([]float64, len(b)), b), make([]float64, len(b))
				single := h.SingleCG(t.Context(), &s, x, b, nil, func([]float64) {})
				if left := residualNorm(must(m.CSR()), x, b); !h.SuitsSingleCG() || single.Outcome != krylov.Converged || single.Steps > double.Steps+2 || left > 2*s.Target {
					t.Errorf("%s: %+v with %.1f times the target left, against %+v", name, single, left/s.Target, double)
				}
				next := m.With(addLink(m, 300, 301, 5*m.At(300, 300)))
				follow(t, h, m, next, Patched)
				m = next
			}
		}
	}
}

func TestSingleCGCarriesItsResidualThroughEpochs(t *testing.T) {
	a, rng := paged.MatrixOf(model("poisson2d", 50_000)), seeded(4)
	h, b, x := must(New(t.Context(), nil, a, Options{Symmetric: true})), random(a.Len(), 1), make([]float64, a.Len())
	s, changed := krylov.Solver{Target: 1e-9 * floats.Norm(b, 2)}, []int32(nil)
	for epoch := range 8 {
		got := h.SingleCG(t.Context(), &s, x, b, changed, func([]float64) {})
		if left := residualNorm(must(a.CSR()), x, b); got.Outcome != krylov.Converged || left > 1.5*s.Target || !h.single.carried {
			t.Fatalf("epoch %d: %+v with %.1f times the target left", epoch, got, left/s.Target)
		}
		i := rng.IntN(a.Len() - 2)
		next := a.With(addLink(a, i, i+2, 1))
		follow(t, h, a, next, Patched)
		a, changed = next, h.CorrectLocally(t.Context(), x, b, []int32{int32(i), int32(i + 2)}, s.Target)
	}
}

func TestSingleCGStopsWhenTold(t *testing.T) {
	a := model("poisson2d", 3000)
	h, b := must(New(t.Context(), nil, paged.MatrixOf(a), Options{Symmetric: true})), random(order(a), 1)
	for want, s := range map[krylov.Outcome]*krylov.Solver{
		krylov.StepLimit: {MaxSteps: 3},
		krylov.Stopped:   {Step: func(step int, _ float64) bool { return step < 3 }},
	} {
		x := make([]float64, len(b))
		got := h.SingleCG(t.Context(), s, x, b, nil, func([]float64) {})
		if left := residualNorm(a, x, b); got.Outcome != want || got.Steps != 3 || left > 1.01*got.Residual || left < 0.99*got.Residual {
			t.Errorf("%+v with a residual of %g, want %v", got, left, want)
		}
	}
	if got := h.SingleCG(t.Context(), &krylov.Solver{}, make([]float64, len(b)), b, nil, func([]float64) {}); got.Outcome != krylov.Breakdown {
		t.Errorf("a target of 0 gave %+v", got)
	}
}

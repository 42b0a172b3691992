package multilevel

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/sparse"
)

func denseOf(m *rowwise.Matrix, columns int) *mat.Dense {
	d := mat.NewDense(m.Rows, columns, nil)
	for i := range m.Rows {
		cols, vals := m.Row(i)
		for k, j := range cols {
			d.Set(i, int(j), vals[k])
		}
	}
	return d
}

func expectGalerkinProducts(t *testing.T, c *Chain) {
	t.Helper()
	a := mat.DenseCopyOf(must(c.Matrix().CSR()))
	for k, l := range c.Levels[1:] {
		var want mat.Dense
		p := denseOf(c.Levels[k].P, l.A.Rows)
		want.Product(p.T(), a, p)
		if a = denseOf(l.A, l.A.Rows); !mat.EqualApprox(a, &want, 1e-10) {
			t.Errorf("level %d is not PᵀAP", k+1)
		}
	}
}

func TestChainIsOfGalerkinProducts(t *testing.T) {
	for _, name := range []string{"poisson2d", "porous3d", "convection2d"} {
		for _, sign := range []float64{1, -1} {
			for _, smoothed := range []bool{true, false} {
				a := paged.MatrixOf(must(sparse.Scale(sign, model(name, 700))))
				c := must(NewChain(t.Context(), newTeam(t, 2), a, ChainOptions{Smoothed: smoothed, Enough: 40}))
				if len(c.Levels) < 3 || order(must(c.Last())) > 40 {
					t.Fatalf("%s: %d levels do not reach a small one", name, len(c.Levels))
				}
				expectGalerkinProducts(t, c)

				next := without(a, seeded(1), 5)
				change, _ := next.Since(a)
				must(c.Patch(t.Context(), next, change.Rows))
				expectGalerkinProducts(t, c)
			}
		}
	}
}

func TestFixedRowsPassThroughTheChain(t *testing.T) {
	a := model("poisson2d", 900)
	fixed := make([]bool, order(a))
	for i := range 30 {
		fixed[450+i] = true
	}
	c := must(NewChain(t.Context(), nil, paged.MatrixOf(a), ChainOptions{Smoothed: true, Fixed: fixed, Enough: 20}))
	expectGalerkinProducts(t, c)
	for k, l := range c.Levels[:len(c.Levels)-1] {
		last := int32(none)
		for i, marked := range l.Fixed {
			if !marked {
				continue
			}
			cols, vals := l.P.Row(i)
			if len(cols) != 1 || vals[0] != 1 || cols[0] <= last || !c.Levels[k+1].Fixed[cols[0]] {
				t.Fatalf("fixed row %d of level %d takes %v from %v", i, k, vals, cols)
			}
			last = cols[0]
		}
	}
	if last := c.Levels[len(c.Levels)-1]; len(c.Levels) < 3 || Count(last.Fixed) != 30 {
		t.Errorf("%d levels end with %d fixed rows", len(c.Levels), Count(last.Fixed))
	}
}

// The rows are enough for aggregates to be chosen in several ranges.
func TestChainIsTheSameForAnyTeam(t *testing.T) {
	a := paged.MatrixOf(model("poisson2d", 70_000))
	last := func(workers int) *sparse.CSR {
		return must(must(NewChain(t.Context(), newTeam(t, workers), a, ChainOptions{Smoothed: true})).Last())
	}
	if !mat.Equal(last(1), last(3)) {
		t.Error("three workers make other levels than one")
	}
}

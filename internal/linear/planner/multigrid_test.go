package planner

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver/spec"
)

func TestMultigridSuitsTheMatrix(t *testing.T) {
	for _, c := range []struct {
		name        string
		coordinates bool
		want        *preconditionerRow
		maxSteps    int
	}{
		{"poisson3d", false, multigrid, 20},
		{"rotated2d", false, interpolatingMultigrid, 22},
		{"sheet2d", false, interpolatingMultigrid, 30},
		{"beam3d", false, interpolatingMultigrid, 50},
		{"beam3d", true, interpolatingMultigrid, 18},
	} {
		const n = 6000
		a, b, err := gallery.Generate(c.name, n, 1)
		if err != nil {
			t.Fatal(err)
		}
		opts := Options{Precond: "amg"}
		if c.coordinates {
			axes := gallery.Coordinates(c.name, n)
			nodes := mat.NewDense(len(axes[0]), len(axes), nil)
			for k, axis := range axes {
				nodes.SetCol(k, axis)
			}
			opts.Coordinates = nodes
		}
		s := New(nil, opts)
		s.SetMatrix(paged.MatrixOf(a), nil)
		out := s.Solve(t.Context(), b, make([]float64, len(b)), goalOf(tolerance))
		if out.Status != spec.Converged || s.held.row != c.want || out.Iterations > c.maxSteps {
			t.Errorf("%s: %s after %d steps, by %s", c.name, out.Status, out.Iterations, out.Why)
		}
	}
}

func TestModesMustSuitTheMatrix(t *testing.T) {
	const n = 12
	for name, c := range map[string]struct {
		opts Options
		ok   bool
	}{
		"plane":              {Options{Coordinates: mat.NewDense(6, 2, nil)}, true},
		"shell":              {Options{Coordinates: mat.NewDense(2, 3, nil)}, true},
		"one unknown a node": {Options{Coordinates: mat.NewDense(n, 3, nil)}, true},
		"modes":              {Options{NearNullspace: mat.NewDense(n, 20, nil)}, true},
		"too few nodes":      {Options{Coordinates: mat.NewDense(5, 2, nil)}, false},
		"transposed":         {Options{Coordinates: mat.NewDense(2, 6, nil)}, false},
		"not finite":         {Options{Coordinates: mat.NewDense(2, 3, []float64{0, 1, 2, 3, 4, math.NaN()})}, false},
		"short modes":        {Options{NearNullspace: mat.NewDense(n-1, 1, nil)}, false},
		"both":               {Options{Coordinates: mat.NewDense(6, 2, nil), NearNullspace: mat.NewDense(n, 1, nil)}, false},
	} {
		if err := c.opts.CheckModes(n); (err == nil) != c.ok {
			t.Errorf("%s: %v", name, err)
		}
	}
}

package engine_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// A driver may take the lock just before it is superseded, and so measure the next
// epoch's values under its own roster.
func TestAReadingUnderAnOldRosterIsNotReused(t *testing.T) {
	a, err := sparse.FromMatrix(mat.NewDense(2, 2, []float64{1, 1, 0, 1}))
	if err != nil {
		t.Fatal(err)
	}
	p, err := system.New(a, []float64{1, 1})
	if err != nil {
		t.Fatal(err)
	}
	settings, _ := engine.Resolve(&spec.Settings{Blocks: 2, Workers: 1})
	e, first, err := engine.Start[float64](t.Context(), p, []float64{1, 1}, settings, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	without, err := e.Apply(engine.Leave{1})
	if err != nil {
		t.Fatal(err)
	}
	first.Drive()
	without.Drive()
	with, err := e.Apply(engine.Join{1})
	if err != nil {
		t.Fatal(err)
	}
	if err := engine.MeasureLate(without); err != nil {
		t.Fatal(err)
	}
	with.BuildBlocks()
	with.Drive()
	out, err := with.Outcome()
	if x := out.AppendX(nil); err != nil || math.Abs(x[0]) > 1e-8 || x[1] != 1 {
		t.Errorf("got %v (%v), want [0 1]", x, err)
	}
}

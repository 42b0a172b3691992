package dynamic_test

import (
	"context"
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
)

func TestACanceledStepKeepsItsChanges(t *testing.T) {
	op, err := operators.Linear(mat.NewDense(2, 2, []float64{4, -1, -1, 3}), []float64{0, 0})
	if err != nil {
		t.Fatal(err)
	}
	sys, err := dynamic.Start(t.Context(), op, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer sys.Close()
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := sys.Step(canceled, dynamic.SetRHS(0, 2)); err != nil && !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	snapshot, err := sys.Step(t.Context(), dynamic.SetRHS(1, 5))
	if err != nil || !floats.EqualApprox(snapshot.X(), []float64{1, 2}, 1e-6) {
		t.Errorf("got %+v and %v", snapshot, err)
	}
}

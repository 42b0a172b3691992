package dynamic_test

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	linear "github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// patience only turns a hang into a failure.
const patience = time.Minute

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// chain returns the tridiagonal matrix with the given diagonal and -1 beside it.
func chain(n int, diagonal float64) *sparse.CSR {
	a := sparse.NewTriplets(n, n)
	for i := range n {
		a.Add(i, i, diagonal)
		if i > 0 {
			a.Add(i, i-1, -1)
			a.Add(i-1, i, -1)
		}
	}
	return must(a.CSR())
}

func wave(n int) []float64 {
	b := make([]float64, n)
	for i := range b {
		b[i] = math.Sin(float64(i + 1))
	}
	return b
}

func linearOp(a mat.Matrix, b []float64) operators.Operator[float64] {
	return must(operators.Linear(a, b))
}

func begin(t *testing.T, op operators.Operator[float64], settings *solver.Settings) *dynamic.System[float64] {
	t.Helper()
	sys, err := dynamic.Start(t.Context(), op, nil, settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(sys.Close)
	return sys
}

func apply(t *testing.T, sys *dynamic.System[float64], changes ...dynamic.Change) *dynamic.Epoch[float64] {
	t.Helper()
	epoch, err := sys.Apply(changes...)
	if err != nil {
		t.Fatal(err)
	}
	return epoch
}

func wait(epoch *dynamic.Epoch[float64]) (*dynamic.Snapshot[float64], error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return epoch.Wait(ctx)
}

func answer(t *testing.T, epoch *dynamic.Epoch[float64]) *dynamic.Snapshot[float64] {
	t.Helper()
	snap, err := wait(epoch)
	if err != nil {
		t.Fatalf("epoch %d: %v", epoch.Number(), err)
	}
	if snap.Status != solver.Converged || snap.Epoch != epoch.Number() {
		t.Fatalf("epoch %d gave status %q of epoch %d, and no error", epoch.Number(), snap.Status, snap.Epoch)
	}
	return snap
}

func expectNear(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d values, want %d", len(got), len(want))
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= 1e-6*(1+math.Abs(want[i]))) {
			t.Fatalf("x[%d] = %v, want %v", i, got[i], want[i])
		}
	}
}

func denseSolve(a mat.Matrix, b []float64) []float64 {
	var x mat.VecDense
	if err := x.SolveVec(mat.DenseCopyOf(a), mat.NewVecDense(len(b), b)); err != nil {
		panic(err)
	}
	return x.RawVector().Data
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Microsecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}

// expectNoLeak fails the test if, when the result is called, more goroutines remain than now.
func expectNoLeak(t *testing.T) func() {
	before := runtime.NumGoroutine()
	return func() {
		t.Helper()
		eventually(t, "every goroutine has ended", func() bool { return runtime.NumGoroutine() <= before })
	}
}

// A spy is a linear system that tells of each build, sweep and measurement, with
// the first node of the block. The engine takes it for any other map.
type spy struct {
	*linear.System
	tell func(event string, first int)
}

func spyOn(a *sparse.CSR, b []float64, tell func(event string, first int)) operators.Operator[float64] {
	return problem.Wrap[float64](spy{must(linear.New(a, slices.Clone(b))), tell})
}

// Shape declares no reads, so that all work is done by whole blocks.
func (s spy) Shape() problem.Shape {
	shape := s.System.Shape()
	shape.Pattern = nil
	return shape
}

func (s spy) Build(block problem.Block[float64]) pool.Sweeper[float64] {
	s.tell("build", block.Own.At(0))
	return spiedSweeper{s.System.Build(block), func() { s.tell("sweep", block.Own.At(0)) }}
}

func (s spy) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	s.tell("measure", own.At(0))
	return s.System.Measure(own, roster, x)
}

func (s spy) Edited(edits []problem.Edit) (problem.Problem[float64], []int, error) {
	edited, touched, err := s.System.Edited(edits)
	if err != nil {
		return nil, nil, err
	}
	return spy{edited.(*linear.System), s.tell}, touched, nil
}

func (s spy) Same(old problem.Problem[float64], own halo.Nodes) bool {
	other, ok := old.(spy)
	return ok && s.System.Same(other.System, own)
}

type spiedSweeper struct {
	pool.Sweeper[float64]
	tell func()
}

func (s spiedSweeper) Sweep(rule pool.Rule) (float64, error) {
	s.tell()
	return s.Sweeper.Sweep(rule)
}

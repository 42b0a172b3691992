package driver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
)

// matrixFree is Ax = b where A is known only by its products. There is nothing to sweep
// and no row to scale, so it is one block, and its residual has only the plain test.
type matrixFree struct {
	apply    planner.UserFunc
	b        []float64
	residual []float64 // the one block is never measured twice at once
}

// NewMatrixFree returns the problem Ax = b, where apply sets dst to A·x. It must be
// solved as one block, for one epoch.
func NewMatrixFree(apply func(dst, x []float64), b []float64) (problem.Problem[float64], error) {
	if err := system.CheckVector("the right-hand side", b, len(b)); err != nil {
		return nil, err
	}
	if math.IsInf(floats.Norm(b, 2), 1) {
		return nil, planner.ErrHugeRHS
	}
	return &matrixFree{guarded("MulVecTo", apply), b, make([]float64, len(b))}, nil
}

// guarded makes an error of a panic in a user's linear map, or of a value that is not
// finite where overflow is no excuse.
func guarded(name string, f func(dst, x []float64)) planner.UserFunc {
	return func(dst, x []float64) error {
		if err := callback.Call(name, func() { f(dst, x) }); err != nil {
			return err
		}
		i := slices.IndexFunc(dst, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) })
		if i < 0 || slices.ContainsFunc(x, func(v float64) bool { return !(math.Abs(v) < 1e100) }) {
			return nil
		}
		return indexed.Errorf("%s gave %v in element %d, for an argument that is finite", name, dst[i], indexed.Index(i))
	}
}

func (m *matrixFree) Shape() problem.Shape { return problem.Shape{Nodes: len(m.b), Dense: true} }
func (m *matrixFree) Initial(int) float64  { return 0 }
func (m *matrixFree) Bottom(int) float64   { return 0 }

// Build and Update are never called, since the driver refuses relaxation.
func (m *matrixFree) Build(problem.Block[float64]) pool.Sweeper[float64] {
	return pool.Ghost[float64]{}
}
func (m *matrixFree) Update(int, pool.Rule, func(int) float64) float64 { return math.NaN() }

func (m *matrixFree) Measure(_ halo.Nodes, _ problem.Roster, x []float64) (problem.Reading, error) {
	normB, normX := floats.Norm(m.b, 2), floats.Norm(x, 2)
	normR := normB
	if normX != 0 {
		if err := m.apply(m.residual, x); err != nil {
			return nil, err
		}
		normR = floats.Norm(floats.SubTo(m.residual, m.b, m.residual), 2)
	}
	// Without the matrix's scale, the steps of relaxation have no meaning.
	return system.Reading{Rows: len(x), Norms: system.Norms{R: normR, B: normB, ScaledR: normR, ScaledB: normB, X: normX, Steps: math.Inf(1)}}, nil
}

// Vet implements [problem.Vetter].
func (m *matrixFree) Vet(_ int, start float64) error {
	if !(math.Abs(start) <= math.MaxFloat64) {
		return fmt.Errorf("it is %v", start)
	}
	return nil
}

// Driver implements [engine.Driven].
func (m *matrixFree) Driver(e *engine.Engine[float64], _ engine.Driver[float64]) engine.Driver[float64] {
	return newDriver(e)
}

func (d *driver) admitMatrixFree() error {
	if d.settings.Method.Relaxes() || d.settings.Executor != nil {
		return errors.New("relaxation and clusters need the entries of the matrix")
	}
	return SolverOptions(d.settings).Check(true)
}

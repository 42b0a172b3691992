// Package driver takes a linear system through the engine's epochs. It asks the planner how each is
// to be solved, and then runs the pool's sweeps, lends the state to a cluster, or lets the planner solve.
package driver

import (
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/sparse"
)

// Linear is a stored system as the engine sees it: a problem that this package drives.
// A bare [system.System] would only be relaxed.
type Linear struct{ *system.System }

// NewLinear returns the problem Ax = b. It keeps b, which must not change.
func NewLinear(a *sparse.CSR, b []float64) (problem.Problem[float64], error) {
	s, err := system.New(a, b)
	if err != nil {
		return nil, err
	}
	return Linear{s}, nil
}

// Driver implements [engine.Driven].
func (Linear) Driver(e *engine.Engine[float64], previous engine.Driver[float64]) engine.Driver[float64] {
	if d, ok := previous.(*driver); ok {
		return d
	}
	return newDriver(e)
}

// Edited implements [problem.Editor].
func (p Linear) Edited(edits []problem.Edit) (problem.Problem[float64], []int, error) {
	edited, touched, err := p.System.Edited(edits)
	if err != nil {
		return nil, nil, err
	}
	return Linear{edited.(*system.System)}, touched, nil
}

// ReplaceRHS implements [problem.RHSReplacer].
func (p Linear) ReplaceRHS(b []float64) (problem.Problem[float64], error) {
	s, err := p.WithRHS(b)
	return Linear{s}, err
}

// Regrouped implements [problem.Regrouper].
func (p Linear) Regrouped(roster problem.Roster, moved []int) (problem.Problem[float64], []int) {
	s, touched := p.Restricted(roster, moved)
	return Linear{s}, touched
}

// EstimateAtZero implements [problem.ZeroStarter].
func (p Linear) EstimateAtZero(own halo.Nodes) problem.Reading { return p.ReadAtZero(own) }

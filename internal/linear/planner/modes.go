package planner

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/linear/multilevel"
)

// hasModes reports whether the user has said which vectors the matrix nearly annihilates.
func (o Options) hasModes() bool { return o.Coordinates != nil || o.NearNullspace != nil }

// CheckModes returns an error unless Coordinates and NearNullspace suit a matrix of n rows.
func (o Options) CheckModes(n int) error {
	switch {
	case o.Coordinates != nil && o.NearNullspace != nil:
		return errors.New("give coordinates or a near null space, and not both")
	case o.Coordinates != nil:
		return multilevel.CheckCoordinates(columns(o.Coordinates), n)
	case o.NearNullspace != nil:
		if err := multilevel.CheckNearNullspace(columns(o.NearNullspace), n); err != nil {
			return fmt.Errorf("the near null space: %w", err)
		}
	}
	return nil
}

// givenModes returns the near null space that the options give, or nil.
func (s *Solver) givenModes() ([][]float64, error) {
	switch {
	case s.opts.Coordinates != nil:
		return multilevel.RigidBodyModes(s.a, columns(s.opts.Coordinates))
	case s.opts.NearNullspace != nil:
		return columns(s.opts.NearNullspace), nil
	}
	return nil, nil
}

// countModes returns the length of [Solver.givenModes] without making them.
func (s *Solver) countModes() int {
	switch {
	case s.opts.Coordinates != nil:
		if nodes, axes := s.opts.Coordinates.Dims(); nodes < s.n {
			return axes * (axes + 1) / 2
		}
	case s.opts.NearNullspace != nil:
		_, count := s.opts.NearNullspace.Dims()
		return count
	}
	return 0
}

func columns(m mat.Matrix) [][]float64 {
	_, count := m.Dims()
	vectors := make([][]float64, count)
	for k := range vectors {
		vectors[k] = mat.Col(nil, k, m)
	}
	return vectors
}

package main

import (
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/asolve/asolve/internal/scenario"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/sparse"
)

// A system is a matrix with one or more right-hand sides.
type system struct {
	matfile.System
	source scenario.Origin
}

// readSystem reads a matrix and, unless their paths are empty, b and x0.
func readSystem(matrix, rhs, x0 string, options []matfile.Option) (*system, error) {
	stored, err := matfile.ReadSystem(matrix, options...)
	if err != nil {
		return nil, err
	}
	s := &system{System: *stored, source: scenario.Stored}
	if s.rows() == 0 {
		return nil, fmt.Errorf("%s: the matrix has no rows", inputName(matrix))
	}
	switch {
	case rhs != "":
		s.source, s.X0 = scenario.Given, nil // a stored guess is for the stored b
		if s.B, err = matfile.ReadVectors(rhs, s.rows(), options...); err != nil {
			return nil, err
		}
	case len(s.B) == 0:
		b, err := rowSums(s.A)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", inputName(matrix), err)
		}
		s.source, s.B = scenario.Ones, [][]float64{b}
	}
	if x0 != "" {
		if s.X0, err = matfile.ReadVectors(x0, s.rows(), options...); err != nil {
			return nil, err
		}
		if len(s.X0) != 1 && len(s.X0) != len(s.B) {
			return nil, fmt.Errorf("%s: the starting guess has %s, but the right-hand side has %d", inputName(x0), plural(len(s.X0), "column"), len(s.B))
		}
	}
	dropGarbage(s.A)
	return s, nil
}

// dropGarbage frees what reading a large matrix left, which the solver's own memory
// would otherwise come on top of.
func dropGarbage(a *sparse.CSR) {
	if a.NNZ() > 1<<19 {
		debug.FreeOSMemory()
	}
}

// rowSums returns A·1.
func rowSums(a *sparse.CSR) ([]float64, error) {
	rows, _ := a.Dims()
	b := make([]float64, rows)
	for i := range b {
		_, values := a.Row(i)
		for _, v := range values {
			b[i] += v
		}
		if !isFinite(b[i]) {
			return nil, fmt.Errorf("b = A·1 overflows in row %d; give a right-hand side", i+1)
		}
	}
	return b, nil
}

func (s *system) rows() int {
	rows, _ := s.A.Dims()
	return rows
}

// start returns the starting guess for a column of b, or nil for zero.
func (s *system) start(column int) []float64 {
	if len(s.X0) == 0 {
		return nil
	}
	return s.X0[min(column, len(s.X0)-1)]
}

// describe prints the report's lines about the system.
func (s *system) describe(c *console, matrix, rhs, x0 string) {
	c.field("matrix", "%s, %s, %s", inputName(matrix), plural(s.rows(), "row"), plural(s.A.NNZ(), "entry"))
	c.field("rhs", "%s", map[scenario.Origin]string{
		scenario.Given:  inputName(rhs),
		scenario.Stored: "the one stored with the matrix",
		scenario.Ones:   "b = A·1, since none was given",
	}[s.source])
	if x0 != "" {
		c.field("start", "%s", inputName(x0))
	} else if s.X0 != nil {
		c.field("start", "the guess stored with the matrix")
	}
}

// warn points out a default right-hand side that asks nothing of the solver.
func (s *system) warn(c *console) {
	if s.source == scenario.Ones && !slices.ContainsFunc(s.B[0], func(v float64) bool { return v != 0 }) {
		c.warnf("every row sums to zero, so b = A·1 is zero and so is x; give a right-hand side")
	}
}

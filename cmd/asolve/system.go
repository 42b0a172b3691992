package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// A system is a matrix with one or more right-hand sides, as the solver gets them.
type system struct {
	stored.System
	source   scenario.Origin
	matrix   scenario.Matrix   // A, with what it stands for
	streamed *streamedMatrix   // takes the place of A and matrix, unless it is nil
	network  *scenario.Network // that A and B stand for, or nil

	imag       stored.System // the imaginary parts, until complete has taken them in
	conversion time.Duration // the time that the real form took, until a report has counted it
}

// readParts reads the real and imaginary parts of a system, which [system.complete] must follow.
func readParts(matrix, rhs, x0 string, options []matfile.Option) (*system, error) {
	s, err := readMatrix(matrix, options)
	if err != nil {
		return nil, err
	}
	return s, s.readVectors(matrix, rhs, x0, options)
}

// readMatrix reads the file of the matrix, with the vectors that it stores.
func readMatrix(matrix string, options []matfile.Option) (*system, error) {
	s := &system{source: scenario.Stored}
	read, err := matfile.ReadSystem(matrix, append(slices.Clip(options), stored.Imaginary(&s.imag))...)
	if err != nil {
		return nil, err
	}
	s.System = stored.System(*read)
	return s, nil
}

// readVectors reads b and x0 for the matrix, unless their paths are empty.
func (s *system) readVectors(matrix, rhs, x0 string, options []matfile.Option) (err error) {
	if s.rows() == 0 {
		return fmt.Errorf("%s: the matrix has no rows", inputName(matrix))
	}
	readVectors := func(path string, more ...matfile.Option) (re, im [][]float64, err error) {
		var parts stored.System
		re, err = matfile.ReadVectors(path, s.rows(), append(slices.Concat(options, more), stored.Imaginary(&parts))...)
		return re, parts.B, err
	}
	if rhs != "" {
		s.source, s.X0, s.imag.X0 = scenario.Given, nil, nil // a stored guess is for the stored b
		if s.B, s.imag.B, err = readVectors(rhs); err != nil {
			return err
		}
	}
	if x0 != "" {
		s.X0, s.imag.X0, err = readVectors(x0)
		if _, inDoubt := errors.AsType[*stored.Doubt](err); inDoubt && len(s.B) > 1 && x0 != "-" {
			// A solution that -o wrote has a column for each of b, whatever else it may look like.
			if re, im, _ := readVectors(x0, matfile.Layout("dense")); len(re) == len(s.B) {
				s.X0, s.imag.X0, err = re, im, nil
			}
		}
		if err != nil {
			return err
		}
		if columns := max(len(s.B), 1); len(s.X0) != 1 && len(s.X0) != columns {
			return fmt.Errorf("%s: the starting guess has %s, but the right-hand side has %d", inputName(x0), plural(len(s.X0), "column"), columns)
		}
	}
	return nil
}

// complete makes the parts that were read from the file matrix a system for the solver: in
// the real form that suits the settings if it is to be complex, and with b = A·1 if it has none.
func (s *system) complete(matrix string, asComplex bool, settings *solver.Settings) (err error) {
	s.matrix.Real = s.A
	if asComplex {
		err = s.toRealForm(settings)
	}
	if err == nil && len(s.B) == 0 {
		s.source, s.B = scenario.Ones, make([][]float64, 1)
		s.B[0], err = s.matrix.RowSums()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", inputName(matrix), err)
	}
	dropGarbage(s.A)
	return nil
}

// rows counts those of A, of which the real form has two for each of the user's.
func (s *system) rows() int {
	if s.streamed != nil {
		return s.streamed.Len()
	}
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
	if s.network != nil {
		describeNetwork(c, s.network, matrix, rhs)
		return
	}
	rows, entries := s.size()
	form := describeForm(s.matrix.Form)
	if s.streamed != nil {
		form = ", streamed"
	}
	c.field("matrix", "%s, %s, %s%s", inputName(matrix), plural(rows, "row"), plural(entries, "entry"), form)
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
	c.describeTables()
}

// Sizes of a row's sum, relative to its terms.
const (
	roundingNoise = 0x1p-48 // a few dozen roundings
	cancellation  = 1e-5    // what a file with six digits leaves of a zero
)

// onesBelow reports whether b is the default A·1 and no row's sum exceeds the given
// fraction of its terms. That is so for a Laplacian without a fixed boundary.
func (s *system) onesBelow(fraction float64) bool {
	if s.source != scenario.Ones {
		return false
	} else if s.streamed != nil {
		return s.streamed.largestSum <= fraction
	}
	for i, sum := range s.B[0] {
		if _, values := s.A.Row(i); math.Abs(sum) > fraction*floats.Norm(values, 1) {
			return false
		}
	}
	return true
}

// outcome is what is reported of a column's solution, once that is confirmed in the user's terms.
func (s *system) outcome(column int, solved *solution) outcome {
	failure := s.confirm(column, &solved.Result, solved.failure)
	o := outcome{Report: solved.Report, read: solved.read, failure: s.explain(solved.Status, failure)}
	o.rows, o.entries = s.size()
	return o
}

// explain blames the default b for a failure that it is likely to have caused.
func (s *system) explain(status solver.Status, failure error) error {
	if !slices.Contains([]solver.Status{solver.Stalled, solver.Diverged, solver.IterationLimit}, status) || !s.onesBelow(cancellation) {
		return failure
	}
	return fmt.Errorf("%w; the rows nearly sum to zero, so b = A·1 is a poor test: give a right-hand side of your own", failure)
}

// clone returns a copy of the parts that were read, which can be completed in another way.
func (s *system) clone() *system {
	copied := *s
	copied.B, copied.X0 = slices.Clone(s.B), slices.Clone(s.X0)
	return &copied
}

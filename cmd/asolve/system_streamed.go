package main

import (
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/rowfile"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
)

// A streamedMatrix stays in a temporary file, from which a coordinator deals out its rows.
type streamedMatrix struct {
	*rowfile.Matrix
	// largestSum is the largest ratio of a row's sum to its 1-norm, if b is the default A·1.
	largestSum float64
}

// largeEntries is the size from which a coordinator streams the matrix. It then takes no
// share, so a smaller one, of under 50 MB, is better served by its cores than by its memory.
const largeEntries = 4_000_000

// streamFrom returns the least number of entries for which the flags ask for streaming.
func (c *solveCommand) streamFrom(cmd *cobra.Command) (int, error) {
	needsMatrix := c.errorBound || c.sparsity != ""
	switch {
	case c.cluster.wanted() && c.modes.path() != "":
		return 0, usageError{driver.ErrModesOnCluster}
	case c.stream && !c.cluster.wanted():
		return 0, usagef("--stream needs --listen or --cluster")
	case c.stream && needsMatrix:
		return 0, usagef("--error-bound and --plot-sparsity need the matrix in memory; leave out --stream")
	case c.stream:
		return 0, nil
	case cmd.Flags().Changed("stream") || !c.cluster.wanted() || needsMatrix:
		return math.MaxInt, nil
	}
	return largeEntries, nil
}

// readStreamed is [readParts] with the matrix left in a file, if it stores at least so many
// entries and its format allows. It leaves complex systems in memory.
func readStreamed(ctx context.Context, matrix, rhs, x0 string, options []matfile.Option, leastEntries int) (*system, error) {
	var builder *rowfile.Builder
	divert := stored.Divert(func(n, entries int) func(int, int, float64) {
		if entries < leastEntries {
			return nil
		}
		collectGarbageEarly()
		builder = rowfile.NewBuilder(n)
		return builder.Add
	})
	s, err := readMatrix(matrix, append(slices.Clip(options), divert))
	if builder != nil {
		defer builder.Close()
	}
	if err == nil && s.A == nil {
		s.streamed = new(streamedMatrix)
		if s.streamed.Matrix, err = builder.Finish(ctx); err != nil {
			return nil, fmt.Errorf("%s: %w", inputName(matrix), err)
		}
	}
	if err == nil {
		err = s.readVectors(matrix, rhs, x0, options)
	}
	if err == nil && s.streamed != nil && s.isComplex() {
		s.close()
		var whole *system
		if whole, err = readMatrix(matrix, options); err == nil {
			s.A, s.streamed = whole.A, nil
		}
	}
	return s, err
}

// completeStreamed is [system.complete] for a matrix in a file.
func (s *system) completeStreamed(ctx context.Context, matrix string) error {
	defer debug.FreeOSMemory()
	if len(s.B) > 0 {
		return nil
	}
	b := make([]float64, s.rows())
	err := s.streamed.Scan(ctx, func(_, _ int) bool { return true }, func(i int, _ []int32, values []float64) {
		for _, v := range values {
			b[i] += v
		}
		if b[i] != 0 {
			s.streamed.largestSum = max(s.streamed.largestSum, math.Abs(b[i])/floats.Norm(values, 1))
		}
	})
	if i := slices.IndexFunc(b, func(v float64) bool { return !isFinite(v) }); i >= 0 {
		return fmt.Errorf("%s: b = A·1 overflows in row %d; give a right-hand side", inputName(matrix), i+1)
	}
	s.source, s.B = scenario.Ones, [][]float64{b}
	return err
}

// operator returns the problem Ax = b.
func (s *system) operator(b []float64) (operators.Operator[float64], error) {
	if s.streamed == nil {
		return operators.Linear(s.A, b)
	}
	p, err := driver.NewStreamed(s.streamed.Matrix, b)
	return problem.Wrap(p), err
}

// size returns the numbers of the user's rows and entries.
func (s *system) size() (rows, entries int) {
	if s.streamed != nil {
		return s.streamed.Len(), s.streamed.Entries()
	}
	return s.matrix.Rows(), s.matrix.Entries()
}

// close frees the file of a streamed matrix.
func (s *system) close() {
	if s.streamed != nil {
		s.streamed.Close()
	}
}

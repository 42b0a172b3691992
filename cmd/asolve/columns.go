package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/solver"
)

// batchColumns is how many right-hand sides are solved together. More would gain
// little, take more memory, and put off the first rows of the report.
const batchColumns = 64

// tileRows is how many rows of a batch stay in the first cache while they are transposed.
const tileRows = 32

// A solution is how the solve for one right-hand side ended.
type solution struct {
	solver.Result[float64]
	failure error         // nil if it converged
	read    time.Duration // spent on its right-hand side after the file was read
}

// only makes the result of a single solve a batch, or an error if the solve was refused.
func only(res *solver.Result[float64], failure error) ([]solution, error) {
	if res == nil {
		return nil, failure
	}
	return []solution{{Result: *res, failure: failure}}, nil
}

// A columnSolver solves for a system's right-hand sides, with one set-up.
type columnSolver struct {
	system    *system
	settings  *solver.Settings
	unstarted solver.Report
	apart     bool // each column is a solve of its own, as a cluster needs
	keepRHS   bool // otherwise an answer may take the memory of its right-hand side
	prepared  *solver.Prepared
	batch     []float64 // room for the columns that are solved together, by rows

	recorder    *recorder // may be nil
	checkpoints *checkpointer
	running     *dynamic.System[float64] // takes the place of prepared under --checkpoint
	finished    [][]float64              // the columns that running has ended with
}

// solve returns the solutions of one or more columns, from the given one on.
func (c *columnSolver) solve(ctx context.Context, column int) ([]solution, error) {
	b, x0 := c.system.B[column], c.system.start(column)
	switch {
	case c.recorder != nil && c.recorder.path != "":
		return only(c.recorder.solve(ctx, c.system, c.settings))
	case c.checkpoints.path != "":
		return only(c.solveCheckpointed(ctx, b, x0))
	case c.system.streamed != nil:
		op, err := c.system.operator(b)
		if err != nil {
			return nil, err
		}
		return only(solver.FixedPoint(ctx, op, x0, c.settings))
	case len(c.system.B) == 1 || c.apart:
		return only(solver.SolveFrom(ctx, c.system.A, b, x0, c.settings))
	case c.prepared == nil:
		return c.prepareAndSolve(ctx, column)
	case c.system.X0 != nil:
		return only(c.prepared.Solve(ctx, b, x0))
	}
	return c.solveTogether(ctx, c.system.B[column:min(column+batchColumns, len(c.system.B))])
}

// prepareAndSolve is solve before there is a set-up, which counts in the time of the given column.
func (c *columnSolver) prepareAndSolve(ctx context.Context, column int) (_ []solution, err error) {
	limited := ctx
	if c.settings.Timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, c.settings.Timeout)
		defer cancel()
	}
	began := time.Now()
	c.prepared, err = solver.Prepare(limited, c.system.A, c.settings)
	recycleSetUp(c.system.A)
	setup := time.Since(began)
	if err != nil && limited.Err() != nil {
		return only(c.cutShort(limited, column, setup))
	} else if err != nil {
		return nil, err
	}
	solutions, err := c.solve(ctx, column)
	if err != nil {
		return nil, err
	}
	first := &solutions[0].Report
	first.Setup += setup
	first.History, first.Timeline = slices.Clone(first.History), slices.Clone(first.Timeline)
	for k := range first.History {
		first.History[k].Elapsed += setup
	}
	for k := range first.Timeline {
		first.Timeline[k].Begin += setup
		first.Timeline[k].End += setup
	}
	return solutions, nil
}

// solveTogether solves for several columns at once. They share the time equally.
//
// The library takes a block by rows. Putting the columns in that order is the last step of
// reading them, and is counted as that; taking the answers out of it is the first of writing.
func (c *columnSolver) solveTogether(ctx context.Context, columns [][]float64) ([]solution, error) {
	began, n, count := time.Now(), c.system.rows(), len(columns)
	c.batch = slices.Grow(c.batch[:0], n*count)[:n*count]
	for top := 0; top < n; top += tileRows {
		for k, b := range columns {
			for i, v := range b[top:min(top+tileRows, n)] {
				c.batch[(top+i)*count+k] = v
			}
		}
	}
	read := time.Since(began)

	block := mat.NewDense(n, count, c.batch)
	reports, err := c.prepared.SolveColumns(ctx, block, block)
	spent := time.Since(began) - read
	if reports == nil {
		return nil, err
	}
	var setup time.Duration
	for k := range reports {
		setup += reports[k].Setup
	}
	failed, _ := errors.AsType[*solver.ColumnsError](err)
	solutions, shares := make([]solution, count), time.Duration(count)
	for k := range solutions {
		s := &solutions[k]
		s.Report, s.X = reports[k], columns[k]
		s.read, s.Setup, s.Solve = read/shares, setup/shares, (spent-setup)/shares
		if c.keepRHS {
			s.X = make([]float64, n)
		}
		if failed != nil {
			s.failure = failed.Errs[k]
		}
	}
	for top := 0; top < n; top += tileRows {
		for k := range solutions {
			x := solutions[k].X[top:min(top+tileRows, n)]
			for i := range x {
				x[i] = c.batch[(top+i)*count+k]
			}
		}
	}
	return solutions, nil
}

// cutShort is the result of a column whose set-up ended with ctx.
func (c *columnSolver) cutShort(ctx context.Context, column int, setup time.Duration) (*solver.Result[float64], error) {
	res := &solver.Result[float64]{X: c.guess(column), Report: c.unstarted}
	res.Setup = setup
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		res.Status = solver.Timeout
		return res, errors.New("the time ran out during the set-up")
	}
	return res, errors.New("canceled during the set-up")
}

// guess is the best vector for a column that has not been worked on.
func (c *columnSolver) guess(column int) []float64 {
	if x0 := c.system.start(column); x0 != nil {
		return slices.Clone(x0)
	}
	return make([]float64, c.system.rows())
}

func (c *columnSolver) close() {
	if c.prepared != nil {
		c.prepared.Close()
	}
	if c.running != nil {
		c.running.Close()
	}
}

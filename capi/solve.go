//go:build cgo

package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/solver"
)

// held is the prepared matrix or the live system of a session.
type held struct {
	rows, cols int
	// system is a *solver.Prepared, PreparedComplex or PreparedLeastSquares, a
	// *dynamic.System or LeastSquares, or nil.
	system  interface{ Close() }
	pattern pattern   // of the last update
	x, b    []float64 // copies for a real solve, so that the solver never sees the caller's arrays
}

// hold closes what the session held.
func (s *session) hold(next held) {
	if s.held.system != nil {
		s.held.system.Close()
	}
	s.held = next
}

func (s *session) prepare(ctx context.Context, a *matrix) (err error) {
	next := held{rows: a.rows, cols: a.cols}
	switch {
	case a.objective != nil && a.complex != nil:
		return errors.New("a complex least-squares problem cannot be prepared; give the matrix with each solve")
	case a.objective != nil:
		next.system, err = solver.PrepareLeastSquares(ctx, a.real, a.objective, &s.settings)
	case a.complex != nil:
		next.system, err = solver.PrepareComplex(ctx, a.complex, &s.settings)
	default:
		next.system, err = solver.Prepare(ctx, a.real, &s.settings)
	}
	if err == nil {
		s.hold(next)
	}
	return err
}

func (s *session) update(ctx context.Context, given arrays) error {
	if given.rows != s.held.rows || given.cols != s.held.cols {
		return errors.New("an update needs a prepared matrix of the same size")
	}
	given.last = &s.held.pattern
	a, err := copyMatrix(given)
	if err != nil {
		return err
	}
	switch p := s.held.system.(type) {
	case *solver.Prepared:
		if a.real != nil && a.objective == nil {
			return p.Update(ctx, a.real)
		}
	case *solver.PreparedComplex:
		if a.complex != nil && a.objective == nil {
			return p.Update(ctx, a.complex)
		}
	case *solver.PreparedLeastSquares:
		if a.real != nil && a.objective != nil {
			return p.Update(ctx, a.real, a.objective)
		}
	}
	return errors.New("an update needs a prepared matrix of the same kind: real, complex or for least squares")
}

// columns are the arguments of asolve_solve.
type columns struct {
	count            int
	b, x             unsafe.Pointer
	guess, transpose bool
}

var errFlags = errors.New("only a real, prepared system can be transposed, and least squares takes no guess")

// solveOnce solves with a matrix that is not kept.
func (s *session) solveOnce(ctx context.Context, a *matrix, c columns) error {
	if c.transpose || c.guess && a.objective != nil {
		return errFlags
	}
	settings := s.settings
	switch {
	case a.objective != nil && a.complex != nil:
		return eachColumn(s, a.rows, a.cols, c, func(b, _ []complex128) ([]complex128, *report, error) {
			return ofFit(solver.LeastSquaresComplex(ctx, a.complex, b, a.objective, &settings))
		})
	case c.count > 1:
		once := session{settings: settings}
		once.settings.ExpectedSolves = c.count
		defer once.hold(held{})
		if err := once.prepare(ctx, a); err != nil {
			return err
		}
		err := once.solvePrepared(ctx, c)
		s.reports = once.reports
		return err
	case a.objective != nil:
		return eachColumn(s, a.rows, a.cols, c, func(b, _ []float64) ([]float64, *report, error) {
			return ofFit(solver.LeastSquares(ctx, a.real, b, a.objective, &settings))
		})
	case a.complex != nil:
		return eachColumn(s, a.rows, a.cols, c, func(b, x0 []complex128) ([]complex128, *report, error) {
			return ofResult(solver.SolveComplex(ctx, a.complex, b, x0, &settings))
		})
	}
	return eachColumn(s, a.rows, a.cols, c, func(b, x0 []float64) ([]float64, *report, error) {
		return ofResult(solver.SolveFrom(ctx, a.real, b, x0, &settings))
	})
}

func (s *session) solvePrepared(ctx context.Context, c columns) error {
	rows, cols := s.held.rows, s.held.cols
	switch p := s.held.system.(type) {
	case *solver.Prepared:
		solve := p.Solve
		switch {
		case c.transpose:
			solve = p.SolveTranspose
		case c.count == 1, c.count > 1 && rows > 0 && !c.guess:
			return s.solveInPlace(ctx, p, c)
		}
		return eachColumn(s, rows, cols, c, func(b, x0 []float64) ([]float64, *report, error) { return ofResult(solve(ctx, b, x0)) })
	case *solver.PreparedComplex:
		if c.transpose {
			return errFlags
		}
		return eachColumn(s, rows, cols, c, func(b, x0 []complex128) ([]complex128, *report, error) { return ofResult(p.Solve(ctx, b, x0)) })
	case *solver.PreparedLeastSquares:
		if c.transpose || c.guess {
			return errFlags
		}
		return eachColumn(s, rows, cols, c, func(b, _ []float64) ([]float64, *report, error) { return ofFit(p.Solve(ctx, b)) })
	case *dynamic.System[float64], *dynamic.LeastSquares:
		return errors.New("the handle holds a live system, which takes changes")
	}
	return errors.New("the handle holds no prepared matrix")
}

// solveInPlace is the repeated step, which allocates no vector.
func (s *session) solveInPlace(ctx context.Context, p *solver.Prepared, c columns) (err error) {
	h, n := &s.held, s.held.rows
	x := view[float64](c.x, n*c.count)
	h.b, h.x = append(h.b[:0], view[float64](c.b, len(x))...), slices.Grow(h.x[:0], len(x))[:len(x)]
	clear(h.x)
	if c.guess {
		copy(h.x, x)
	}
	var reports []solver.Report
	if c.count == 1 {
		var only [1]solver.Report
		only[0], err = p.SolveInto(ctx, h.x, h.b)
		reports = only[:]
	} else {
		reports, err = p.SolveColumns(ctx, mat.NewDense(n, c.count, h.x), mat.NewDense(n, c.count, h.b))
	}
	if len(reports) == 0 || reports[0].Status == "" {
		return err // it was refused
	}
	for _, r := range reports {
		s.reports = append(s.reports, report{Report: r})
	}
	copy(x, h.x)
	return err
}

// eachColumn solves for a copy of one column after another. The error is that of the first
// without an answer.
func eachColumn[T any](s *session, rows, cols int, c columns, solve func(b, x0 []T) ([]T, *report, error)) (first error) {
	b, x := view[T](c.b, rows*c.count), view[T](c.x, cols*c.count)
	column := func(all []T, n, k int) []T {
		v := make([]T, n)
		for i := range v {
			v[i] = all[i*c.count+k]
		}
		return v
	}
	for k := range c.count {
		var guess []T
		if c.guess {
			guess = column(x, cols, k)
		}
		answer, r, err := solve(column(b, rows, k), guess)
		if r == nil {
			return err
		}
		for i, v := range answer {
			x[i*c.count+k] = v
		}
		s.reports, first = append(s.reports, *r), cmp.Or(first, err)
	}
	return first
}

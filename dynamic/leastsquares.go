package dynamic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/lsq"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// LeastSquares is a least-squares problem whose measurements, the rows of A, change. It takes
// [SetEntry], [AddEntry], [SetRHS], [ReplaceRHS] and [Reweight], and [Leave], [Join] and [Grow] of
// rows. A change of a few rows costs an update of the factors and some passes over A.
//
// It works only within a call. It is safe for concurrent use; calls take turns.
type LeastSquares struct {
	mu      sync.Mutex
	solver  *lsq.Solver // nil once it is closed
	present measurements
	held    measurements // those that the solver has
}

// Reweight sets the weight of a row of [LeastSquares].
func Reweight(row int, weight float64) Change { return Change{reweight{row, weight}} }

type reweight struct {
	row    int
	weight float64
}

// NewLeastSquares takes the problem of [solver.LeastSquares]. The first solve does the set-up.
// Close the result.
func NewLeastSquares(a mat.Matrix, b []float64, objective *solver.Objective, settings *solver.Settings) (*LeastSquares, error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	m := measurements{Problem: lsq.Problem{A: csr}, b: slices.Clone(b), absent: make([]bool, len(b))}
	if objective != nil {
		m.Weights, m.Damping = slices.Clone(objective.Weights), objective.Damping
	}
	if m.Weights == nil {
		m.Weights = slices.Repeat([]float64{1}, len(b))
	}
	if err := cmp.Or(m.CheckRHS(b), m.Check()); err != nil {
		return nil, err
	}
	s, err := lsq.New(m.Problem, settings)
	if err != nil {
		return nil, err
	}
	return &LeastSquares{solver: s, present: m, held: m}, nil
}

// Apply makes the changes, in order, and returns the new answer. If any is bad it returns
// a nil result, and nothing has changed.
func (s *LeastSquares) Apply(ctx context.Context, changes ...Change) (*solver.Fit[float64], error) {
	return s.solve(ctx, changes, true)
}

// WhatIf returns the answer that Apply would, and leaves the problem as it is.
func (s *LeastSquares) WhatIf(ctx context.Context, changes ...Change) (*solver.Fit[float64], error) {
	return s.solve(ctx, changes, false)
}

// Close waits for any solve, and stops the workers. It may be called again.
func (s *LeastSquares) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.solver != nil {
		s.solver.Close()
		s.solver = nil
	}
}

func (s *LeastSquares) solve(ctx context.Context, changes []Change, keep bool) (*solver.Fit[float64], error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.solver == nil {
		return nil, ErrClosed
	}
	next, err := s.present.with(changes)
	if err != nil {
		return nil, err
	}
	if next.A != s.held.A || !slices.Equal(next.Weights, s.held.Weights) || !slices.Equal(next.absent, s.held.absent) {
		s.solver.Update(ctx, next.problem())
		s.held = next
	}
	fit, err := s.solver.Solve(ctx, next.b)
	if fit != nil && keep {
		s.present = next
	}
	return (*solver.Fit[float64])(fit), err
}

// measurements are a problem with its right-hand side. They never change.
type measurements struct {
	lsq.Problem
	b      []float64
	absent []bool
}

// problem gives the rows that have left a weight of 0.
func (m measurements) problem() lsq.Problem {
	weights := slices.Clone(m.Weights)
	for i, absent := range m.absent {
		if absent {
			weights[i] = 0
		}
	}
	return lsq.Problem{A: m.A, Weights: weights, Damping: m.Damping}
}

// with returns the measurements after some changes.
func (m measurements) with(changes []Change) (_ measurements, err error) {
	m.b, m.Weights, m.absent = slices.Clone(m.b), slices.Clone(m.Weights), slices.Clone(m.absent)
	entries := map[[2]int]float64{}
	for _, c := range changes {
		if err := m.change(c, entries); err != nil {
			return m, err
		}
	}
	if len(entries) > 0 {
		m.A, err = withEntries(m.A, entries)
	}
	if err != nil {
		return m, err
	}
	return m, cmp.Or(m.Check(), m.CheckRHS(m.b))
}

// change makes one change, but only collects the new entries of the matrix.
func (m *measurements) change(c Change, entries map[[2]int]float64) (err error) {
	rows, cols := m.A.Dims()
	exists := func(row int) bool {
		if row < 0 || row >= rows {
			err = indexed.Errorf("there is no row %d; the last is %d", indexed.Index(row), indexed.Index(rows-1))
		}
		return err == nil
	}
	setAbsent := func(list []int, absent bool) {
		for _, row := range list {
			if exists(row) {
				m.absent[row] = absent
			}
		}
	}
	switch c := c.change.(type) {
	case engine.Leave:
		setAbsent(c, true)
	case engine.Join:
		setAbsent(c, false)
	case engine.ReplaceRHS:
		m.b = slices.Clone(c)
		return m.CheckRHS(m.b)
	case engine.Grow:
		return m.grow(int(c))
	case reweight:
		if exists(c.row) {
			m.Weights[c.row] = c.weight
		}
	case problem.Edit:
		place := [2]int{c.I, c.J}
		switch {
		case !exists(c.I):
		case c.Kind == problem.SetRHS:
			m.b[c.I] = c.Value
		case c.J < 0 || c.J >= cols:
			return indexed.Errorf("there is no column %d; the last is %d", indexed.Index(c.J), indexed.Index(cols-1))
		case c.Kind == problem.SetEntry:
			entries[place] = c.Value
		case c.Kind == problem.AddEntry:
			if _, edited := entries[place]; !edited {
				entries[place] = m.A.At(c.I, c.J)
			}
			entries[place] += c.Value
		default:
			return errNotForLeastSquares
		}
	default:
		return errNotForLeastSquares
	}
	return err
}

// grow adds k empty rows of weight 1.
func (m *measurements) grow(k int) (err error) {
	const most = 1 << 24
	if k < 0 || k > most {
		return fmt.Errorf("%d new rows; one change can add 0 to %d", k, most)
	}
	rows, cols := m.A.Dims()
	start, col, val := m.A.Raw()
	m.b, m.absent = append(m.b, make([]float64, k)...), append(m.absent, make([]bool, k)...)
	m.Weights = append(m.Weights, slices.Repeat([]float64{1}, k)...)
	m.A, err = sparse.NewCSR(rows+k, cols, slices.Concat(start, slices.Repeat(start[rows:], k)), col, val)
	return err
}

var errNotForLeastSquares = errors.New("least squares takes only changes of entries, the right-hand side and weights, and rows that leave, join or are added")

// withEntries returns a with the given values. Zeros stay stored, which keeps the pattern of the factors.
func withEntries(a *sparse.CSR, entries map[[2]int]float64) (*sparse.CSR, error) {
	rows, cols := a.Dims()
	start, col, val := a.Raw()
	val = slices.Clone(val)
	added := sparse.NewTriplets(rows, cols)
	for place, value := range entries {
		stored, _ := a.Row(place[0])
		k, found := slices.BinarySearch(stored, int32(place[1]))
		if found {
			val[start[place[0]]+k] = value
		} else if value != 0 {
			added.Add(place[0], place[1], value)
		}
	}
	edited, err := sparse.NewCSR(rows, cols, start, col, val)
	if err != nil || added.NNZ() == 0 {
		return edited, err
	}
	return sparse.Add(1, edited, 1, added)
}

// Package system is the one stored linear system, which relaxation, Krylov methods,
// multigrid and factors all read. A [System] never changes: an edit gives another that
// shares all pages of rows but those it touches.
//
// The participants p solve A[p,p] x[p] = b[p], and the other nodes hold 0. The matrix
// keeps its size meanwhile (see [System.Restricted]).
package system

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/kernel/sweep"
	"github.com/asolve/asolve/sparse"
)

// System is Ax = b as a [problem.Problem], whose sweeps are relaxation.
type System struct {
	a *paged.Matrix
	b paged.Vector[float64]

	// a and b are givenA and givenB restricted to this roster, which lacks the absent nodes.
	roster  problem.Roster
	absent  []int32 // in increasing order
	givenA  *paged.Matrix
	givenB  paged.Vector[float64]
	columns columnIndex
	standIn float64 // the diagonal entry of an absent node that has none, or 0 for 1

	edits editLog // of a and b
}

// New returns the system Ax = b. It keeps b, which must not change.
func New(a *sparse.CSR, b []float64) (*System, error) {
	if rows, cols := a.Dims(); rows != cols {
		return nil, fmt.Errorf("the matrix is %d×%d, and must be square; for least squares, use solver.LeastSquares", rows, cols)
	}
	m := paged.MatrixOf(a)
	return (&System{a: m, givenA: m, columns: newColumnIndex(a)}).WithRHS(b)
}

// Of returns the system of a matrix and a vector of its size, for measuring alone.
func Of(a *paged.Matrix, b paged.Vector[float64]) *System { return &System{a: a, b: b} }

// WithRHS returns the system with the same matrix and b, which it keeps.
func (s *System) WithRHS(b []float64) (*System, error) {
	if err := CheckVector("the right-hand side", b, s.a.Len()); err != nil {
		return nil, err
	}
	next, zeros := *s, map[int]float64{}
	for _, i := range s.absent {
		zeros[int(i)] = 0
	}
	next.givenB = paged.VectorOf(b)
	next.b, next.edits = next.givenB.With(zeros), newEditLog()
	return &next, nil
}

// CheckVector returns an error unless v has n finite elements.
func CheckVector(name string, v []float64, n int) error {
	if len(v) != n {
		return fmt.Errorf("%s has %d elements, but the matrix has %d rows", name, len(v), n)
	}
	for i, value := range v {
		if !(math.Abs(value) <= math.MaxFloat64) {
			return indexed.Errorf("element %d of %s is %v", indexed.Index(i), name, value)
		}
	}
	return nil
}

// Matrix returns A, restricted to the participants.
func (s *System) Matrix() *paged.Matrix { return s.a }

// RHS returns b, which is 0 at absent nodes.
func (s *System) RHS() paged.Vector[float64] { return s.b }

// Absent returns the nodes that [System.Restricted] has left out, in increasing order.
func (s *System) Absent() []int32 { return s.absent }

// Shape implements [problem.Problem].
func (s *System) Shape() problem.Shape {
	return problem.Shape{Nodes: s.a.Len(), Work: s.a.Entries() + s.a.Len(), Pattern: s.a.Base(), Relaxable: true, Vector: true}
}

// Initial implements [problem.Problem].
func (s *System) Initial(int) float64 { return 0 }

// Bottom implements [problem.Problem].
func (s *System) Bottom(int) float64 { return 0 }

// Vet implements [problem.Vetter].
func (s *System) Vet(_ int, start float64) error {
	if math.IsNaN(start) || math.IsInf(start, 0) {
		return fmt.Errorf("it is %v", start)
	}
	return nil
}

// Update implements [problem.Problem].
func (s *System) Update(i int, rule pool.Rule, read func(j int) float64) float64 {
	cols, vals := s.a.Row(i)
	return sweep.Update(i, cols, vals, s.b.At(i), rule.Omega, read)
}

// Stored returns s, also for a problem that embeds it.
func (s *System) Stored() *System { return s }

// Same implements [problem.Comparer].
func (s *System) Same(old problem.Problem[float64], own halo.Nodes) bool {
	holder, ok := old.(interface{ Stored() *System })
	if !ok {
		return false
	}
	other := holder.Stored()
	for k := 0; ok && k < own.Len(); k++ {
		i := own.At(k)
		ok = s.b.At(i) == other.b.At(i) && s.a.SameRow(other.a, i)
	}
	return ok
}

// Edited implements [problem.Editor].
func (s *System) Edited(edits []problem.Edit) (problem.Problem[float64], []int, error) {
	var entries []paged.Entry
	rhs, touched, n := map[int]float64{}, make([]int, len(edits)), s.a.Len()
	var latest map[[2]int]float64 // the values given so far, if any edit adds to one
	if slices.ContainsFunc(edits, func(e problem.Edit) bool { return e.Kind == problem.AddEntry }) {
		latest = map[[2]int]float64{}
	}
	for k, e := range edits {
		switch {
		case e.Kind == problem.SetEdge || e.Kind == problem.RemoveEdge:
			return nil, nil, errors.New("a linear system has entries, and no edges")
		case e.Kind == problem.SetRHS && (e.I < 0 || e.I >= n):
			return nil, nil, indexed.Errorf("element %d is outside a right-hand side of %d", indexed.Index(e.I), n)
		case e.Kind == problem.SetRHS:
			rhs[e.I] = e.Value
		case min(e.I, e.J) < 0 || max(e.I, e.J) >= n:
			return nil, nil, indexed.Errorf("entry (%d, %d) is outside a %d×%d matrix", indexed.Index(e.I), indexed.Index(e.J), n, n)
		default:
			place := [2]int{e.I, e.J}
			if e.Kind == problem.AddEntry {
				before, edited := latest[place]
				if !edited {
					before = s.givenA.At(e.I, e.J)
				}
				if e.Value += before; math.IsInf(e.Value, 0) {
					return nil, nil, indexed.Errorf("the sum in entry (%d, %d) overflows", indexed.Index(e.I), indexed.Index(e.J))
				}
			}
			if latest != nil {
				latest[place] = e.Value
			}
			// An entry of the original pattern stays as a stored zero, so that orderings,
			// factors and hierarchies still fit when it comes back.
			remove := e.Value == 0 && !s.givenA.InBase(e.I, e.J)
			entries = append(entries, paged.Entry{Row: e.I, Col: e.J, Value: e.Value, Remove: remove})
		}
		touched[k] = e.I
	}
	return s.With(entries, rhs), touched, nil
}

// With returns the system after the given changes, which must be finite and in range.
func (s *System) With(entries []paged.Entry, rhs map[int]float64) *System {
	next := *s
	next.givenA, next.givenB, next.columns = s.givenA.With(entries), s.givenB.With(rhs), s.columns.with(s.givenA, entries)
	next.restrict(entries, rhs)
	return &next
}

// ZeroDiagonal returns the first of the given rows that takes part and has no
// diagonal entry, which relaxation would divide by.
func (s *System) ZeroDiagonal(own halo.Nodes, roster problem.Roster) (row int, found bool) {
	for k := range own.Len() {
		i := own.At(k)
		if cols, vals := s.a.Row(i); sweep.Diagonal(i, cols, vals) == 0 && roster.Has(i) {
			return i, true
		}
	}
	return 0, false
}

// LooksSymmetric compares a sample of entries with their mirror images.
func (s *System) LooksSymmetric() bool {
	const rowsSampled, entriesSampled = 32, 16
	for i, n := 0, s.a.Len(); i < n; i += n/rowsSampled + 1 {
		cols, vals := s.a.Row(i)
		for k, j := range cols[:min(len(cols), entriesSampled)] {
			if math.Abs(vals[k]-s.a.At(int(j), i)) > 1e-3*math.Abs(vals[k]) {
				return false
			}
		}
	}
	return true
}

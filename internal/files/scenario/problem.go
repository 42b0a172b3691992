package scenario

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/sparse"
)

// An Origin says where a right-hand side came from.
type Origin string

// The origins.
const (
	Given  Origin = "file"   // a file of its own, or values that an epoch set
	Stored Origin = "stored" // the matrix's file
	Ones   Origin = "ones"   // b = A·1
)

// A Problem is the linear system of one epoch. It never changes, so the problem
// before a refused epoch is still good.
type Problem struct {
	start   Matrix        // the latest one that was read, before any edits
	a       *paged.Matrix // in the form of start, as is b. It may have spare rows to grow into
	rows    int           // the user's
	entries int
	// b goes on past the matrix with the values of nodes that a smaller one dropped.
	// After those, from held on, it may have spare zeros.
	b      paged.Vector[float64]
	held   int
	origin Origin
	// Network is nil unless the system is one. The fields above then stay those of epoch 0.
	Network *Network
}

// NewProblem returns the problem of epoch 0. It keeps b, which is in the form of a and
// must not be modified.
func NewProblem(a Matrix, b []float64, origin Origin) Problem {
	return Problem{start: a, a: paged.MatrixOf(a.Real), rows: a.Rows(), entries: a.Entries(), b: paged.VectorOf(b), held: len(b), origin: origin}
}

// Rows returns the number of the user's unknowns, whether or not they take part.
func (p Problem) Rows() int { return p.rows }

// Unknowns returns the number of the solver's unknowns, two for each complex one.
func (p Problem) Unknowns() int { return p.rows * p.start.Form.Width() }

// Entries returns the number of the user's stored entries.
func (p Problem) Entries() int { return p.entries }

// Matrix returns the solver's matrix with all edits so far.
func (p Problem) Matrix() (*sparse.CSR, error) {
	if p.Network != nil {
		a, _, err := p.Network.System()
		return a, err
	}
	return resized(p.a, p.Unknowns())
}

// RHS returns the solver's right-hand side with all edits so far, unless the system is a network.
func (p Problem) RHS() []float64 { return p.b.Flat()[:p.Unknowns()] }

// A Step leads from one problem to the next.
type Step struct {
	Changes []dynamic.Change
	Problem Problem // once the changes are applied
	// Warning says what had to be assumed, if anything.
	Warning string
}

// Next reads the epoch's files, checks it against the problem, and returns its changes.
func (p Problem) Next(e *Epoch, files *Loader) (*Step, error) {
	s := &Step{Problem: p}
	if err := s.editNetwork(e); err != nil {
		return nil, err
	}
	if err := s.replaceAndGrow(e, files); err != nil {
		return nil, err
	}
	if err := e.checkRanges(s.Problem.Rows()); err != nil {
		return nil, err
	}
	if err := s.edit(e); err != nil {
		return nil, err
	}
	form := s.Problem.start.Form
	add := func(wanted bool, change dynamic.Change) {
		if wanted {
			s.Changes = append(s.Changes, change)
		}
	}
	add(len(e.Leave) > 0, dynamic.Leave(nodes(e.Leave, form.Width())...))
	add(len(e.Join) > 0, dynamic.Join(nodes(e.Join, form.Width())...))
	if e.X0.given() {
		x0, err := files.vectorIn(form, e.X0, s.Problem.Rows())
		if err != nil {
			return nil, err
		}
		s.Changes = append(s.Changes, dynamic.Restart(x0))
	}
	add(e.Blocks > 0, dynamic.Blocks(e.Blocks))
	add(e.Rebalance, dynamic.Rebalance())
	add(e.Workers > 0, dynamic.Workers(e.Workers))
	return s, nil
}

// replace adds the change that the epoch's matrix and rhs files make.
func (s *Step) replace(e *Epoch, files *Loader) error {
	p, before := &s.Problem, s.Problem
	var stored []float64
	if e.Matrix.Path != "" {
		var err error
		if p.start, stored, err = files.matrixLike(before.start, e.Matrix); err != nil {
			return err
		}
		p.a, p.rows, p.entries = paged.MatrixOf(p.start.Real), p.start.Rows(), p.start.Entries()
	}
	form, rows := p.start.Form, p.Rows()
	var b []float64
	switch resized := rows != before.Rows(); {
	case e.RHS.given():
		given, err := files.vectorIn(form, e.RHS, rows)
		if err != nil {
			return err
		}
		b, p.origin = form.RHS(given), Given
	case e.Matrix.Path == "":
		return nil
	case stored != nil && (resized || p.origin != Given):
		b, p.origin = form.RHS(stored), Stored
	case resized && p.origin == Ones:
		var err error
		if b, err = p.start.RowSums(); err != nil {
			return e.Matrix.Errorf("%w", err)
		}
		s.Warning = "the matrix has another size and there is no rhs, so b is the new A·1"
	default:
		b = p.b.Flat()[:p.held:p.held]
		if form != before.start.Form {
			b = form.RHS(before.start.Form.RHS(slices.Clone(b)))
		}
		if unset := unsetRows(e.SetRHS, len(b)/form.Width(), rows); unset > 0 {
			s.Warning = fmt.Sprintf("b is 0 in %d of the new rows; rhs or set_rhs gives them values", unset)
		}
		b = append(b, make([]float64, max(0, p.Unknowns()-len(b)))...)
	}
	p.b, p.held = paged.VectorOf(b), len(b)
	if e.Matrix.Path == "" {
		s.Changes = append(s.Changes, dynamic.ReplaceRHS(b))
		return nil
	}
	op, err := operators.Linear(p.start.Real, b[:p.Unknowns()])
	if err != nil {
		return e.Matrix.Errorf("%w", err)
	}
	s.Changes = append(s.Changes, dynamic.Replace(op))
	return nil
}

// unsetRows counts the rows after the known ones that set gives no value.
func unsetRows(set []Entry, known, rows int) int {
	given := map[int]bool{}
	for _, entry := range set {
		if entry.Row > known {
			given[entry.Row] = true
		}
	}
	return rows - known - len(given)
}

// checkRanges refuses indices beyond a matrix with so many rows.
func (e *Epoch) checkRanges(rows int) error {
	for _, entry := range slices.Concat(e.Set, e.Add) {
		if max(entry.Row, entry.Col) > rows {
			return e.at(entry.Line).Errorf("row %d, column %d is outside the %d×%d matrix", entry.Row, entry.Col, rows, rows)
		}
	}
	for _, entry := range e.SetRHS {
		if entry.Row > rows {
			return e.at(entry.Line).Errorf("row %d is outside the right-hand side, whose last row is %d", entry.Row, rows)
		}
	}
	for _, r := range slices.Concat(e.Leave, e.Join, e.Watch) {
		if r.Last > rows {
			return e.at(r.Line).Errorf("there is no node %d; the last is %d", r.Last, rows)
		}
	}
	return nil
}

// nodes lists the solver's nodes for the ranges, counted from 0. It has width of them
// for each of the user's.
func nodes(ranges []Range, width int) []int {
	ranges = merged(ranges)
	list := make([]int, 0, width*size(ranges))
	for _, r := range ranges {
		for i := width * (r.First - 1); i < width*r.Last; i++ {
			list = append(list, i)
		}
	}
	return list
}

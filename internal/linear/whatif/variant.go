package whatif

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/islands"
	"github.com/asolve/asolve/sparse"
)

// A variant is the system of one case, as its differences from the base.
type variant struct {
	Case
	base     *paged.Matrix
	absent   []int32 // the nodes that have left
	replaced bool    // the matrix or b, as a whole
	// rescaled says that the matrix is a new one in other units, and so no edit of the base.
	rescaled bool
	// resized says that its size is not that of the base. The fields below are then empty.
	resized bool

	// touched lists, in increasing order, the rows of the matrix that may differ, and rows holds them.
	touched []int32
	rows    []sparseRow
	rhs     []element // the values of b that may differ, by increasing row
	islands.Effect
}

type sparseRow struct {
	cols   []int32
	values []float64
}

type element struct {
	index int32
	value float64
}

func byIndex(e element, i int32) int { return cmp.Compare(e.index, i) }

// row returns a row of the variant's matrix, and whether it is an edit of the base's.
func (v *variant) row(i int32) (cols []int32, values []float64, edited bool) {
	if k, found := slices.BinarySearch(v.touched, i); found {
		return v.rows[k].cols, v.rows[k].values, !v.rescaled
	}
	cols, values = v.base.Row(int(i))
	return cols, values, false
}

// b returns an element of the variant's right-hand side, given that of the base.
func (v *variant) b(i int32, base []float64) float64 {
	if k, found := slices.BinarySearchFunc(v.rhs, i, byIndex); found {
		return v.rhs[k].value
	}
	return base[i]
}

// newVariant applies a case to the base, and finds what it cuts off.
func (s *study) newVariant(c Case) (*variant, error) {
	if c.Err != nil {
		return nil, c.Err
	}
	v := &variant{Case: c, base: s.base.Matrix()}
	if !v.edit() {
		if err := s.configure(v); err != nil {
			return nil, err
		}
	}
	if s.KnowsIslands {
		v.CutOff = c.Island
		return v, nil
	}
	if len(s.floating) > 0 {
		v.Effect = s.exactGround.Follow(matrixGraph{v, lastBits}, v.touched)
	}
	v.CutOff = s.ground.Follow(matrixGraph{v, s.precision}, v.touched).CutOff
	return v, nil
}

// edit makes the changes if they are a few valid edits, and reports whether they are. It
// copies only their rows, where a new system would copy their pages.
func (v *variant) edit() bool {
	const mostEdits = 256 // since each is inserted in a sorted list
	if len(v.Changes) > mostEdits {
		return false
	}
	n := uint(v.base.Len())
	for _, change := range v.Changes {
		e, ok := change.(problem.Edit)
		if !ok || uint(e.I) >= n || uint(e.J) >= n {
			return false
		}
		var value *float64
		switch e.Kind {
		case problem.SetEntry, problem.AddEntry:
			value = v.entry(int32(e.I), int32(e.J))
		case problem.SetRHS:
			value = v.element(int32(e.I))
		default:
			return false
		}
		if e.Kind == problem.AddEntry {
			e.Value += *value
		}
		if !(math.Abs(e.Value) <= math.MaxFloat64) {
			return false
		}
		*value = e.Value
	}
	return true
}

// entry returns the variant's own copy of an entry of the matrix.
func (v *variant) entry(i, j int32) *float64 {
	k, found := slices.BinarySearch(v.touched, i)
	if !found {
		cols, values := v.base.Row(int(i))
		v.touched = slices.Insert(v.touched, k, i)
		v.rows = slices.Insert(v.rows, k, sparseRow{slices.Clip(cols), slices.Clone(values)})
	}
	row := &v.rows[k]
	k, found = slices.BinarySearch(row.cols, j)
	if !found {
		row.cols, row.values = slices.Insert(row.cols, k, j), slices.Insert(row.values, k, 0)
	}
	return &row.values[k]
}

// element returns a place for an element of b.
func (v *variant) element(i int32) *float64 {
	k, found := slices.BinarySearchFunc(v.rhs, i, byIndex)
	if !found {
		v.rhs = slices.Insert(v.rhs, k, element{index: i})
	}
	return &v.rhs[k].value
}

// configure makes any changes as an engine would, and says what is wrong with invalid ones.
func (s *study) configure(v *variant) error {
	config, err := engine.Configure[float64](s.base, v.Changes)
	if err != nil {
		return err
	}
	p, ok := config.Problem.(driver.Linear)
	if !ok {
		return errors.New("the new operator is not a linear system")
	}
	*v = variant{Case: v.Case, base: v.base, replaced: config.Replaced, absent: p.Absent()}
	v.rescaled = isRescaled(p.Matrix().Base(), v.base.Base())
	change, ok := p.Matrix().Since(v.base)
	if !ok {
		v.resized, v.replaced = true, true
		return nil
	}
	v.touched = change.Rows
	for _, i := range v.touched {
		cols, values := p.Matrix().Row(int(i))
		v.rows = append(v.rows, sparseRow{cols, values})
	}
	for i, value := range p.RHS().Flat() {
		if value != s.baseB[i] {
			v.rhs = append(v.rhs, element{int32(i), value})
		}
	}
	return nil
}

// isRescaled reports whether all of a matrix is much smaller than the old one.
func isRescaled(a, old *sparse.CSR) bool {
	const muchSmaller = 0.1
	_, _, values := a.Raw()
	_, _, oldValues := old.Raw()
	return a != old && floats.Norm(values, 1) < muchSmaller*floats.Norm(oldValues, 1)
}

// centre gives x a mean of zero on each part that floats in the variant as in the base, so
// that answers can be compared. Element i is x[i·stride].
func (s *study) centre(v *variant, x []float64, stride int) {
	for k, part := range s.floating {
		if v.Grounded[k] {
			continue
		}
		sum := 0.0
		for _, i := range part.Nodes {
			sum += x[int(i)*stride]
		}
		mean := sum / float64(len(part.Nodes))
		for _, i := range part.Nodes {
			x[int(i)*stride] -= mean
		}
	}
}

//go:build cgo

package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A badArray is the panic of [view], which [call] reports as bad input.
type badArray string

// view returns the caller's array as a slice, which must not outlast the call.
func view[T any](p unsafe.Pointer, n int) []T {
	switch {
	case n < 0:
		panic(badArray("a size or a count is negative"))
	case n > 0 && p == nil:
		panic(badArray("a pointer is NULL"))
	}
	return unsafe.Slice((*T)(p), n)
}

// arrays are the fields of an asolve_matrix.
type arrays struct {
	rows, cols, entries                         int
	starts, indices, values, weights            unsafe.Pointer
	damping                                     float64
	byColumns, index64, isComplex, leastSquares bool

	last *pattern // of the last update, if these are for the next; or nil
}

// A matrix is the library's own copy of an asolve_matrix.
type matrix struct {
	rows, cols int
	real       *sparse.CSR       // nil if it is complex
	complex    *sparse.Complex   // nil if it is real
	objective  *solver.Objective // nil unless it is for least squares
}

func copyMatrix(a arrays) (m *matrix, err error) {
	if min(a.rows, a.cols) < 0 || max(a.rows, a.cols) > math.MaxInt32 {
		return nil, fmt.Errorf("the matrix is %d×%d, and a size must be from 0 to %d", a.rows, a.cols, math.MaxInt32)
	}
	m = &matrix{rows: a.rows, cols: a.cols}
	if a.leastSquares {
		m.objective = &solver.Objective{Damping: a.damping}
		if a.weights != nil {
			m.objective.Weights = slices.Clone(view[float64](a.weights, a.rows))
		}
	}
	if !a.isComplex {
		m.real, err = a.withValues(view[float64](a.values, a.entries))
		return m, err
	}
	values := view[complex128](a.values, a.entries)
	re, im := make([]float64, len(values)), make([]float64, len(values))
	for k, z := range values {
		re[k], im[k] = real(z), imag(z)
	}
	realPart, err := a.withValues(re)
	if err != nil {
		return nil, err
	}
	imagPart, err := a.withValues(im)
	if err != nil {
		return nil, err
	}
	m.complex, err = sparse.NewComplex(realPart, imagPart)
	return m, err
}

// withValues returns the real matrix that has the pattern of a and a copy of the values.
func (a arrays) withValues(values []float64) (*sparse.CSR, error) {
	if a.last == nil || !a.last.follow(a) {
		return a.convert(slices.Clone(values))
	}
	ordered := make([]float64, len(values))
	for k, from := range a.last.source {
		ordered[k] = values[from]
	}
	return sparse.NewCSR(a.rows, a.cols, a.last.start, a.last.col, ordered)
}

// convert returns the real matrix with a copy of the pattern of a. It keeps the values.
func (a arrays) convert(values []float64) (*sparse.CSR, error) {
	lines, width := a.rows, a.cols
	if a.byColumns {
		lines, width = width, lines
	}
	var start []int
	var index []int32
	if a.index64 {
		start, index = converted[int](view[int64](a.starts, lines+1)), make([]int32, a.entries)
		for k, j := range view[int64](a.indices, a.entries) {
			if index[k] = int32(j); int64(index[k]) != j {
				return nil, fmt.Errorf("the index %d is outside the %d×%d matrix", j, a.rows, a.cols)
			}
		}
	} else {
		start, index = converted[int](view[int32](a.starts, lines+1)), slices.Clone(view[int32](a.indices, a.entries))
	}
	m, err := sparse.NewCSR(lines, width, start, index, values)
	switch {
	case !a.byColumns:
		return m, err
	case err != nil:
		return nil, fmt.Errorf("in the transpose of the matrix: %w", err)
	}
	return sparse.Transpose(m)
}

// A pattern remembers how the caller's arrays become rows. New values in the same arrays then
// need no sorting or transposing, and their matrices share start and col.
type pattern struct {
	byColumns       bool
	starts, indices []byte // as they were given

	start  []int
	col    []int32
	source []int // where each entry is among the given values
}

// follow makes p the pattern of a. It fails if that is invalid, or has entries that add up.
func (p *pattern) follow(a arrays) bool {
	lines, indexBytes := a.rows, 4
	if a.byColumns {
		lines = a.cols
	}
	if a.index64 {
		indexBytes = 8
	}
	starts, indices := view[byte](a.starts, indexBytes*(lines+1)), view[byte](a.indices, indexBytes*a.entries)
	if p.byColumns == a.byColumns && bytes.Equal(starts, p.starts) && bytes.Equal(indices, p.indices) {
		return p.start != nil
	}
	*p = pattern{byColumns: a.byColumns, starts: bytes.Clone(starts), indices: bytes.Clone(indices)}
	places := make([]float64, a.entries)
	for k := range places {
		places[k] = float64(k)
	}
	m, err := a.convert(places)
	if err != nil || m.NNZ() != a.entries {
		return false
	}
	p.start, p.col, places = m.Raw()
	p.source = converted[int](places)
	return true
}

func converted[To, From int | int32 | int64 | float64](from []From) []To {
	to := make([]To, len(from))
	for k, v := range from {
		to[k] = To(v)
	}
	return to
}

// Package paged holds vectors and matrices that never change and share pages
// with their edited copies, so that an edit costs only the pages it touches.
package paged

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
)

const (
	// PageLen is the number of rows in a page of a matrix. An edit copies the pages that it
	// touches, and the table of all pages.
	PageLen  = 1 << pageBits
	pageBits = 8
	pageMask = PageLen - 1
	// A page of a vector takes about as many bytes.
	vectorPageLen = 1024
)

// Vector is a sequence of values. The zero value is empty.
type Vector[T any] struct {
	n     int
	pages [][]T
	whole []T // the pages in one piece, until one is edited
}

// VectorOf returns the vector of the given values. It keeps the slice.
func VectorOf[T any](values []T) Vector[T] {
	return Vector[T]{n: len(values), whole: values, pages: slices.Collect(slices.Chunk(values, vectorPageLen))}
}

// Len returns the number of values.
func (v Vector[T]) Len() int { return v.n }

// At returns value i.
func (v Vector[T]) At(i int) T { return v.pages[uint(i)/vectorPageLen][uint(i)%vectorPageLen] }

// CopyTo fills dst with the values from index lo on.
func (v Vector[T]) CopyTo(dst []T, lo int) {
	for len(dst) > 0 {
		n := copy(dst, v.pages[uint(lo)/vectorPageLen][uint(lo)%vectorPageLen:])
		dst, lo = dst[n:], lo+n
	}
}

// Flat returns the values in one piece, which must not be modified.
func (v Vector[T]) Flat() []T {
	if v.whole != nil {
		return v.whole
	}
	flat := hugepage.Make[T](v.n)
	v.CopyTo(flat, 0)
	return flat
}

// Refresh updates flat, a copy of old, to be a copy of v. It skips the pages that the
// two share, and reports whether there were any others.
func (v Vector[T]) Refresh(flat []T, old Vector[T]) (changed bool) {
	for k, page := range v.pages {
		if old.n != v.n || &page[0] != &old.pages[k][0] {
			copy(flat[k*vectorPageLen:], page)
			changed = true
		}
	}
	return changed
}

// Whole returns the values in one piece, which must not be modified, unless they have been edited.
func (v Vector[T]) Whole() (values []T, ok bool) { return v.whole, v.whole != nil }

// With returns a copy of v in which the given indices have new values.
func (v Vector[T]) With(values map[int]T) Vector[T] {
	if len(values) == 0 {
		return v
	}
	edited := Vector[T]{n: v.n, pages: slices.Clone(v.pages)}
	for i, value := range values {
		p := uint(i) / vectorPageLen
		if &edited.pages[p][0] == &v.pages[p][0] {
			edited.pages[p] = slices.Clone(v.pages[p])
		}
		edited.pages[p][uint(i)%vectorPageLen] = value
	}
	return edited
}

// Package rowfile keeps a square matrix in a temporary file, for a process that has no
// room for it. A [Builder] takes the entries in any order and sorts them into pages of
// rows, by one pass of an external distribution sort. A [Matrix] reads the pages back.
package rowfile

import (
	"context"
	"sync"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// Matrix is the rows of a matrix, each with increasing columns. It is safe for concurrent use.
type Matrix struct {
	file                 *tempFile
	n, pageRows, entries int
	pages                []extent
}

// A Page is some consecutive rows. Its row k is row First+k of the matrix.
type Page struct {
	First int
	rowwise.Page
}

var pageBuffers = sync.Pool{New: func() any { return new(Page) }}

// Len returns the number of rows.
func (m *Matrix) Len() int { return m.n }

// Entries returns the number of stored entries.
func (m *Matrix) Entries() int { return m.entries }

// Pages reads in order the pages whose rows [lo, hi) are wanted. visit must not keep one.
func (m *Matrix) Pages(wanted func(lo, hi int) bool, visit func(*Page)) error {
	p := pageBuffers.Get().(*Page)
	defer pageBuffers.Put(p)
	for k, stored := range m.pages {
		lo, hi := k*m.pageRows, min((k+1)*m.pageRows, m.n)
		if !wanted(lo, hi) {
			continue
		}
		p.First, p.Start = lo, hugepage.Resize(p.Start, hi-lo+1)
		p.Col, p.Val = hugepage.Resize(p.Col, stored.entries), hugepage.Resize(p.Val, stored.entries)
		if err := m.file.read(stored.offset, bytesOf(p.Start), bytesOf(p.Col), bytesOf(p.Val)); err != nil {
			return err
		}
		visit(p)
	}
	return nil
}

// Scan is [Matrix.Pages] row by row, until ctx ends.
func (m *Matrix) Scan(ctx context.Context, wanted func(lo, hi int) bool, visit func(i int, cols []int32, values []float64)) error {
	err := m.Pages(func(lo, hi int) bool { return ctx.Err() == nil && wanted(lo, hi) }, func(p *Page) {
		for k := range p.Len() {
			cols, values := p.Row(k)
			visit(p.First+k, cols, values)
		}
	})
	if err != nil {
		return err
	}
	return ctx.Err()
}

// Close frees the file.
func (m *Matrix) Close() { m.file.close() }

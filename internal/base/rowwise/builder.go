package rowwise

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// A Builder runs passes over rows on a team, and gives each worker scratch space of type S.
// Once its context ends the passes do nothing, so a caller checks that before it relies on
// what a pass made.
type Builder[S any] struct {
	Ctx     context.Context
	Team    *par.Team
	workers []worker[S]
}

type worker[S any] struct {
	room S
	page Page
	_    [64]byte // keeps workers off each other's cache lines
}

// NewBuilder returns a builder that serves one call at a time.
func NewBuilder[S any](ctx context.Context, team *par.Team) Builder[S] {
	return Builder[S]{ctx, team, make([]worker[S], team.Threads())}
}

// Room returns scratch space for the caller, between passes.
func (b *Builder[S]) Room() *S { return &b.workers[0].room }

// Ranges calls task on [0, n) in pieces of grain elements.
func (b *Builder[S]) Ranges(n, grain int, task func(room *S, lo, hi int)) {
	b.ranges(n, grain, func(w *worker[S], lo, hi int) { task(&w.room, lo, hi) })
}

func (b *Builder[S]) ranges(n, grain int, task func(w *worker[S], lo, hi int)) {
	b.Team.Ranges(n, grain, func(thread, lo, hi int) {
		if b.Ctx.Err() == nil {
			task(&b.workers[thread], lo, hi)
		}
	})
}

// A Maker appends row i of a matrix to col and val.
type Maker[S any] = func(room *S, i int, col []int32, val []float64) ([]int32, []float64)

// Assemble makes all rows of m, in its old memory if it has any.
func (b *Builder[S]) Assemble(m *Matrix, makeRow Maker[S]) {
	// A coarse level has few rows but long ones, so a page alone is too large a task.
	const minTasks = 32
	if len(m.Pages) < minTasks {
		b.assembleInParts(m, makeRow)
	} else {
		b.ranges(m.Rows, PageLen, func(w *worker[S], lo, hi int) { w.make(&m.Pages[lo/PageLen], lo, hi, makeRow) })
	}
	m.Entries = 0
	for _, p := range m.Pages {
		m.Entries += len(p.Col)
	}
}

func (b *Builder[S]) assembleInParts(m *Matrix, makeRow Maker[S]) {
	const perPage, grain = 16, PageLen / 16
	parts := make([]Page, Pieces(m.Rows, grain))
	b.ranges(m.Rows, grain, func(w *worker[S], lo, hi int) { w.make(&parts[lo/grain], lo, hi, makeRow) })
	b.ranges(len(parts), perPage, func(_ *worker[S], lo, hi int) {
		p, entries := &m.Pages[lo/perPage], 0
		for _, part := range parts[lo:hi] {
			entries += len(part.Col)
		}
		*p = Page{append(p.Start[:0], 0), slices.Grow(p.Col[:0], entries), slices.Grow(p.Val[:0], entries*m.Area())}
		for _, part := range parts[lo:hi] {
			for _, end := range part.Start[1:] {
				p.Start = append(p.Start, len(p.Col)+end)
			}
			p.Col, p.Val = append(p.Col, part.Col...), append(p.Val, part.Val...)
		}
	})
}

// Remake is [Builder.Assemble] for some rows only.
func (b *Builder[S]) Remake(m *Matrix, rows []int32, makeRow Maker[S]) {
	const grain = 32 // coarse rows take microseconds each
	parts := make([]Page, Pieces(len(rows), grain))
	b.ranges(len(rows), grain, func(w *worker[S], lo, hi int) {
		w.make(&parts[lo/grain], lo, hi, func(room *S, k int, col []int32, val []float64) ([]int32, []float64) {
			return makeRow(room, int(rows[k]), col, val)
		})
	})
	if b.Ctx.Err() != nil {
		return
	}
	for k, i := range rows {
		p := &parts[k/grain]
		lo, hi := p.Start[k%grain], p.Start[k%grain+1]
		m.setRow(int(i), p.Col[lo:hi], p.Val[lo*m.Area():hi*m.Area()])
	}
}

// make sets p to the rows from lo to hi.
func (w *worker[S]) make(p *Page, lo, hi int, makeRow Maker[S]) {
	p.Start = hugepage.Resize(p.Start, hi-lo+1)
	col, val := w.page.Col[:0], w.page.Val[:0]
	for i := lo; i < hi; i++ {
		col, val = makeRow(&w.room, i, col, val)
		p.Start[i-lo+1] = len(col)
	}
	w.page.Col, w.page.Val = col, val
	p.Col, p.Val = overwrite(p.Col, col), overwrite(p.Val, val)
}

// overwrite returns a copy of src, in the memory of dst if that has room.
func overwrite[T any](dst, src []T) []T {
	if len(src) > cap(dst) {
		dst = hugepage.Make[T](len(src))
	}
	return append(dst[:0], src...)
}

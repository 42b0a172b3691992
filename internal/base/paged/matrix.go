package paged

import (
	"cmp"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/sparse"
)

// Matrix is a square sparse matrix whose rows have increasing columns.
type Matrix struct {
	base    *sparse.CSR
	pages   []*page
	entries int
	edited  bool
}

type page struct {
	start  []int
	col    []int32
	val    []float64
	edited bool
}

// An Entry sets or removes one entry of a matrix. Its value must be finite.
type Entry struct {
	Row, Col int
	Value    float64
	Remove   bool
}

// MatrixOf returns the matrix a, without copying it.
func MatrixOf(a *sparse.CSR) *Matrix {
	return new(Matrix).Rebind(a)
}

// Rebind is [MatrixOf] in the memory of m, which nobody else may hold or share pages with. m may be nil.
func (m *Matrix) Rebind(a *sparse.CSR) *Matrix {
	start, col, val := a.Raw()
	n, _ := a.Dims()
	if m == nil {
		m = new(Matrix)
	}
	if count := (n + PageLen - 1) / PageLen; len(m.pages) != count {
		room := make([]page, count)
		m.pages = make([]*page, count)
		for k := range room {
			m.pages[k] = &room[k]
		}
	}
	for k, p := range m.pages {
		*p = page{start[k*PageLen : min(n, (k+1)*PageLen)+1], col, val, false}
	}
	m.base, m.entries, m.edited = a, a.NNZ(), false
	return m
}

// Len returns the number of rows.
func (m *Matrix) Len() int {
	n, _ := m.base.Dims()
	return n
}

// Entries returns the number of stored entries.
func (m *Matrix) Entries() int { return m.entries }

// Base returns the matrix as it was before any edits.
func (m *Matrix) Base() *sparse.CSR { return m.base }

// Row returns the entries of row i, which must not be modified.
func (m *Matrix) Row(i int) (cols []int32, vals []float64) {
	p := m.pages[i>>pageBits]
	lo, hi := p.start[i&pageMask], p.start[i&pageMask+1]
	return p.col[lo:hi], p.val[lo:hi]
}

// Page returns the rows from k·PageLen on, at most PageLen of them. Row r of the page has
// the entries from start[r] to start[r+1] of col and val, which must not be modified.
func (m *Matrix) Page(k int) (start []int, col []int32, val []float64) {
	p := m.pages[k]
	return p.start, p.col, p.val
}

// Span returns rows lo to hi, which must be some, as a piece of a CSR matrix if
// they are stored in one piece. Rows that share a page always are.
func (m *Matrix) Span(lo, hi int) (start []int, col []int32, val []float64, whole bool) {
	first, last := lo>>pageBits, (hi-1)>>pageBits
	if p := m.pages[first]; first == last {
		return p.start[lo&pageMask:][:hi-lo+1], p.col, p.val, true
	}
	if slices.ContainsFunc(m.pages[first:last+1], func(p *page) bool { return p.edited }) {
		return nil, nil, nil, false
	}
	start, col, val = m.base.Raw()
	return start[lo : hi+1], col, val, true
}

// At returns the entry in row i and column j.
func (m *Matrix) At(i, j int) float64 {
	cols, vals := m.Row(i)
	if k, found := slices.BinarySearch(cols, int32(j)); found {
		return vals[k]
	}
	return 0
}

// InBase reports whether the matrix stored entry (i, j) before any edits.
func (m *Matrix) InBase(i, j int) bool {
	cols, _ := m.base.Row(i)
	_, found := slices.BinarySearch(cols, int32(j))
	return found
}

// SameRow reports whether row i is the same in both matrices.
func (m *Matrix) SameRow(other *Matrix, i int) bool {
	if m.pages[i>>pageBits] == other.pages[i>>pageBits] {
		return true
	}
	cols, vals := m.Row(i)
	otherCols, otherVals := other.Row(i)
	if m.base != other.base && len(vals) > 0 && len(otherVals) > 0 && &vals[0] == &otherVals[0] {
		return false // a user has made a second matrix of the same memory, perhaps after editing it
	}
	return slices.Equal(vals, otherVals) && slices.Equal(cols, otherCols)
}

// With returns a copy of m with the given entries, of which later ones prevail.
func (m *Matrix) With(entries []Entry) *Matrix {
	if len(entries) == 0 {
		return m
	}
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Or(a.Row-b.Row, a.Col-b.Col) })
	edited := &Matrix{base: m.base, pages: slices.Clone(m.pages), entries: m.entries, edited: true}
	for len(entries) > 0 {
		number, count := entries[0].Row>>pageBits, 1
		for count < len(entries) && entries[count].Row>>pageBits == number {
			count++
		}
		old := m.pages[number]
		p := old.withValues(entries[:count])
		if p == nil {
			p = m.mergePage(number, entries[:count])
		}
		edited.pages[number], entries = p, entries[count:]
		edited.entries += len(p.col) - (old.start[len(old.start)-1] - old.start[0])
	}
	return edited
}

// withValues returns a page that shares the columns of p, or nil if the entries change its pattern.
func (p *page) withValues(entries []Entry) *page {
	lo, hi := p.start[0], p.start[len(p.start)-1]
	next := &page{start: p.start, col: p.col[lo:hi:hi], edited: true}
	for _, e := range entries {
		first, end := p.start[e.Row&pageMask], p.start[e.Row&pageMask+1]
		k, stored := slices.BinarySearch(p.col[first:end], int32(e.Col))
		if !stored || e.Remove {
			return nil
		}
		if next.val == nil {
			next.val = hugepage.Clone(p.val[lo:hi])
		}
		next.val[first-lo+k] = e.Value
	}
	if lo > 0 {
		next.start = slices.Clone(p.start)
		for r := range next.start {
			next.start[r] -= lo
		}
	}
	return next
}

// mergePage returns a page of m with the given entries, which are sorted and all on it.
func (m *Matrix) mergePage(number int, entries []Entry) *page {
	old := m.pages[number]
	rows := len(old.start) - 1
	size := old.start[rows] - old.start[0] + len(entries)
	p := &page{make([]int, 1, rows+1), make([]int32, 0, size), make([]float64, 0, size), true}
	for r := range rows {
		entries = p.appendRow(m, number*PageLen+r, entries)
	}
	return p
}

// appendRow merges row i of m with its entries, and returns those of later rows.
func (p *page) appendRow(m *Matrix, i int, entries []Entry) []Entry {
	cols, vals := m.Row(i)
	for ; len(entries) > 0 && entries[0].Row == i; entries = entries[1:] {
		e := entries[0]
		if len(entries) > 1 && entries[1].Row == i && entries[1].Col == e.Col {
			continue
		}
		k, found := slices.BinarySearch(cols, int32(e.Col))
		p.col, p.val = append(p.col, cols[:k]...), append(p.val, vals[:k]...)
		if found {
			k++
		}
		cols, vals = cols[k:], vals[k:]
		if !e.Remove {
			p.col, p.val = append(p.col, int32(e.Col)), append(p.val, e.Value)
		}
	}
	p.col, p.val = append(p.col, cols...), append(p.val, vals...)
	p.start = append(p.start, len(p.col))
	return entries
}

// CSR returns the matrix in one piece, which is a copy if it has been edited.
func (m *Matrix) CSR() (*sparse.CSR, error) {
	if !m.edited {
		return m.base, nil
	}
	n := m.Len()
	start := hugepage.Make[int](n + 1)[:1]
	col, val := hugepage.Make[int32](m.entries)[:0], hugepage.Make[float64](m.entries)[:0]
	for _, p := range m.pages {
		lo, hi := p.start[0], p.start[len(p.start)-1]
		for _, end := range p.start[1:] {
			start = append(start, len(col)+end-lo)
		}
		col, val = append(col, p.col[lo:hi]...), append(val, p.val[lo:hi]...)
	}
	return sparse.NewCSR(n, n, start, col, val)
}

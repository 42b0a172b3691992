package asynchronous

import (
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// A transfer is some rows of an interpolation matrix P, between two consecutive parts
// of a block's local vector.
//
// Rows of P are short and differ in length, so a loop over them in their own order
// mispredicts the end of nearly every one. They are therefore grouped by length.
type transfer struct {
	fine   int     // where the fine part begins; the coarse part follows it
	rows   []int32 // counted from the start of the fine part, shortest first
	groups []int32 // groups[w] is the number of rows with w entries
	col    []int32 // counted from the start of the coarse part
	val    []float64
}

// newTransfer copies the given rows of p. It also returns the columns that they use.
func newTransfer(index *halo.Index, p *rowwise.Matrix, rows []int32, fine int) (t transfer, coarse []int32) {
	t = transfer{fine: fine, rows: make([]int32, len(rows))}
	for _, i := range rows {
		width := p.Length(int(i))
		if width >= len(t.groups) {
			t.groups = append(t.groups, make([]int32, width+1-len(t.groups))...)
		}
		t.groups[width]++
	}
	type place struct{ row, entry int }
	next := make([]place, len(t.groups)+1)
	for width, count := range t.groups {
		next[width+1] = place{next[width].row + int(count), next[width].entry + width*int(count)}
	}
	entries := next[len(t.groups)].entry
	t.col, t.val = hugepage.Make[int32](entries), hugepage.Make[float64](entries)
	for r, i := range rows {
		cols, vals := p.Row(int(i))
		at := &next[len(cols)]
		t.rows[at.row] = int32(r)
		at.row++
		for e, j := range cols {
			t.col[at.entry], t.val[at.entry] = j, vals[e]
			at.entry++
		}
	}
	index.Reset(halo.Nodes{})
	index.Add(t.col)
	coarse = index.Seal()
	for e, j := range t.col {
		t.col[e] = int32(index.Local(j))
	}
	return t, coarse
}

// apply calls kernel on each group of rows, with the two parts of v.
func (t *transfer) apply(kernel func(fine, coarse []float64, rows, col []int32, val []float64, width int), v []float64) {
	fine, coarse := v[t.fine:][:len(t.rows)], v[t.fine+len(t.rows):]
	rows, col, val := t.rows, t.col, t.val
	for width, count := range t.groups {
		entries := width * int(count)
		if entries > 0 {
			kernel(fine, coarse, rows[:count], col[:entries], val[:entries], width)
		}
		rows, col, val = rows[count:], col[entries:], val[entries:]
	}
}

// interpolateRows adds P·coarse to fine, for some rows of equal width.
func interpolateRows(fine, coarse []float64, rows, col []int32, val []float64, width int) {
	val = val[:len(col)]
	e := 0
	for _, i := range rows {
		sum := fine[i]
		for end := e + width; e < end; e++ {
			sum += val[e] * coarse[col[e]]
		}
		fine[i] = sum
	}
}

// restrictRows adds Pᵀ·fine to coarse, for some rows of equal width.
func restrictRows(fine, coarse []float64, rows, col []int32, val []float64, width int) {
	val = val[:len(col)]
	e := 0
	for _, i := range rows {
		for r, end := fine[i], e+width; e < end; e++ {
			coarse[col[e]] += val[e] * r
		}
	}
}

// interpolate turns the coefficients of each level in v into the sum of that level and
// all coarser ones.
func (b *block) interpolate(v []float64) {
	for m := len(b.transfers) - 1; m >= 0; m-- {
		b.transfers[m].apply(interpolateRows, v)
	}
}

// restrict sets the overlap of v to the restrictions of its own rows and halo.
func (b *block) restrict(v []float64) {
	clear(v[b.overlapStart():])
	for m := range b.transfers {
		b.transfers[m].apply(restrictRows, v)
	}
}

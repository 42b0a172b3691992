package paged

import "slices"

// Change lists how a matrix differs from an earlier one of the same size.
type Change struct {
	// Old is the earlier matrix.
	Old *Matrix
	// Rows are those whose values or columns differ, in increasing order.
	Rows []int32
	// Pattern says that some row stores other columns than it did. Explicit zeros
	// count as stored.
	Pattern bool
}

// Since returns the change from old to m, in time proportional to the pages that they
// do not share. It fails if their sizes differ, or if m was made by overwriting the
// memory of old, whose values are then lost.
func (m *Matrix) Since(old *Matrix) (c Change, ok bool) {
	if m.Len() != old.Len() || m.overwrites(old) {
		return Change{}, false
	}
	c.Old = old
	for k, p := range m.pages {
		if p != old.pages[k] {
			c.addPage(k*PageLen, p, old.pages[k])
		}
	}
	return c, true
}

func (m *Matrix) overwrites(old *Matrix) bool {
	_, _, val := m.base.Raw()
	_, _, oldVal := old.base.Raw()
	return m.base != old.base && len(val) > 0 && len(oldVal) > 0 && &val[0] == &oldVal[0]
}

// addPage compares two versions of the page that begins at the given row.
func (c *Change) addPage(first int, p, old *page) {
	if col, oldCol := p.col[p.start[0]:], old.col[old.start[0]:]; p.edited && len(col) > 0 && len(oldCol) > 0 && &col[0] == &oldCol[0] {
		c.addValues(first, p, old.val[old.start[0]:])
		return
	}
	for r := range len(p.start) - 1 {
		lo, hi, oldLo, oldHi := p.start[r], p.start[r+1], old.start[r], old.start[r+1]
		moved := !slices.Equal(p.col[lo:hi], old.col[oldLo:oldHi])
		if moved || !slices.Equal(p.val[lo:hi], old.val[oldLo:oldHi]) {
			c.Rows, c.Pattern = append(c.Rows, int32(first+r)), c.Pattern || moved
		}
	}
}

// addValues is addPage for a page that [page.withValues] has made, and so has the old pattern.
func (c *Change) addValues(first int, p *page, old []float64) {
	for at := 0; at < len(p.val); at++ {
		if p.val[at] != old[at] {
			next, _ := slices.BinarySearch(p.start, at+1)
			c.Rows, at = append(c.Rows, int32(first+next-1)), p.start[next]-1
		}
	}
}

// Differences calls visit for each entry of row i whose value in m is not the one in
// old, by increasing column. An entry that is not stored is 0.
func (m *Matrix) Differences(old *Matrix, i int, visit func(col int32, before, after float64)) {
	cols, vals := m.Row(i)
	oldCols, oldVals := old.Row(i)
	RowDifferences(cols, vals, oldCols, oldVals, visit)
}

// RowDifferences is [Matrix.Differences] for two rows.
func RowDifferences(cols []int32, vals []float64, oldCols []int32, oldVals []float64, visit func(col int32, before, after float64)) {
	for k, h := 0, 0; k < len(cols) || h < len(oldCols); {
		var col int32
		var before, after float64
		inNew := k < len(cols) && (h == len(oldCols) || cols[k] <= oldCols[h])
		inOld := h < len(oldCols) && (k == len(cols) || oldCols[h] <= cols[k])
		if inNew {
			col, after = cols[k], vals[k]
			k++
		}
		if inOld {
			col, before = oldCols[h], oldVals[h]
			h++
		}
		if before != after {
			visit(col, before, after)
		}
	}
}

package matfile

import (
	"slices"
)

// readTable reads a matrix or vectors from dense or triplet text.
func readTable(t *table, req request) (*entries, error) {
	h, err := t.readHeading()
	if err != nil {
		return nil, err
	}
	if findColumn(h.names, "imag im imaginary") >= 0 && findColumn(h.names, "real re") >= 0 {
		return nil, atLine(t.sample[0].line, errComplex)
	}
	columns, err := findTriplets(t.sample, &h, req)
	var e *entries
	switch {
	case err != nil:
		return nil, err
	case columns != nil:
		e, err = readTriplets(t, &h, columns, req)
	default:
		e, err = readDense(t, &h, req)
	}
	if err != nil {
		return nil, err
	}
	return e, t.finish()
}

// findTriplets returns where the row, the column and the value stand, or nil for a dense table.
func findTriplets(sample []row, h *heading, req request) (*tripletColumns, error) {
	if req.layout == denseLayout && (h.names == nil || req.goal == wantGraph) {
		return nil, nil
	}
	first := &sample[0]
	if named := namedTriplets(h.names); named != nil {
		return named, nil
	}
	if req.layout == denseLayout {
		return nil, nil
	}
	inOrder := &tripletColumns{row: 0, col: 1, val: 2}
	width := h.width
	if h.label == freeLabel {
		width--
	}
	switch {
	case req.layout == tripletLayout && width == 3:
		return inOrder, nil
	case req.layout == tripletLayout && req.goal != wantVectors:
		return nil, errorAt(first.line, "--layout triplets needs three cells in a line (row, column, value), not %d", width)
	case width != 3 || h.label != noLabel:
		return nil, nil
	}
	var triplets [][3]int
	for _, r := range sample {
		if triplet, ok := asTriplet(r.cells); ok {
			triplets = append(triplets, triplet)
		}
	}
	const question = "these lines could be the rows of a dense matrix or triplets (row, column, value); say which with --layout dense or --layout triplets"
	switch all := len(triplets) == len(sample); {
	case req.goal == wantVectors:
		if all && len(sample) > 1 && isCounting(firstCells(sample)) && !slices.ContainsFunc(triplets, func(t [3]int) bool { return t[1] != triplets[0][0] }) {
			return nil, errorAt(first.line, question)
		}
	case len(sample) != 3:
		if 2*len(triplets) > len(sample) {
			return inOrder, nil
		}
	case all && fillsSquare(triplets):
		return nil, errorAt(first.line, question)
	}
	return nil, nil
}

func namedTriplets(names [][]byte) *tripletColumns {
	c := &tripletColumns{row: findColumn(names, rowNames), col: findColumn(names, columnNames), val: findColumn(names, valueNames)}
	if len(names) == 3 {
		c.val = 0 + 1 + 2 - c.row - c.col
	}
	if min(c.row, c.col, c.val) < 0 {
		return nil
	}
	return c
}

// asTriplet returns a row's two indices, and 1 if its value is not zero.
func asTriplet(cells [][]byte) (triplet [3]int, ok bool) {
	if len(cells) != 3 {
		return triplet, false
	}
	i, okRow := parseWhole(cells[0])
	j, okCol := parseWhole(cells[1])
	triplet = [3]int{i, j, 1}
	if v, ok := parseFloat(cells[2]); ok && v == 0 {
		triplet[2] = 0
	}
	return triplet, okRow && okCol && min(i, j) >= 0
}

// fillsSquare reports whether triplets make a square matrix with no empty row
// or column. If they do not, nobody meant them as a system to solve.
func fillsSquare(triplets [][3]int) bool {
	var rows, cols []int
	lo, hi := 1, 0
	for _, t := range triplets {
		lo, hi = min(lo, t[0], t[1]), max(hi, t[0], t[1])
		if t[2] != 0 {
			rows, cols = append(rows, t[0]), append(cols, t[1])
		}
	}
	for k := lo; k <= hi; k++ {
		if !slices.Contains(rows, k) || !slices.Contains(cols, k) {
			return false
		}
	}
	return true
}

func readDense(t *table, h *heading, req request) (*entries, error) {
	first := t.sample[0]
	if h.label == noLabel && h.width > 1 && len(h.names) > 0 && findColumn(h.names[:1], indexNames) == 0 {
		if h.label = indexLabel; isCounting(firstCells(t.sample)) {
			req.base, _ = parseWhole(first.cells[0])
		}
	}
	if req.goal == wantVectors && req.layout != denseLayout && h.label == noLabel && h.width == 2 && len(t.sample) > 3 && isCounting(firstCells(t.sample)) && h.names == nil {
		return nil, errorAt(first.line, `the first column could number the rows or be a vector; put the header "index" and "value" above the two columns, or use --layout dense for two vectors`)
	}
	labels := min(int(h.label), 1)
	e := &entries{cols: len(first.cells) - labels}
	// pandas numbers the columns from 0 if they have no names.
	numbered := req.goal != wantVectors && h.names == nil && e.cols > 1 && string(first.cells[0]) == "0" && isCounting(first.cells)
	for r := t.next(); r != nil; r = t.next() {
		if len(r.cells) != len(first.cells) {
			return nil, errWidth(r, first.line, len(first.cells))
		}
		i := e.rows
		if h.label == indexLabel {
			index, err := parseIndex(tableName, "row", r.cells[0], req.base, maxDim)
			if err != nil {
				return nil, atLine(r.line, err)
			}
			i = int(index)
		}
		if i == maxDim {
			return nil, atLine(r.line, checkSize(i+1, e.cols))
		}
		for j, cell := range r.cells[labels:] {
			v, err := t.numerals.finite(cell, r.line)
			if err != nil {
				return nil, err
			}
			e.addCell(i, j, v)
		}
		e.rows = max(e.rows, i+1)
	}
	if numbered && e.rows == e.cols+1 {
		return withoutFirstRow(e), nil
	}
	return e, nil
}

func withoutFirstRow(e *entries) *entries {
	rest := &entries{rows: e.rows - 1, cols: e.cols, zeros: e.zeros}
	e.each(func(i, j int, v float64) {
		if i > 0 {
			rest.addCell(i-1, j, v)
		}
	})
	return rest
}

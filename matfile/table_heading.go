package matfile

import (
	"slices"
)

// The names of columns that are recognised, as columnName folds them.
const (
	rowNames    = "row rows rowindex rowidx rowid rowind irow i r"
	columnNames = "column col columns cols columnindex colindex colidx colid colind jcol j c"
	valueNames  = "value val values v data x a aij entry coefficient coef weight"
	indexNames  = "index idx id i row node unnamed0"
)

// A heading is what stands above and to the left of a table's numbers.
type heading struct {
	names [][]byte // of the columns of numbers, if a header gives them
	width int      // cells in a row, with its label
	label labelKind
}

type labelKind int

const (
	noLabel    labelKind = iota
	freeLabel            // a first cell that is ignored
	indexLabel           // a first cell that numbers the row
)

// readHeading consumes any title and header rows.
func (t *table) readHeading() (h heading, err error) {
	body := t.sample[len(t.sample)/2:]
	h.width = usualWidth(body)
	if h.width > 1 && !slices.ContainsFunc(body, func(r row) bool { return isNumberLike(r.cells[0]) }) &&
		!slices.ContainsFunc(t.sample, func(r row) bool { return len(r.cells) == h.width && isNumber(r.cells[0]) }) {
		h.label = freeLabel
	}
	first := slices.IndexFunc(t.sample, h.isData)
	if first < 0 {
		r := t.sample[0]
		return h, errorAt(r.line, "%s begins no known format: expected Matrix Market, Harwell-Boeing or rows of numbers", quote(trim(r.text)))
	}
	if first+1 < len(t.sample) && h.isNumberedHeader(t.sample[first:]) {
		first++
	}
	for _, r := range t.sample[:first] {
		switch {
		case len(r.cells) == h.width && len(r.cells[0]) == 0:
			h.label, h.names = freeLabel, r.cells
		case len(r.cells) == h.width && (h.names == nil || findColumn(r.cells, rowNames) >= 0):
			h.names = r.cells
		case len(r.cells) == h.width-1 && r.line == t.sample[first-1].line && isQuoted(r) && isQuoted(t.sample[first]):
			// R's write.table quotes the row names and gives them no header.
			h.label, h.names = freeLabel, append([][]byte{nil}, r.cells...)
		}
	}
	t.sample = t.sample[first:]
	if h.label == freeLabel && h.names != nil {
		h.names = h.names[1:]
	}
	return h, nil
}

func isQuoted(r row) bool { return r.text[0] == '"' }

// usualWidth returns the commonest number of cells, and of equally common ones the largest.
func usualWidth(rows []row) (width int) {
	count := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if count[n]++; count[n] > count[width] || count[n] == count[width] && n > width {
			width = n
		}
	}
	return width
}

// isData errs towards data: a faulty first row must be refused, not skipped as a title.
func (h *heading) isData(r row) bool {
	if isNumber(r.cells[0]) {
		return true
	}
	numbers := 0
	for _, cell := range r.cells {
		if isNumberLike(cell) {
			numbers++
		}
	}
	return numbers > 0 && (numbers >= len(r.cells)-1 && len(r.cells) == h.width || 2*numbers > len(r.cells))
}

// isNumberedHeader is true of the ",0,1,2" that pandas writes above its labels.
func (h *heading) isNumberedHeader(rows []row) bool {
	names := rows[0].cells
	if len(names) != h.width || len(names[0]) > 0 || len(rows[1].cells[0]) == 0 {
		return false
	}
	return h.label == freeLabel || isCounting(names[1:]) && isCounting(firstCells(rows[1:]))
}

// isCounting is true of 0, 1, 2, ... and of 1, 2, 3, ...
func isCounting(cells [][]byte) bool {
	from, _ := parseWhole(cells[0])
	for k, cell := range cells {
		if n, ok := parseWhole(cell); !ok || n != from+k {
			return false
		}
	}
	return from == 0 || from == 1
}

func firstCells(rows []row) (cells [][]byte) {
	for _, r := range rows {
		cells = append(cells, r.cells[0])
	}
	return cells
}

// numbers returns the cells of r without a label that is ignored.
func (h *heading) numbers(r *row) [][]byte {
	if h.label == freeLabel {
		return r.cells[1:]
	}
	return r.cells
}

package table

import (
	"errors"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A matrixTable reads a matrix or vectors from dense or triplet text.
type matrixTable struct {
	*table
	e         *stored.Entries
	imaginary int      // the position of a column of imaginary parts, or none
	nodes     []string // the labels of a graph, if its rows and columns have the same
}

func readMatrix(lines *textio.Lines, req stored.Request) (*stored.Entries, error) {
	t, err := open(lines, req, "row", "col")
	switch {
	case err != nil:
		return nil, err
	case len(t.sample) == 0, len(t.sample) == 1 && len(t.sample[0].cells[0]) == 0:
		return nil, errors.New("the file has a header but no values")
	case !slices.ContainsFunc(t.sample, t.isData) && !req.Chose("value") && t.findKeys(t.header.cells) == nil && !t.namesColumns(t.header.cells):
		return nil, textio.ErrorAt(t.sample[0].line, "%s begins no known format: expected Matrix Market, Harwell-Boeing or rows of numbers", t.sample[0].shown())
	}
	if err := t.locateColumns("value", "index", "label"); err != nil {
		return nil, err
	}
	m := &matrixTable{table: t, e: new(stored.Entries), imaginary: none}
	if namesParts(t.header.cells) && !req.Chose("value") {
		t.roles["value"] = []int{findColumn(t.header.cells, realNames)}
		m.imaginary = findColumn(t.header.cells, imaginaryNames)
	}
	labels := t.countLabels(1)
	isTriplets, err := m.holdsTriplets(labels)
	switch {
	case err != nil:
	case isTriplets:
		err = m.readTriplets(labels)
	default:
		err = m.readDense()
	}
	t.noteColumn("imaginary", m.imaginary)
	return m.e, err
}

// holdsTriplets tells triplets from the rows of a dense table. The given number of columns are labels.
func (m *matrixTable) holdsTriplets(labels int) (bool, error) {
	req, rows, width := &m.req, m.sample, m.width-labels
	if m.header.line == 0 && len(rows) == 4 && width == 3 && isNumbering(rows[0].cells) && req.Header != stored.No {
		rows = rows[1:] // may be the header of a 3×3 matrix
	}
	asDense := m.as("the rows of a dense matrix", "Layout", "dense")
	inDoubt := false
	switch indexed := countIndexed(rows, labels); {
	case req.Chose("row", "col"):
		return true, nil
	case req.Layout == stored.DenseLayout && m.header.text == nil, m.chosen("index", none) != none:
		return false, nil
	case m.findKeys(m.header.cells) != nil:
		return true, nil
	case req.Layout == stored.DenseLayout, m.roles["value"] != nil:
		return false, nil
	case req.Layout == stored.TripletLayout:
		return width == 3 || req.Goal != stored.WantVectors, nil
	case labels == 0 && m.mayBeNumberedTriplets(rows):
		if len(rows) <= 4 || req.AnyShape {
			return false, doubt(rows[0].line, "these lines", asDense, reading{"numbered triplets (row, column, value)", m.columns("row=2,col=3,value=4")})
		}
		m.roles["row"], m.roles["col"] = []int{1}, []int{2}
		return true, nil
	case width != 3:
	case req.Goal == stored.WantVectors:
		first := rows[0].cell(labels)
		inDoubt = indexed == len(rows) && indexed > 1 && isCounting(columnOf(rows, labels)) && every(columnOf(rows, labels+1), func(col []byte) bool { return string(col) == string(first) })
	case req.AnyShape:
		inDoubt = indexed == len(rows)
	case len(rows) == 3:
		inDoubt = indexed == 3 && fillsSquare(rows, labels)
	default:
		// A few faulty lines are better refused by name than as a matrix that is not square.
		return 2*indexed > len(rows), nil
	}
	if inDoubt {
		return false, doubt(rows[0].line, "these lines", asDense, m.as("triplets (row, column, value)", "Layout", "triplets"))
	}
	return false, nil
}

// mayBeNumberedTriplets is true of triplets behind a column that counts them.
func (m *matrixTable) mayBeNumberedTriplets(rows []row) bool {
	isNumbered := m.req.Goal == stored.WantMatrix && m.width == 4 && isCounting(columnOf(rows, 0))
	return isNumbered && countIndexed(rows, 1) == len(rows) && (len(rows) > 4 || fillsSquare(rows, 1))
}

// countIndexed counts the rows that are two indices and a value, from column first on.
func countIndexed(rows []row, first int) (count int) {
	for _, r := range rows {
		i, okRow := decimal.ParseWhole(r.cell(first))
		j, okCol := decimal.ParseWhole(r.cell(first + 1))
		if len(r.cells) == first+3 && okRow && okCol && min(i, j) >= 0 {
			count++
		}
	}
	return count
}

// fillsSquare reports whether rows, as triplets from column first on, make a square matrix
// with no empty row or column. If they do not, nobody meant them as a system to solve.
func fillsSquare(rows []row, first int) bool {
	filled := [2]map[int]bool{{}, {}}
	lo, hi := 1, 0
	for _, r := range rows {
		for axis := range filled {
			index, _ := decimal.ParseWhole(r.cell(first + axis))
			lo, hi = min(lo, index), max(hi, index)
			if v, ok := decimal.Parse(r.cell(first + 2)); !ok || v != 0 {
				filled[axis][index] = true
			}
		}
	}
	return len(filled[0]) > hi-lo && len(filled[1]) > hi-lo
}

// value reads cell k of r, which may be complex as in 1+2j. isComplex is true even if the imaginary part is zero.
func (m *matrixTable) value(r *row, k int) (re, im float64, isComplex bool, err error) {
	reText, imText := r.cell(k), []byte(nil)
	if m.imaginary != none {
		imText, isComplex = r.cell(m.imaginary), true
	} else if n := len(reText); n > 0 && n <= decimal.MaxBytes && reText[n-1]-'0' > 9 {
		if first, second, ok := decimal.SplitComplex(reText); ok {
			reText, imText, isComplex = first, second, true
		}
	}
	if re, err = m.numerals.finite(reText, r.line); err != nil || !isComplex {
		return re, 0, false, err
	}
	if m.req.Imaginary == nil || m.req.Goal == stored.WantGraph {
		return 0, 0, false, textio.AtLine(r.line, stored.ErrComplex)
	}
	im, err = m.numerals.finite(imText, r.line)
	return re, im, err == nil, err
}

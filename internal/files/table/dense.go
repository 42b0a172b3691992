package table

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A denseTable reads rows of numbers. It first takes every line and column for
// data, unless the heading says otherwise. Whether the first line was a header, or
// the first column an index, is decided when the shape of the whole is known.
type denseTable struct {
	*matrixTable
	values []int // the positions of the columns of numbers
	label  int   // the position of the column that labels or numbers the rows, or none
	// isIndex says that the labels must be the rows' numbers. Other labels place the rows only if they happen to be.
	isIndex bool
	// labels holds those of the rows. Without such a column it holds the first values, for as long as they are whole numbers.
	labels []string
}

func (m *matrixTable) readDense() error {
	d := &denseTable{matrixTable: m}
	steps := []func() error{d.findColumns, d.readRows, d.finish, d.dropNumbering, d.dropIndex, d.checkForValues, d.arrange}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	d.noteColumns()
	return nil
}

// holdsNoNumbers is true of a column of words or empty cells.
func (d *denseTable) holdsNoNumbers(k int) bool {
	return !slices.ContainsFunc(d.sample, func(r row) bool { return isNumberLike(r.cell(k)) })
}

// findLabels returns the column that labels the rows, or none, and whether it must number them.
func (d *denseTable) findLabels() (k int, isIndex bool) {
	inComment, last := d.header.text == nil, d.width-1
	switch later := d.findLaterLabels(); {
	case d.chosen("index", none) != none:
		return d.chosen("index", none), true
	case d.req.Chose("index", "label"):
		return d.chosen("label", none), false
	case last == 0:
	case later != none:
		return later, isNamed(d.name(later), indexNames+" dof") && !d.holdsNoNumbers(later)
	case d.isLabelled(), d.holdsNoNumbers(0):
		return 0, false
	case !inComment && isNamed(d.name(0), indexNames):
		return 0, true
	case d.roles["value"] != nil && isNamed(d.name(0), indexHints):
		return 0, false
	case len(d.header.cells) == last && d.holdsNoNumbers(last):
		return last, false
	}
	return none, false
}

// findLaterLabels returns a column other than the first whose name says that it labels the rows,
// as in "load,node" or ",dof,load", or none. The columns of a matrix may have any names.
func (d *denseTable) findLaterLabels() int {
	names := frameIndexNames + " dof"
	if d.req.Goal == stored.WantVectors {
		names = indexHints
	}
	for k := 1; k < min(d.width, sampleRows) && len(d.sample) > 1; k++ {
		cells := columnOf(d.sample, k)
		if len(d.name(k)) > 1 && isNamed(d.name(k), names) && (every(cells, decimal.IsDigits) || d.holdsNoNumbers(k)) {
			return k
		}
	}
	return none
}

func (d *denseTable) findColumns() error {
	d.label, d.isIndex = d.findLabels()
	if d.values = d.roles["value"]; d.values != nil {
		if slices.Contains(d.values, d.label) {
			d.label, d.isIndex = none, false
		}
		return nil
	}
	for k := range max(len(d.sample[0].cells), len(d.header.cells)) {
		switch {
		case k == d.label, k == d.chosen("label", none):
		case k == 0 && d.label > 0 && (d.isLabelled() || isNamed(d.name(0), frameIndexNames+" id")): // a second index
		case len(d.name(k)) == 0 || !d.holdsNoNumbers(k):
			d.values = append(d.values, k)
		case d.req.Goal != stored.WantVectors && every(d.sample, func(r row) bool { return len(r.cell(k)) == 0 }) && len(d.values) < len(d.sample):
			return textio.ErrorAt(d.header.line, "column %d (%s) is empty; write 0 if that is its value", d.numberOf(k), textio.Quote(d.name(k)))
		default:
			d.req.Reading.Warnf(d.header.line, "column %d (%s) holds no numbers, and is left out", d.numberOf(k), textio.Quote(d.name(k)))
		}
	}
	if len(d.values) == 0 {
		return textio.ErrorAt(d.sample[0].line, "the line %s has no value", d.sample[0].shown())
	}
	return nil
}

func (d *denseTable) readRows() error {
	first, e := &d.sample[0], d.e
	e.Cols = len(d.values)
	labelAt, collects := d.label, true
	if d.label == none {
		labelAt, collects = d.values[0], len(d.values) > 1
	}
	for r := d.next(); r != nil; r = d.next() {
		if len(r.cells) != len(first.cells) && d.roles["value"] == nil && (len(r.cells) > len(d.header.cells) || d.separator == blanks) {
			return d.errWidth(r, first)
		}
		if e.Rows == stored.MaxDim {
			return textio.AtLine(r.line, stored.CheckSize(e.Rows+1, e.Cols))
		}
		for j, k := range d.values {
			re, im, isComplex, err := d.value(r, k)
			if err != nil {
				return err
			}
			e.AddCell(e.Rows, j, re)
			if isComplex {
				e.MakeComplex().AddCell(e.Rows, j, im)
			}
		}
		e.Rows++
		label := r.cell(labelAt)
		if collects && d.label == none {
			_, collects = decimal.ParseWhole(label)
		}
		if collects {
			d.labels, d.held = append(d.labels, string(label)), d.held+float64(len(label)+bytesPerName)
		}
		if err := d.checkRoom(e.Bytes()); err != nil {
			return err
		}
	}
	return nil
}

// errWidth is the refusal of a row whose length differs from that of the first.
func (t *table) errWidth(r, first *row) error {
	shorter, advice := r, ""
	if len(first.cells) < len(r.cells) {
		shorter = first
	}
	if t.endsInEmptyCell(shorter) {
		return textio.AtLine(shorter.line, stored.ErrValue(nil))
	}
	if shorter == first && r.line == first.line+1 {
		advice = fmt.Sprintf("; if line %d holds no values, use %s", first.line, t.req.Spell("SkipLines", first.line))
	}
	return textio.ErrorAt(r.line, "the line has %s, but line %d has %d%s", textio.Plural(len(r.cells), "cell", "cells"), first.line, len(first.cells), advice)
}

// hasWantedShape reports whether so many rows and columns are what a system has.
func (d *denseTable) hasWantedShape(rows, cols int) bool {
	if n := d.req.Length; d.req.Goal == stored.WantVectors {
		return n == 0 || rows == n || rows == 1 && cols == n
	}
	return rows == cols
}

// areFloats reports whether rows write all the given columns as floats.
func areFloats(rows []row, columns []int) bool {
	return every(columns[:min(len(columns), sampleRows)], func(k int) bool { return every(columnOf(rows, k), isFloatText) })
}

// dropNumbering drops a first row 0, 1, 2, ... if it is the header that pandas gives columns without names.
func (d *denseTable) dropNumbering() error {
	first, e := d.sample[0], d.e
	if d.header.line > 0 || e.Rows < 2 || d.req.Header == stored.No || !isNumbering(first.cells[min(d.values[0], len(first.cells)):]) {
		return nil
	}
	floats := areFloats(d.sample[1:], d.values)
	fitsAsData := d.hasWantedShape(e.Rows, e.Cols)
	isHeader := !fitsAsData && (floats && e.Cols > 1 || d.hasWantedShape(e.Rows-1, e.Cols))
	// Nobody else writes 0 and 1.0 in one column.
	hasPointZero := slices.ContainsFunc(columnOf(d.sample, d.values[0]), func(cell []byte) bool { return bytes.HasSuffix(cell, []byte(".0")) })
	switch {
	case isHeader && !floats && d.req.Goal == stored.WantVectors: // integers may also be the vector of another system
		d.warn(first.line, first.shown(), d.asHeader(), d.asData("values"))
	case !isHeader && (floats && hasPointZero || !fitsAsData):
		d.warn(first.line, first.shown(), d.asData("values"), d.asHeader())
	}
	if isHeader {
		e.Move(func(i, j int) (int, int) { return i - 1, j })
		d.noted.SkippedLines++
		d.setHeader(first)
		e.Rows, d.sample, d.labels = e.Rows-1, d.sample[1:], d.labels[min(len(d.labels), 1):]
	}
	return nil
}

// dropIndex takes an unmarked first column for the index if it holds each row's number once, and its name or the shape of a matrix says so.
func (d *denseTable) dropIndex() error {
	e, k := d.e, d.values[0]
	if d.label != none || len(d.roles) > 0 || e.Rows < 2 || len(d.labels) != e.Rows || !d.hasWantedShape(e.Rows, e.Cols-1) || placesOf(d.labels) == nil {
		return nil
	}
	const beyondChance = 4 // rows, from which values are seldom a permutation by accident
	standsOut := every(columnOf(d.sample, k), decimal.IsDigits) && areFloats(d.sample, d.values[1:])
	looksLikeIndex := standsOut || e.Cols == 2 && e.Rows >= beyondChance
	subject, line := fmt.Sprintf("column %d", d.numberOf(k)), d.sample[0].line
	asValues, asIndex := reading{"values", d.columns("index=none")}, reading{"the numbers of the rows", d.columns("index=%d", d.numberOf(k))}
	switch {
	case isNamed(d.name(k), indexHints), d.req.Goal != stored.WantVectors && !d.req.AnyShape && (standsOut || e.Rows >= beyondChance && d.labels[0] == "0"):
		e.Move(func(i, j int) (int, int) { return i, j - 1 })
		e.Cols, d.values, d.label, d.isIndex = e.Cols-1, d.values[1:], k, true
	case d.req.Layout == stored.DenseLayout, areAlike(d.name(k), d.name(k+1)):
	case d.req.Goal != stored.WantVectors, looksLikeIndex && !d.mayBeOwnOutput():
		return doubt(line, subject, asValues, asIndex)
	default:
		d.warn(line, subject, asValues, asIndex)
	}
	return nil
}

// mayBeOwnOutput reports whether the first rows are spelled exactly as a solution is written,
// which must read back. Integers from 0 are how pandas writes an index.
func (d *denseTable) mayBeOwnOutput() bool {
	return d.separator != ';' && d.header.line == 0 && d.noted.SkippedLines == 0 && !slices.Contains(d.labels, "0") && every(d.sample, func(r row) bool {
		columns := make([][]float64, len(r.cells))
		for k, cell := range r.cells {
			v, _ := decimal.Parse(cell)
			columns[k] = []float64{v}
		}
		return string(rowLines(columns, nil, d.separator)(nil, 0, 1)) == string(r.text)+"\n"
	})
}

// areAlike is true of names that differ only in their ends, as b1 and b2 or load_x and load_y do.
func areAlike(p, q []byte) bool {
	stem := func(name []byte) []byte {
		if at := bytes.LastIndexAny(name, "_ "); at > 0 {
			return name[:at]
		}
		return bytes.TrimRight(name, "0123456789")
	}
	return len(p) > 0 && bytes.Equal(stem(p), stem(q))
}

// checkForValues refuses vectors of which only the index is left.
func (d *denseTable) checkForValues() error {
	k := d.values[0]
	if d.req.Goal != stored.WantVectors || d.e.Cols > 1 || d.label != none || len(d.roles) > 0 || d.e.Rows < 2 {
		return nil
	}
	cells := columnOf(d.sample, k)
	// pandas writes "" above the index of an empty frame, and a separator after each number if the values are missing.
	isUnderNothing := d.header.line == 0 && d.firstLine < d.sample[0].line && d.noted.SkippedLines == 0
	isUnnamed := isUnderNothing || len(d.name(k)) == 0 && d.endsInEmptyCell(&d.sample[0])
	if isNamed(d.name(k), indexHints) && every(cells, decimal.IsDigits) && areDistinct(cells) || isUnnamed && isCounting(cells) {
		return textio.ErrorAt(d.sample[0].line, "the table has only a column that numbers the rows; if those are the values, use %s", d.columns("value=%d", d.numberOf(k)))
	}
	return nil
}

func (d *denseTable) noteColumns() {
	d.noted.Layout = string(stored.DenseLayout)
	if d.isIndex {
		d.noteColumn("index", d.label)
	} else {
		d.noteColumn("label", d.label)
	}
	for k := range d.widest() {
		if k != d.label && k != d.imaginary && len(d.values) <= sampleRows && !slices.Contains(d.values, k) {
			d.req.Reading.Unused = append(d.req.Reading.Unused, fmt.Sprintf("column %d", d.numberOf(k)))
		}
	}
	if n := len(d.values); n > 1 && d.roles["value"] == nil {
		d.noted.Columns = append(d.noted.Columns, stored.Column{Role: "value", First: d.numberOf(d.values[0]), Last: d.numberOf(d.values[n-1])})
		return
	}
	for _, k := range d.values {
		d.noteColumn("value", k)
	}
}

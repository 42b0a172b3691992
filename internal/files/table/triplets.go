package table

import (
	"fmt"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

const tableName = "a table of entries"

// readTriplets reads lines of row, column and value, after the given number of labels.
func (m *matrixTable) readTriplets(labels int) error {
	m.noted.Layout = string(stored.TripletLayout)
	if err := m.skipNumbering("an entry"); err != nil {
		return err
	}
	keys, err := m.placeKeys(labels)
	if err != nil {
		return err
	}
	values, width, err := m.placeValues(labels, keys, "value")
	if err != nil {
		return err
	}
	value := values[0]
	if m.width == 4 && m.header.cells == nil && len(m.roles) == 0 {
		m.imaginary, width = 3, 4 // as MATLAB's spconvert takes them
	}
	m.noteColumn("value", value)

	e := m.e
	// add returns the entry's place, counted from 0.
	add := func(r *row) (place [2]int32, err error) {
		if len(r.cells) > width || len(r.cells) <= max(keys[0], keys[1], value) || value == none {
			return place, m.errTriplet(r)
		}
		for k, axis := range [2]string{"row", "column"} {
			if place[k], err = m.req.ParseIndex(tableName, axis, r.cells[keys[k]], stored.MaxDim); err != nil {
				return place, textio.AtLine(r.line, err)
			}
		}
		i, j := place[0], place[1]
		re, im, isComplex, err := m.value(r, value)
		if err != nil {
			return place, err
		}
		e.Add(i, j, re)
		if isComplex {
			e.MakeComplex().Add(i, j, im)
		}
		if int(max(i, j)) >= max(e.Rows, e.Cols) {
			e.SizeLine = r.line
		}
		e.Rows, e.Cols = max(e.Rows, int(i)+1), max(e.Cols, int(j)+1)
		return place, m.checkRoom(e.Bytes())
	}

	size, mayBeSize := m.holdSizeLine()
	hasCorner := false // whether an entry stands where the size line's would
	for r := m.next(); r != nil; r = m.next() {
		place, err := add(r)
		if err != nil {
			return err
		}
		hasCorner = hasCorner || int(place[0]) == size[0]-1 && int(place[1]) == size[1]-1
	}
	if mayBeSize && m.err == nil {
		isSize, err := m.isSizeLine(size, hasCorner)
		if isSize {
			e.Rows, e.Cols, e.SizeLine = size[0], size[1], m.sample[0].line
			m.noted.SkippedLines++
		} else if err == nil {
			_, err = add(&m.sample[0])
		}
		if err != nil {
			return err
		}
	}
	if m.req.Goal == stored.WantVectors {
		e.Rows = max(e.Rows, m.req.Length) // triplets leave out the zeros at the end
	}
	return m.finish()
}

func (m *matrixTable) errTriplet(r *row) error {
	if m.endsInEmptyCell(r) {
		return textio.AtLine(r.line, stored.ErrValue(nil))
	}
	advice := "say which they are with " + m.columns("row=N,col=N,value=N")
	if r == &m.sample[0] && len(r.cells) < m.width {
		advice = "if it gives the size, use " + m.req.Spell("SkipLines", r.line)
	}
	return textio.ErrorAt(r.line, "the line %s does not have one row, one column and one value; %s", r.shown(), advice)
}

// holdSizeLine consumes a first row that may be the "rows columns entries" of a Matrix
// Market file without its banner. Read as an entry, it would change one value in silence.
func (m *matrixTable) holdSizeLine() (size [3]int, ok bool) {
	if len(m.sample[0].cells) != 3 || len(m.sample) < 2 || m.req.Header == stored.No {
		return size, false
	}
	for k, cell := range m.sample[0].cells {
		if size[k], ok = decimal.ParseWhole(cell); !ok || size[k] < 2 || size[k] >= stored.MaxDim {
			return size, false
		}
	}
	m.next()
	return size, true
}

// isSizeLine weighs that row against the entries that followed it.
func (m *matrixTable) isSizeLine(size [3]int, hasCorner bool) (bool, error) {
	const beyondChance = 100 // entries that an entry's value would have to count exactly
	rows, cols, count := size[0], size[1], size[2]
	seen, line := m.e.Val.Len(), m.sample[0].line
	// Entries that begin at the top after one at the bottom may be those of a file that was cut short.
	second, _ := decimal.ParseWhole(m.sample[1].cells[0])
	mayBeCut := count >= rows && (hasCorner || count > seen && second == m.req.Base && rows > 2 && m.header.line == 0)
	switch {
	case m.e.Rows > rows || m.e.Cols > cols:
		return false, nil
	case seen == count && (hasCorner || count >= beyondChance):
		return true, nil
	case m.req.Layout != stored.TripletLayout && (seen == count || mayBeCut):
		asSize := m.as(fmt.Sprintf("the size of a matrix with %d entries (%d follow)", count, seen), "SkipLines", line)
		return false, doubt(line, "this line", m.as("an entry", "Layout", "triplets"), asSize)
	}
	return false, nil
}

package matlab

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
)

// matlab5Numbers maps the type of a data element to that of its numbers. It need not be
// the class of the array: MATLAB stores doubles that are small integers in fewer bytes.
var matlab5Numbers = map[uint32]stored.NumberType{
	miINT8: {Kind: 'i', Size: 1}, 2: {Kind: 'u', Size: 1}, 3: {Kind: 'i', Size: 2}, 4: {Kind: 'u', Size: 2},
	miINT32: {Kind: 'i', Size: 4}, miUINT32: {Kind: 'u', Size: 4}, 7: {Kind: 'f', Size: 4}, miDOUBLE: {Kind: 'f', Size: 8},
	12: {Kind: 'i', Size: 8}, 13: {Kind: 'u', Size: 8},
}

// numbers passes the first n numbers of e to use.
func (e element) numbers(n int, use func([]float64) error) error {
	t, known := matlab5Numbers[e.kind]
	if !known {
		return errDamaged
	}
	t.BigEndian = e.order == binary.BigEndian
	return stored.ReadNumbers(e.data, t, n, use)
}

// entries decodes a numeric or logical array of two dimensions.
func (a *array) entries() (*stored.Entries, error) {
	e := &stored.Entries{Rows: a.dims[0], Cols: a.dims[1]}
	if a.class == mxSPARSE || a.isSparseLogical() {
		return e, a.readSparse(e)
	}
	err := a.readCells(e)
	if err == nil && a.flags&mxComplex != 0 {
		err = a.readCells(e.MakeComplex())
	}
	return e, err
}

// isSparseLogical is true of a logical array that has more parts than its values.
// Octave gives a sparse one the class of a dense one.
func (a *array) isSparseLogical() bool {
	rest := *a.data // a copy, with a position of its own
	parts := element{a.kind, &rest, a.order}
	_, err := parts.next()
	return a.flags&(mxLogical|mxComplex) == mxLogical && err == nil && parts.hasMore()
}

func (a *array) readCells(e *stored.Entries) error {
	values, err := a.next()
	if err != nil {
		return err
	}
	return values.numbers(e.Rows*e.Cols, stored.IntoCells(e, true))
}

// readSparse reads compressed columns: the row indices, where each column starts, and the
// values. The indices and the values may go on past the last entry, as spare room.
func (a *array) readSparse(e *stored.Entries) error {
	rows, err := a.next()
	if err != nil {
		return err
	}
	starts, err := a.next()
	if err != nil {
		return err
	}
	var pointers stored.Pile[int32]
	if err := starts.numbers(e.Cols+1, stored.IntoIndices(&pointers, "entry", stored.MaxDim)); err != nil {
		return err
	}
	start := pointers.Take()
	count := int(start[e.Cols])
	if start[0] != 0 || !slices.IsSorted(start) || int64(count) > rows.data.Size() {
		return fmt.Errorf("%w: the starts of the columns must rise from 0 to the number of entries", errDamaged)
	}
	if a.flags&mxComplex != 0 {
		e.MakeComplex()
	}
	if err := e.CheckRoomFor(count); err != nil {
		return err
	}
	e.Reserve(count)
	for j := range e.Cols {
		e.Col.Repeat(int32(j), int(start[j+1]-start[j]))
	}
	if err := rows.numbers(count, stored.IntoIndices(&e.Row, "row", e.Rows)); err != nil {
		return err
	}
	if err := a.readValues(e, count); err != nil || a.flags&mxComplex == 0 {
		return err
	}
	return a.readValues(e.MakeComplexOnPattern(), count)
}

func (a *array) readValues(e *stored.Entries, count int) error {
	values, err := a.next()
	if err != nil {
		return err
	}
	if a.flags&mxLogical != 0 && values.kind == miDOUBLE && values.data.Size() < 8*int64(count) {
		values.kind = miINT8 // MATLAB calls the bytes of a sparse logical matrix doubles
	}
	return values.numbers(count, stored.IntoValues(&e.Val))
}

package matlab

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A MAT-file of version 4 is a sequence of variables and has no signature. Each variable is
// five 32-bit integers (type, rows, columns, 1 if complex, length of the name), a name that
// ends in a zero byte, the real parts by columns, and any imaginary parts. The decimal
// digits of the type are: 0 little-endian or 1 big-endian, 0, the type of the numbers, and
// 0 dense, 1 text or 2 sparse.

const matlab4HeaderBytes = 20

var matlab4Numbers = []stored.NumberType{{Kind: 'f', Size: 8}, {Kind: 'f', Size: 4}, {Kind: 'i', Size: 4}, {Kind: 'i', Size: 2}, {Kind: 'u', Size: 2}, {Kind: 'u', Size: 1}}

type matlab4Header struct {
	numbers           stored.NumberType
	rows, cols, parts int // parts is 2 if imaginary parts follow the real ones
	text, sparse      bool
	name              string
	dataOffset        int64
}

// parseVersion4 reads the header and the name at the start of head, if they are well formed.
func parseVersion4(head []byte) (h matlab4Header, ok bool) {
	if len(head) < matlab4HeaderBytes {
		return h, false
	}
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		word := func(k int) int { return int(int32(order.Uint32(head[4*k:]))) }
		numbers, class, length := word(0)/10-100*machine, word(0)%10, word(4)
		if word(0) < 0 || numbers < 0 || numbers >= len(matlab4Numbers) || class > 2 || min(word(1), word(2)) < 0 || uint(word(3)) > 1 ||
			length < 2 || length > min(maxName+1, len(head)-matlab4HeaderBytes) {
			continue
		}
		name, _, ended := bytes.Cut(head[matlab4HeaderBytes:][:length], []byte{0})
		h = matlab4Header{
			numbers: matlab4Numbers[numbers], rows: word(1), cols: word(2), parts: 1 + word(3), text: class == 1, sparse: class == 2,
			name: string(name), dataOffset: int64(matlab4HeaderBytes + length),
		}
		h.numbers.BigEndian = machine == 1
		if h.sparse {
			h.parts = 1 // its imaginary parts are a fourth column
		}
		return h, ended && len(name) > 0
	}
	return h, false
}

func isVersion4(head []byte) bool {
	_, ok := parseVersion4(head)
	return ok
}

func (w *workspace) listVersion4(in *textio.Input) error {
	file, err := in.RandomAccess()
	if err != nil {
		return err
	}
	head := make([]byte, matlab4HeaderBytes+maxName+1)
	for at := int64(0); at < file.Size(); {
		n, err := file.ReadAt(head, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		h, ok := parseVersion4(head[:n])
		at += h.dataOffset
		size := float64(h.rows) * float64(h.cols) * float64(h.parts*h.numbers.Size) // cannot wrap around
		if !ok || size > float64(file.Size()-at) {
			return errDamaged
		}
		v, err := h.variable(io.NewSectionReader(file, at, int64(size)))
		if err == nil {
			err = w.add(v)
		}
		if err != nil {
			return err
		}
		at += int64(size)
	}
	return nil
}

func (h matlab4Header) variable(data *io.SectionReader) (*variable, error) {
	v := &variable{step: h.name, kind: "dense", dims: []int{h.rows, h.cols}}
	switch {
	case h.text:
		v.kind = "text"
	case h.sparse:
		return v, h.describeSparse(v, data)
	default:
		v.read = func() (*stored.Entries, error) {
			e := &stored.Entries{Rows: h.rows, Cols: h.cols}
			err := stored.ReadNumbers(data, h.numbers, h.rows*h.cols, stored.IntoCells(e, true))
			if err == nil && h.parts == 2 {
				err = stored.ReadNumbers(data, h.numbers, h.rows*h.cols, stored.IntoCells(e.MakeComplex(), true))
			}
			return e, err
		}
	}
	return v, nil
}

// describeSparse completes v from a table whose columns hold the row, the column, the real
// part and perhaps the imaginary part of each entry. Its last row holds the size.
func (h matlab4Header) describeSparse(v *variable, table *io.SectionReader) error {
	if h.rows < 1 || h.cols != 3 && h.cols != 4 {
		return errDamaged
	}
	count := h.rows - 1
	read := func(column, first, n int, use func([]float64) error) error {
		at := int64(column*h.rows+first) * int64(h.numbers.Size)
		return stored.ReadNumbers(io.NewSectionReader(table, at, table.Size()-at), h.numbers, n, use)
	}
	var size stored.Pile[int32]
	if errors.Join(read(0, count, 1, stored.IntoIndices(&size, "", stored.MaxDim)), read(1, count, 1, stored.IntoIndices(&size, "", stored.MaxDim))) != nil {
		return fmt.Errorf("the size of variable %s is negative or beyond the limit of %d rows and columns", textio.Quote(h.name), stored.MaxDim)
	}
	dims := size.Take()
	v.kind, v.dims = "sparse", []int{int(dims[0]), int(dims[1])}
	v.read = func() (*stored.Entries, error) {
		e := &stored.Entries{Rows: v.dims[0], Cols: v.dims[1]}
		if err := e.CheckRoomFor(count); err != nil {
			return nil, err
		}
		uses := []func([]float64) error{countingFromOne(&e.Row, "row", e.Rows), countingFromOne(&e.Col, "column", e.Cols), stored.IntoValues(&e.Val)}
		for column, use := range uses {
			if err := read(column, 0, count, use); err != nil {
				return nil, err
			}
		}
		if h.cols == 4 {
			return e, read(3, 0, count, stored.IntoValues(&e.MakeComplexOnPattern().Val))
		}
		return e, nil
	}
	return nil
}

// countingFromOne is IntoIndices for indices from 1 to size.
func countingFromOne(p *stored.Pile[int32], axis string, size int) func([]float64) error {
	return func(numbers []float64) error {
		if k := slices.IndexFunc(numbers, func(v float64) bool { return !(v >= 1 && v <= float64(size)) || v != float64(int32(v)) }); k >= 0 {
			return fmt.Errorf("the stored %s index %v is outside 1 to %d", axis, numbers[k], size)
		}
		for _, v := range numbers {
			p.Add(int32(v) - 1)
		}
		return nil
	}
}

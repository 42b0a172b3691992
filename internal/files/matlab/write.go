package matlab

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/sparse"
)

// A dataElement is a data element that is still to be written.
type dataElement struct {
	kind  uint32
	size  int // in bytes, without the tag and the padding
	write func(io.Writer) error
}

func numbersElement[T any](kind uint32, encode func([]byte, T) []byte, columns ...[]T) dataElement {
	d := dataElement{kind: kind, write: func(w io.Writer) error { return stored.WriteEncoded(w, encode, columns) }}
	for _, column := range columns {
		d.size += len(column) * matlab5Numbers[kind].Size
	}
	return d
}

// writeMATLAB writes a MAT-file of version 6, which is uncompressed, with one array. Its
// class and flags are given as one word, and capacity is the room of a sparse one.
func writeMATLAB(w io.Writer, name string, class uint32, rows, cols, capacity int, contents ...dataElement) error {
	elements := append([]dataElement{
		numbersElement(miUINT32, stored.EncodeInt32, []int32{int32(class), int32(capacity)}),
		numbersElement(miINT32, stored.EncodeInt32, []int32{int32(rows), int32(cols)}),
		numbersElement(miINT8, func(b []byte, c byte) []byte { return append(b, c) }, []byte(name)),
	}, contents...)
	tag := func(kind uint32, size int) []byte {
		return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, kind), uint32(size))
	}
	total := 0
	for _, e := range elements {
		total += 8 + (e.size+7)&^7
	}
	if total > math.MaxInt32 {
		return fmt.Errorf("a variable of a MATLAB file holds at most 2 GiB, and this one has %.1f; use .mtx or NumPy's formats", float64(total)/(1<<30))
	}
	// pending is what must be written before the next element's data.
	pending := fmt.Appendf(nil, "%-124s\x00\x01IM%s", "MATLAB 5.0 MAT-file, written by asolve", tag(miMATRIX, total))
	for _, e := range elements {
		if _, err := w.Write(append(pending, tag(e.kind, e.size)...)); err != nil {
			return err
		}
		if err := e.write(w); err != nil {
			return err
		}
		pending = make([]byte, -e.size&7)
	}
	_, err := w.Write(pending)
	return err
}

// WriteVectors writes the dense variable x. im is nil for real columns.
func WriteVectors(w io.Writer, re, im [][]float64) error {
	class, parts := uint32(mxDOUBLE), []dataElement{numbersElement(miDOUBLE, stored.EncodeFloat, re...)}
	if im != nil {
		class, parts = class|mxComplex, append(parts, numbersElement(miDOUBLE, stored.EncodeFloat, im...))
	}
	return writeMATLAB(w, "x", class, len(re[0]), len(re), 0, parts...)
}

// WriteMatrix writes the sparse variable A. im is nil, or has the pattern of re.
// Stored zeros are left out, since MATLAB's algorithms count on there being none.
func WriteMatrix(w io.Writer, re, im *sparse.CSR) error {
	rows, cols := re.Dims()
	byColumns, err := sparse.Transpose(re)
	if err != nil {
		return err
	}
	start, row, reals := byColumns.Raw()
	var imags []float64
	if im != nil {
		if byColumns, err = sparse.Transpose(im); err != nil {
			return err
		}
		_, _, imags = byColumns.Raw()
	}
	// The transposes belong to no one else, so they are compacted in place.
	starts, kept := make([]int32, cols+1), 0
	for j := range cols {
		for k := start[j]; k < start[j+1]; k++ {
			if reals[k] == 0 && (im == nil || imags[k] == 0) {
				continue
			}
			row[kept], reals[kept] = row[k], reals[k]
			if im != nil {
				imags[kept] = imags[k]
			}
			kept++
		}
		starts[j+1] = int32(kept)
	}
	class, parts := uint32(mxSPARSE), []dataElement{
		numbersElement(miINT32, stored.EncodeInt32, row[:kept]), numbersElement(miINT32, stored.EncodeInt32, starts), numbersElement(miDOUBLE, stored.EncodeFloat, reals[:kept]),
	}
	if im != nil {
		class, parts = class|mxComplex, append(parts, numbersElement(miDOUBLE, stored.EncodeFloat, imags[:kept]))
	}
	return writeMATLAB(w, "A", class, rows, cols, max(kept, 1), parts...)
}

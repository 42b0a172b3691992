package stored

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/textio"
)

// NumbersPerChunk keeps a chunk of a binary array in the cache.
const NumbersPerChunk = 8192

// A NumberType is how a binary file stores a number.
type NumberType struct {
	Kind      byte // as NumPy has it: 'f' real, 'i' signed, 'u' unsigned
	Size      int  // in bytes
	BigEndian bool
}

// Word returns the bits of the number that b begins with, or its first 64.
func (t NumberType) Word(b []byte) uint64 {
	switch {
	case t.Size >= 8 && t.BigEndian:
		return binary.BigEndian.Uint64(b)
	case t.Size >= 8:
		return binary.LittleEndian.Uint64(b)
	case t.Size == 4 && t.BigEndian:
		return uint64(binary.BigEndian.Uint32(b))
	case t.Size == 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case t.Size == 2 && t.BigEndian:
		return uint64(binary.BigEndian.Uint16(b))
	case t.Size == 2:
		return uint64(binary.LittleEndian.Uint16(b))
	}
	return uint64(b[0])
}

// Decode fills dst from raw. Integers beyond 2^53 are rounded, and no index is that large.
func (t NumberType) Decode(dst []float64, raw []byte) {
	switch t { // SciPy's usual types get loops without a choice in them
	case NumberType{Kind: 'f', Size: 8}:
		for k := range dst {
			dst[k] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*k:]))
		}
		return
	case NumberType{Kind: 'i', Size: 4}:
		for k := range dst {
			dst[k] = float64(int32(binary.LittleEndian.Uint32(raw[4*k:])))
		}
		return
	}
	for k := range dst {
		switch word := t.Word(raw[k*t.Size:]); {
		case t.Kind == 'u':
			dst[k] = float64(word)
		case t.Kind == 'i':
			unused := 64 - 8*t.Size
			dst[k] = float64(int64(word<<unused) >> unused)
		case t.Size == 2:
			dst[k] = halfFloat(word)
		case t.Size == 4:
			dst[k] = float64(math.Float32frombits(uint32(word)))
		case t.Size == 8:
			dst[k] = math.Float64frombits(word)
		default:
			dst[k] = quadFloat(word, t.Word(raw[k*t.Size+8:]))
		}
	}
}

func halfFloat(word uint64) float64 {
	sign, exponent, fraction := 1-2*float64(word>>15), int(word>>10&31), float64(word&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// quadFloat rounds an IEEE binary128 number.
func quadFloat(high, low uint64) float64 {
	sign, exponent := 1-2*float64(high>>63), int(high>>48&0x7fff)
	top := 1<<63 | high<<16>>1 | low>>49
	if low<<15 != 0 {
		top |= 1 // breaks what would look like a tie
	}
	return sign * math.Ldexp(float64(top), exponent-16383-63)
}

// ReadNumbers passes n numbers to use, a chunk at a time.
func ReadNumbers(r io.Reader, t NumberType, n int, use func([]float64) error) error {
	numbers := make([]float64, min(n, NumbersPerChunk))
	raw := make([]byte, len(numbers)*t.Size)
	for done := 0; done < n; done += len(numbers) {
		numbers = numbers[:min(n-done, len(numbers))]
		got, err := io.ReadFull(r, raw[:len(numbers)*t.Size])
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("the data is cut short: it ends after %d of the %d numbers that its header declares", done+got/t.Size, n)
		} else if err != nil {
			return err
		}
		t.Decode(numbers, raw)
		if err := use(numbers); err != nil {
			return err
		}
	}
	return nil
}

// IntoValues returns a use for ReadNumbers that adds finite values to p.
func IntoValues(p *Pile[float64]) func([]float64) error {
	return func(numbers []float64) error {
		for k, v := range numbers {
			if !decimal.IsFinite(v) {
				return fmt.Errorf("stored value number %d is %v, not a finite number", p.Len()+k+1, v)
			}
		}
		p.AddAll(numbers)
		return nil
	}
}

// IntoIndices returns a use for ReadNumbers that adds indices below size to p.
func IntoIndices(p *Pile[int32], axis string, size int) func([]float64) error {
	return func(numbers []float64) error {
		for _, v := range numbers {
			if !(v >= 0 && v < float64(size)) || float64(int32(v)) != v {
				return fmt.Errorf("the stored %s index %v is outside 0 to %d", axis, v, size-1)
			}
			p.Add(int32(v))
		}
		return nil
	}
}

// IntoCells returns a use for ReadNumbers that fills a dense matrix.
func IntoCells(e *Entries, byColumns bool) func([]float64) error {
	var i, j int
	fast, slow, length := &j, &i, e.Cols
	if byColumns {
		fast, slow, length = &i, &j, e.Rows
	}
	return func(numbers []float64) error {
		for _, v := range numbers {
			if !decimal.IsFinite(v) {
				return fmt.Errorf("the value in row %d, column %d is %v, not a finite number", i+1, j+1, v)
			}
			e.AddCell(i, j, v)
			*fast++
			if *fast == length {
				*fast, *slow = 0, *slow+1
			}
		}
		return e.CheckCells()
	}
}

// WriteEncoded writes the items of each column in turn.
func WriteEncoded[T any](w io.Writer, encode func([]byte, T) []byte, columns [][]T) error {
	var buf []byte
	for _, column := range columns {
		for items := range slices.Chunk(column, textio.LinesPerJob) {
			buf = buf[:0]
			for _, item := range items {
				buf = encode(buf, item)
			}
			if _, err := w.Write(buf); err != nil {
				return err
			}
		}
	}
	return nil
}

// EncodeFloat appends v in little-endian order.
func EncodeFloat(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
}

// EncodeInt32 appends v in little-endian order.
func EncodeInt32(b []byte, v int32) []byte { return binary.LittleEndian.AppendUint32(b, uint32(v)) }

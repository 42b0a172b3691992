package numpy

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/sparse"
)

// writeNPY writes an array in version 1.0 of NumPy's format, by columns.
func writeNPY[T any](w io.Writer, dtype, shape string, encode func([]byte, T) []byte, columns ...[]T) error {
	order := "False"
	if len(columns) > 1 {
		order = "True"
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", dtype, order, shape)
	const preamble, alignment = len(magic) + 4, 64
	header += strings.Repeat(" ", alignment-1-(preamble+len(header))%alignment) + "\n"
	buf := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(header)))
	if _, err := w.Write(append(buf, header...)); err != nil {
		return err
	}
	return stored.WriteEncoded(w, encode, columns)
}

func encodeInt(b []byte, v int) []byte { return binary.LittleEndian.AppendUint64(b, uint64(v)) }

func encodeText(b []byte, v string) []byte { return append(b, v...) }

func flatShape(n int) string { return fmt.Sprintf("%d,", n) }

func encodeComplex(b []byte, v complex128) []byte {
	return stored.EncodeFloat(stored.EncodeFloat(b, real(v)), imag(v))
}

// WriteVectors writes the columns re + i·im, as real ones if im is nil.
func WriteVectors(w io.Writer, re, im [][]float64) error {
	shape := flatShape(len(re[0]))
	if len(re) > 1 {
		shape += fmt.Sprintf(" %d", len(re))
	}
	if im != nil {
		return writeNPY(w, "<c16", shape, encodeComplex, stored.JoinParts(re, im)...)
	}
	return writeNPY(w, "<f8", shape, stored.EncodeFloat, re...)
}

// WriteMatrix writes the arrays that scipy.sparse.save_npz writes for a CSR matrix.
// im is nil, or imaginary parts with the pattern of a.
func WriteMatrix(w io.Writer, a, im *sparse.CSR) error {
	rows, cols := a.Dims()
	start, col, val := a.Raw()
	var imaginary [][]float64
	if im != nil {
		_, _, val := im.Raw()
		imaginary = [][]float64{val}
	}
	archive := zip.NewWriter(w)
	for _, member := range []struct {
		name  string
		write func(io.Writer) error
	}{
		{"format", func(w io.Writer) error { return writeNPY(w, "|S3", "", encodeText, []string{"csr"}) }},
		{"shape", func(w io.Writer) error { return writeNPY(w, "<i8", flatShape(2), encodeInt, []int{rows, cols}) }},
		{"indptr", func(w io.Writer) error { return writeNPY(w, "<i8", flatShape(len(start)), encodeInt, start) }},
		{"indices", func(w io.Writer) error { return writeNPY(w, "<i4", flatShape(len(col)), stored.EncodeInt32, col) }},
		{"data", func(w io.Writer) error { return WriteVectors(w, [][]float64{val}, imaginary) }},
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: member.name + ".npy", Method: zip.Store})
		if err != nil {
			return err
		}
		if err := member.write(w); err != nil {
			return err
		}
	}
	return archive.Close()
}

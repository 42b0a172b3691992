package market

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

func banner(layout string, isComplex bool) string {
	field := "real"
	if isComplex {
		field = "complex"
	}
	return "%%MatrixMarket matrix " + layout + " " + field + " general"
}

func appendImaginary(text []byte, v float64) []byte { return decimal.Append(append(text, ' '), v) }

// WriteMatrix writes a + i·im as coordinates. im is nil, or has the pattern of a.
func WriteMatrix(w io.Writer, a, im *sparse.CSR) error {
	rows, cols := a.Dims()
	header := fmt.Sprintf("%s\n%d %d %d\n", banner("coordinate", im != nil), rows, cols, a.NNZ())
	return textio.WriteLines(w, header, a.NNZ(), TripletLines(a, im, ' ', appendImaginary))
}

// WriteVectors writes the columns re + i·im as an array. im is nil, or has the shape of re.
func WriteVectors(w io.Writer, re, im [][]float64) error {
	n := len(re[0])
	header := fmt.Sprintf("%s\n%d %d\n", banner("array", im != nil), n, len(re))
	return textio.WriteLines(w, header, n*len(re), func(text []byte, lo, hi int) []byte {
		for k := lo; k < hi; k++ {
			text = decimal.Append(text, re[k/n][k%n])
			if im != nil {
				text = appendImaginary(text, im[k/n][k%n])
			}
			text = append(text, '\n')
		}
		return text
	})
}

// TripletLines formats a line for each entry of a + i·im. im is nil, or has the pattern of a.
func TripletLines(a, im *sparse.CSR, separator byte, appendImaginary func([]byte, float64) []byte) textio.LineFormatter {
	start, col, val := a.Raw()
	var imaginary []float64
	if im != nil {
		_, _, imaginary = im.Raw()
	}
	return func(text []byte, lo, hi int) []byte {
		row, _ := slices.BinarySearch(start, lo) // counts from 1 once it is past the entry
		for k := lo; k < hi; k++ {
			for start[row] <= k {
				row++
			}
			text = append(strconv.AppendInt(text, int64(row), 10), separator)
			text = append(strconv.AppendInt(text, int64(col[k])+1, 10), separator)
			text = decimal.Append(text, val[k])
			if im != nil {
				text = appendImaginary(text, imaginary[k])
			}
			text = append(text, '\n')
		}
		return text
	}
}

package table

import (
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/market"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

// WriteMatrix writes a + i·im as triplets under a header. im is nil, or has the pattern of a.
func WriteMatrix(w io.Writer, separator byte, a, im *sparse.CSR) error {
	header := fmt.Sprintf("row%ccolumn%cvalue\n", separator, separator)
	if err := textio.WriteLines(w, header, a.NNZ(), market.TripletLines(a, im, separator, appendImaginary)); err != nil {
		return err
	}
	rows, cols := a.Dims()
	if min(rows, cols) == 0 || a.At(rows-1, cols-1) != 0 {
		return nil
	}
	// Triplets have no size line, so a zero in the corner carries the size.
	_, err := fmt.Fprintf(w, "%d%c%d%c0\n", rows, separator, cols, separator)
	return err
}

// WriteVectors writes the columns re + i·im, a row to a line. im is nil, or has the shape of re.
func WriteVectors(w io.Writer, separator byte, re, im [][]float64) error {
	return textio.WriteLines(w, "", len(re[0]), rowLines(re, im, separator))
}

func rowLines(re, im [][]float64, separator byte) textio.LineFormatter {
	return func(text []byte, lo, hi int) []byte {
		for i := lo; i < hi; i++ {
			for k, column := range re {
				from := len(text)
				text = decimal.Append(text, column[i])
				if im != nil {
					text = appendImaginary(text, im[k][i])
				}
				// "1,5" could be one number with a decimal comma; "1.0,5.0" cannot.
				if separator == ',' && len(re) == 2 && !slices.ContainsFunc(text[from:], func(c byte) bool { return c == '.' || c > '9' }) {
					text = append(text, ".0"...)
				}
				text = append(text, separator)
			}
			text[len(text)-1] = '\n'
		}
		return text
	}
}

// appendImaginary follows a real part with the imaginary part v, in the spelling that both NumPy and MATLAB read.
func appendImaginary(text []byte, v float64) []byte {
	if !math.Signbit(v) && !math.IsInf(v, 1) || math.IsNaN(v) {
		text = append(text, '+')
	}
	return append(decimal.Append(text, v), 'j')
}

// Write writes a header, unless it is nil, and rows of text.
func Write(w io.Writer, separator byte, header []string, rows iter.Seq[[]string]) error {
	var line []byte
	put := func(cells []string) error {
		line = line[:0]
		for k, cell := range cells {
			if k > 0 {
				line = append(line, separator)
			}
			line = appendCell(line, cell)
		}
		line = append(line, '\n')
		_, err := w.Write(line)
		return err
	}
	if header != nil {
		if err := put(header); err != nil {
			return err
		}
	}
	for cells := range rows {
		if err := put(cells); err != nil {
			return err
		}
	}
	return nil
}

// appendCell quotes every usual separator, since a spreadsheet may split at another than ours.
func appendCell(line []byte, cell string) []byte {
	if needsApostrophe(cell) {
		cell = "'" + cell
	}
	beginsComment := cell != "" && textio.IsComment([]byte(cell))
	if !strings.ContainsAny(cell, "\",;\t\r\n") && !beginsComment && strings.TrimSpace(cell) == cell {
		return append(line, cell...)
	}
	line = append(line, '"')
	line = append(line, strings.ReplaceAll(cell, `"`, `""`)...)
	return append(line, '"')
}

// needsApostrophe is true of a formula, and of a cell that would pass for one that has been given an apostrophe.
func needsApostrophe(cell string) bool { return isFormula(strings.TrimLeft(cell, "'")) }

// isFormula is true of a cell that a spreadsheet would run.
func isFormula(cell string) bool {
	text := strings.TrimLeftFunc(cell, textio.IsPadding)
	if text == "" || text == "-" || !strings.ContainsRune("=+-@", rune(text[0])) {
		return false
	}
	_, isNumber := decimal.Parse([]byte(text))
	return !isNumber
}

package matfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/files/market"
	"github.com/asolve/asolve/internal/files/matlab"
	"github.com/asolve/asolve/internal/files/numpy"
	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/sparse"
)

// WriteMatrix writes a as Matrix Market (.mtx), for scipy.sparse.load_npz (.npz), as
// MATLAB's sparse variable A (.mat), or as triplets under a header (.csv, .tsv, .txt).
// A further .gz or .zst compresses it.
func WriteMatrix(path string, a *sparse.CSR) error {
	a, err := sparse.FromMatrix(a)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return writeMatrix(path, a, nil)
}

// WriteComplexMatrix is [WriteMatrix] for complex values. A table has them as in 1.5-2j.
func WriteComplexMatrix(path string, a *sparse.Complex) error {
	a, err := sparse.FromCMatrix(a)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	re, im := a.Parts()
	return writeMatrix(path, re, im)
}

// writeMatrix writes a + i·im. im is nil, or has the pattern of a.
func writeMatrix(path string, a, im *sparse.CSR) error {
	format, err := matrixFormat(path)
	if err != nil {
		return err
	}
	return writeFile(path, func(w io.Writer) error {
		switch format {
		case ".mtx":
			return market.WriteMatrix(w, a, im)
		case ".npz":
			return numpy.WriteMatrix(w, a, im)
		case ".mat":
			return matlab.WriteMatrix(w, a, im)
		}
		return table.WriteMatrix(w, separators[format], a, im)
	})
}

var separators = map[string]byte{".csv": ',', ".tsv": '\t', ".txt": ' '}

// WriteVectors writes columns of equal length as a Matrix Market array (.mtx), a
// NumPy array (.npy), MATLAB's variable x (.mat), or a row to a line (.csv, .tsv,
// .txt). A further .gz or .zst compresses it.
func WriteVectors(path string, columns ...[]float64) error { return writeVectors(path, columns, nil) }

// WriteComplexVectors is [WriteVectors] for complex values. A table has them as in 1.5-2j.
func WriteComplexVectors(path string, columns ...[]complex128) error {
	re, im := make([][]float64, len(columns)), make([][]float64, len(columns))
	for k, column := range columns {
		re[k], im[k] = cmplxs.Real(make([]float64, len(column)), column), cmplxs.Imag(make([]float64, len(column)), column)
	}
	return writeVectors(path, re, im)
}

// writeVectors writes columns + i·im. im is nil, or has the shape of columns.
func writeVectors(path string, columns, im [][]float64) error {
	format, err := vectorFormat(path)
	if err != nil {
		return err
	}
	if len(columns) == 0 {
		return fmt.Errorf("cannot write %s: there are no vectors", path)
	}
	n := len(columns[0])
	for _, column := range columns {
		if len(column) != n {
			return fmt.Errorf("cannot write %s: the vectors have different lengths, %d and %d", path, n, len(column))
		}
	}
	return writeFile(path, func(w io.Writer) error {
		switch format {
		case ".npy":
			return numpy.WriteVectors(w, columns, im)
		case ".mat":
			return matlab.WriteVectors(w, columns, im)
		case ".mtx":
			return market.WriteVectors(w, columns, im)
		}
		return table.WriteVectors(w, separators[format], columns, im)
	})
}

// WriteTable writes a header, unless it is nil, and rows of text: separated by
// commas if the extension is .csv, and by tabs if it is .tsv or .txt. A further
// .gz or .zst compresses it. The iterator may reuse its slice.
//
// Cells are quoted where needed. One that a spreadsheet would run as a formula gets an apostrophe
// in front, and so does such a one that has apostrophes already. Numbers and a lone "-" stay as they are.
func WriteTable(path string, header []string, rows iter.Seq[[]string]) error {
	format, err := tableFormat(path)
	if err != nil {
		return err
	}
	separator := byte('\t')
	if format == ".csv" {
		separator = ','
	}
	return writeFile(path, func(w io.Writer) error { return table.Write(w, separator, header, rows) })
}

// CheckMatrixPath reports whether [WriteMatrix] knows the extension of path and
// could write there. It leaves nothing behind.
func CheckMatrixPath(path string) error { return checkPath(path, matrixFormat) }

// CheckVectorPath is [CheckMatrixPath] for [WriteVectors].
func CheckVectorPath(path string) error { return checkPath(path, vectorFormat) }

// CheckTablePath is [CheckMatrixPath] for [WriteTable].
func CheckTablePath(path string) error { return checkPath(path, tableFormat) }

func checkPath(path string, format func(string) (string, error)) error {
	if _, err := format(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

func tableFormat(path string) (string, error) { return pickFormat(path, ".tsv", ".csv", ".txt") }

func matrixFormat(path string) (string, error) {
	return pickFormat(path, ".mtx", ".npz", ".mat", ".csv", ".tsv", ".txt")
}

func vectorFormat(path string) (string, error) {
	return pickFormat(path, ".txt", ".mtx", ".csv", ".tsv", ".npy", ".mat")
}

// pickFormat gives a device or a pipe the first of the known formats.
func pickFormat(path string, known ...string) (string, error) {
	format, _ := extensions(path)
	switch {
	case slices.Contains(known, format):
		return format, nil
	case atomicfile.IsStream(path):
		return known[0], nil
	}
	return "", fmt.Errorf("cannot write %s: the extension picks the format, and must be one of %s", path, strings.Join(known, ", "))
}

func extensions(path string) (format, compression string) {
	path = strings.ToLower(path)
	if last := filepath.Ext(path); last == ".gz" || last == ".zst" {
		return filepath.Ext(strings.TrimSuffix(path, last)), last
	}
	return filepath.Ext(path), ""
}

// writeFile compresses what fill writes if the name of the file asks for it.
func writeFile(path string, fill func(io.Writer) error) error {
	return atomicfile.Write(path, func(w io.Writer) (err error) {
		var packed io.WriteCloser
		switch _, compression := extensions(path); compression {
		case ".gz":
			packed = gzip.NewWriter(w)
		case ".zst":
			if packed, err = zstd.NewWriter(w); err != nil {
				return err
			}
		default:
			return fill(w)
		}
		return errors.Join(fill(packed), packed.Close())
	})
}

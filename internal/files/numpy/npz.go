package numpy

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// An npz is a zip file of NumPy arrays, as scipy.sparse.save_npz and numpy.savez write it.
type npz struct {
	arrays map[string]*zip.File
}

// ReadArchive reads the system in the arrays of a .npz file, which are given by name, without ".npy".
func ReadArchive(arrays map[string]*zip.File, req stored.Request) (*stored.Contents, error) {
	z := &npz{arrays}
	if req.Variable != "" {
		return nil, req.ErrNoVariables()
	}
	if z.arrays["format"] == nil && z.arrays["indptr"] != nil {
		return nil, errors.New(`there is no "format" array to say whether the matrix goes by rows or by columns; save it with scipy.sparse.save_npz`)
	}
	return z.readSystem(req)
}

func (z *npz) open(name string, read func(io.Reader) error) error {
	member := z.arrays[name]
	if member == nil {
		return fmt.Errorf("the array %q is missing; save the matrix with scipy.sparse.save_npz", name)
	}
	r, err := member.Open()
	if err == nil {
		err = errors.Join(read(r), r.Close())
	}
	if err != nil {
		return fmt.Errorf("array %s: %w", textio.Quote(name), err)
	}
	return nil
}

func (z *npz) array(name string, read func(*npyArray) error) error {
	return z.open(name, func(r io.Reader) error {
		a, err := openNPY(r)
		if err != nil {
			return err
		}
		return read(a)
	})
}

// reserve gives p room for the numbers of the named array, if they fit in memory. It believes
// their count only if the compressed data is long enough to bear it out.
func reserve[T any](z *npz, name string, a *npyArray, p *stored.Pile[T]) error {
	const deflateRatio = 1032 // at most
	count := min(float64(a.count), deflateRatio*float64(z.arrays[name].CompressedSize64)/float64(a.numbers.Size))
	if err := stored.CheckRoom(8 * count); err != nil {
		return err
	}
	p.Reserve(int(count))
	return nil
}

// A loadedArray is an array in memory.
type loadedArray struct {
	*npyArray
	values    []float64
	imaginary []float64 // if it is complex
}

func (z *npz) load(name string) (loaded loadedArray, err error) {
	err = z.array(name, func(a *npyArray) error {
		var re, im stored.Pile[float64]
		if err := reserve(z, name, a, &re); err != nil {
			return err
		}
		// The padding of diagonals may hold anything, so values are checked as they are used.
		into := func(p *stored.Pile[float64]) func([]float64) error {
			return func(numbers []float64) error { p.AddAll(numbers); return nil }
		}
		if a.complex && name == "data" {
			err = a.readAll(2*a.count, stored.InPairs(into(&re), into(&im)))
		} else {
			err = a.read(into(&re))
		}
		loaded = loadedArray{a, re.Take(), im.Take()}
		return err
	})
	return loaded, err
}

// at returns the element with one index for each axis, in either order of storage.
func (a loadedArray) at(index ...int) float64 {
	at := 0
	for k := range index {
		if a.byColumns {
			k = len(index) - 1 - k
		}
		at = at*a.shape[k] + index[k]
	}
	return a.values[at]
}

func (z *npz) indices(name string, p *stored.Pile[int32], axis string, size int) error {
	return z.array(name, func(a *npyArray) error {
		if err := reserve(z, name, a, p); err != nil {
			return err
		}
		return a.read(stored.IntoIndices(p, axis, size))
	})
}

func (z *npz) readSparse(req stored.Request) (*stored.Entries, error) {
	var format string
	if err := z.array("format", func(a *npyArray) (err error) { format, err = a.word(); return err }); err != nil {
		return nil, err
	}
	var shape stored.Pile[int32]
	err := z.array("shape", func(a *npyArray) error {
		if a.count != 1 && a.count != 2 {
			return fmt.Errorf("it has %d dimensions; reshape it to a matrix", a.count)
		}
		return a.read(func(size []float64) error {
			if stored.IntoIndices(&shape, "", stored.MaxDim)(size) != nil {
				return fmt.Errorf("the size %.0f is negative or beyond the limit of %d rows and columns", size, stored.MaxDim)
			}
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	size := append([]int32{1}, shape.Take()...) // an array of one dimension is a row
	e := &stored.Entries{Rows: int(size[len(size)-2]), Cols: int(size[len(size)-1])}
	if diverted, err := z.divertSparse(e, format, req); diverted || err != nil {
		return e, err
	}
	err = z.array("data", func(a *npyArray) error {
		if a.complex {
			e.MakeComplex()
		}
		return e.CheckRoomFor(a.count)
	})
	if err != nil {
		return nil, err
	}
	data, err := z.load("data")
	if err != nil {
		return nil, err
	}
	if data.complex {
		if err := z.assemble(e.Imag, format, loadedArray{npyArray: data.npyArray, values: data.imaginary}); err != nil {
			return nil, err
		}
	}
	return e, z.assemble(e, format, data)
}

// assemble fills e with the values of data, at the places that the other arrays give.
func (z *npz) assemble(e *stored.Entries, format string, data loadedArray) (err error) {
	switch format {
	case "csr":
		err = z.readCompressed(&e.Row, &e.Col, "column", e.Rows, e.Cols)
	case "csc":
		err = z.readCompressed(&e.Col, &e.Row, "row", e.Cols, e.Rows)
	case "coo":
		err = z.readCoordinates(e)
	case "dia":
		return cmp.Or(z.readDiagonals(e, data), checkFinite(e))
	case "bsr":
		return cmp.Or(z.readBlocks(e, data), checkFinite(e))
	default:
		err = fmt.Errorf("the sparse format %s is not supported; save the result of tocsr()", textio.Quote(format))
	}
	if n := len(data.values); err == nil && (e.Row.Len() != n || e.Col.Len() != n) {
		err = fmt.Errorf("there are %d values for %d row and %d column indices", n, e.Row.Len(), e.Col.Len())
	}
	e.Val.Last = data.values
	if err != nil {
		return err
	}
	return checkFinite(e)
}

func checkFinite(e *stored.Entries) error {
	for k, v := range e.Val.All() {
		if !decimal.IsFinite(v) {
			return fmt.Errorf("the value in row %d, column %d is %v, not a finite number", e.Row.All()[k]+1, e.Col.All()[k]+1, v)
		}
	}
	return nil
}

// readCompressed reads the indices of rows that are stored one after another, or of columns.
func (z *npz) readCompressed(major, minor *stored.Pile[int32], minorAxis string, majors, minors int) error {
	if err := z.indices("indices", minor, minorAxis, minors); err != nil {
		return err
	}
	pointers, err := z.load("indptr")
	if err != nil {
		return err
	}
	start := pointers.values
	if len(start) != majors+1 || start[0] != 0 || start[majors] != float64(minor.Len()) || !slices.IsSorted(start) {
		return fmt.Errorf(`array "indptr" must hold %d numbers that rise from 0 to %d`, majors+1, minor.Len())
	}
	major.Reserve(minor.Len())
	for i := range majors {
		major.Repeat(int32(i), int(start[i+1])-int(start[i]))
	}
	return nil
}

func (z *npz) readCoordinates(e *stored.Entries) error {
	if z.arrays["coords"] == nil {
		if err := z.indices("row", &e.Row, "row", e.Rows); err != nil {
			return err
		}
		return z.indices("col", &e.Col, "column", e.Cols)
	}
	coords, err := z.load("coords")
	if err != nil {
		return err
	}
	if len(coords.shape) != 2 || coords.shape[0] != 2 && (coords.shape[0] != 1 || e.Rows != 1) {
		return errors.New(`array "coords" must have a row for each dimension`)
	}
	addRow, addColumn := stored.IntoIndices(&e.Row, "row", e.Rows), stored.IntoIndices(&e.Col, "column", e.Cols)
	index := make([]float64, 2)
	for k := 0; k < coords.shape[1] && err == nil; k++ {
		index[1] = coords.at(coords.shape[0]-1, k)
		if coords.shape[0] == 2 {
			index[0] = coords.at(0, k)
		}
		err = errors.Join(addRow(index[:1]), addColumn(index[1:]))
	}
	return err
}

// readDiagonals reads a matrix whose entry (j - offsets[k], j) is data[k, j].
func (z *npz) readDiagonals(e *stored.Entries, data loadedArray) error {
	offsets, err := z.load("offsets")
	if err != nil {
		return err
	}
	if len(data.shape) != 2 || data.shape[0] != len(offsets.values) {
		return errors.New(`array "data" must have a row for each offset`)
	}
	for k, offset := range offsets.values {
		for j := range min(data.shape[1], e.Cols) {
			if i := float64(j) - offset; i >= 0 && i < float64(e.Rows) {
				e.AddCell(int(i), j, data.at(k, j))
			}
		}
	}
	return nil
}

// readBlocks reads compressed rows whose entries are dense blocks.
func (z *npz) readBlocks(e *stored.Entries, data loadedArray) error {
	if len(data.shape) != 3 || min(data.shape[1], data.shape[2]) < 1 || e.Rows%data.shape[1] != 0 || e.Cols%data.shape[2] != 0 {
		return errors.New(`array "data" must hold blocks that divide the matrix`)
	}
	height, width := data.shape[1], data.shape[2]
	var blockRows, blockCols stored.Pile[int32]
	if err := z.readCompressed(&blockRows, &blockCols, "block column", e.Rows/height, e.Cols/width); err != nil {
		return err
	}
	row, col := blockRows.Take(), blockCols.Take()
	if len(row) != data.shape[0] {
		return fmt.Errorf("there are %d blocks for %d indices", data.shape[0], len(row))
	}
	for k := range row {
		for i := range height {
			for j := range width {
				e.AddCell(int(row[k])*height+i, int(col[k])*width+j, data.at(k, i, j))
			}
		}
	}
	return nil
}

// Package petsc reads PETSc's binary files.
package petsc

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A PETSc binary file is a sequence of big-endian objects, each a class and its sizes:
//
//	matrix     rows, columns, entries, the length of each row, columns, values
//	dense      rows, columns, -1, values row by row
//	vector     length, values
//	index set  length, indices
const (
	petscVector   = 1211214
	petscMatrix   = 1211216
	petscIndexSet = 1211218
	petscDense    = -1 // in place of the number of entries

	petscFirstClass, petscLastClass = 1211211, 1211299

	maxPETScObjects = 100_000
	// maxPETScBlock is the largest block size of an SBAIJ matrix that is looked for.
	maxPETScBlock = 8
)

// indexBytes returns the size of the file's integers, or 0 if it is not PETSc's.
func indexBytes(head []byte) int {
	for _, size := range []int{4, 8} {
		if len(head) >= size {
			if class := petscIndex(size).Word(head); class == petscVector || class == petscMatrix || class == petscIndexSet {
				return size
			}
		}
	}
	return 0
}

// Is reports whether head begins such a file.
func Is(head []byte) bool { return indexBytes(head) > 0 }

func petscIndex(size int) stored.NumberType {
	return stored.NumberType{Kind: 'i', Size: size, BigEndian: true}
}

// A petscObject is the place of an object in its file.
type petscObject struct {
	class, rows, cols int
	indices, values   int // how many of each follow the header
	indexAt, valueAt  int64
}

type petscFile struct {
	*io.SectionReader
	index, scalar stored.NumberType
	complex       bool // each scalar is a real and an imaginary part, of half its size
	objects       []petscObject
}

// Read reads the first matrix and, as PETSc's own examples do, takes the
// vectors after it as the right-hand side and the starting guess. Without
// vectors, a dense matrix after it holds right-hand sides, as for KSPMatSolve.
func Read(in *textio.Input, req stored.Request) (*stored.Contents, error) {
	f := &petscFile{index: petscIndex(indexBytes(in.Head()))}
	var err error
	if f.SectionReader, err = in.RandomAccess(); err != nil {
		return nil, err
	}
	if err := f.findScalars(); err != nil {
		return nil, err
	}
	if f.complex && f.scalar.Size == 8 {
		req.Reading.Warnf(0, "PETSc does not record the type of its values, and these were taken for single-precision complex ones")
	}
	c := &stored.Contents{MaxBlock: maxPETScBlock}
	var matrices, vectors []petscObject
	for _, o := range f.objects {
		switch o.class {
		case petscVector:
			vectors = append(vectors, o)
		case petscMatrix:
			matrices = append(matrices, o)
		}
	}
	if len(matrices) > 0 {
		if c.Matrix, err = f.readMatrix(matrices[0]); err != nil {
			return nil, err
		}
	}
	switch {
	case len(vectors) == 0 && c.Matrix == nil:
		err = errors.New("the PETSc file holds no matrix or vector")
	case len(vectors) == 0 && len(matrices) > 1 && matrices[1].isRightSidesOf(matrices[0]):
		c.RHS, err = f.readMatrix(matrices[1])
	case len(vectors) == 0 && len(matrices) > 1:
		req.Reading.Warnf(0, "only the first of %d matrices is read; the second, %d×%d, is not taken for right-hand sides", len(matrices), matrices[1].rows, matrices[1].cols)
	case len(vectors) == 0:
	case c.Matrix == nil:
		c.RHS, err = f.readColumns(vectors)
	default:
		c.RHS, err = f.readColumns(vectors[:1])
		if err == nil && len(vectors) > 1 && vectors[1].rows == c.Matrix.Cols {
			c.Guess, err = f.readColumns(vectors[1:2])
		}
		if len(matrices) > 1 || len(vectors) > 2 || len(vectors) == 2 && c.Guess == nil {
			req.Reading.Warnf(0, "the file holds %s and %s; only the first matrix, its right-hand side and a starting guess are read",
				textio.Plural(len(matrices), "matrix", "matrices"), textio.Plural(len(vectors), "vector", "vectors"))
		}
	}
	return c, err
}

// isRightSidesOf tells columns of b from a second operator, such as a mass matrix. PETSc
// saves a dense matrix as a sparse one with every entry, unless asked for its native format.
func (o petscObject) isRightSidesOf(a petscObject) bool {
	isFull := func(m petscObject) bool { return int64(m.values) == int64(m.rows)*int64(m.cols) }
	isNative := func(m petscObject) bool { return m.indices == 0 }
	return o.rows == a.rows && o.cols > 0 && isFull(o) && (o.cols != a.cols || !isFull(a) || isNative(o) && !isNative(a))
}

// list finds the objects, up to one of another class. It reports whether f.scalar fits the file.
func (f *petscFile) list() (fits bool, err error) {
	f.objects = f.objects[:0]
	hasValues := false
	for at := int64(0); at < f.Size(); {
		if len(f.objects) == maxPETScObjects {
			return fits, fmt.Errorf("the PETSc file has more objects than the limit of %d", maxPETScObjects)
		}
		o, err := f.objectAt(at)
		fits = fits || hasValues && o.class != 0
		if fits && errors.Is(err, errOtherClass) {
			break
		} else if err != nil {
			return fits, err
		}
		if len(f.objects) == 2 && f.objects[0].class == petscMatrix && f.objects[1].class == petscVector && o.class == petscVector && o.rows != f.objects[0].cols {
			break // the system is complete, and PETSc's own data files go on with values of other types
		}
		f.objects, hasValues = append(f.objects, o), hasValues || o.values > 0
		at = o.valueAt + int64(o.values)*int64(f.scalar.Size)
	}
	return true, nil
}

var errOtherClass = errors.New("the PETSc file holds an object other than a matrix, a vector or an index set; save the system by itself")

// objectAt sets the class, if there is one, even when it fails.
func (f *petscFile) objectAt(at int64) (o petscObject, err error) {
	raw, header := make([]byte, 4*f.index.Size), make([]float64, 4)
	if _, err := f.ReadAt(raw, at); err != nil && !errors.Is(err, io.EOF) {
		return o, err
	}
	f.index.Decode(header, raw) // as floats, whose products cannot wrap around
	class, rows, cols, count := header[0], header[1], header[2], header[3]
	words, indices, values := 4, rows+count, count
	if class < petscFirstClass || class > petscLastClass {
		return o, fmt.Errorf("the PETSc file is damaged or cut short: no object begins at byte %d", at)
	}
	o.class = int(class)
	switch {
	case class == petscVector:
		words, cols, indices, values = 2, 1, 0, rows
	case class == petscIndexSet:
		words, cols, indices, values = 2, 1, rows, 0
	case class != petscMatrix:
		return o, errOtherClass
	case count == petscDense:
		indices, values = 0, rows*cols
	}
	if min(rows, cols, values) < 0 || max(rows, cols) > stored.MaxDim {
		return o, fmt.Errorf("the size %.0f×%.0f with %.0f entries is negative or beyond the limit of %d rows and columns", rows, cols, values, stored.MaxDim)
	}
	if need := (float64(words)+indices)*float64(f.index.Size) + values*float64(f.scalar.Size); need > float64(f.Size()-at) {
		return o, fmt.Errorf("the PETSc file is cut short: the %.0f×%.0f object at byte %d needs %.0f bytes, but %d are left", rows, cols, at, need, f.Size()-at)
	}
	o = petscObject{class: int(class), rows: int(rows), cols: int(cols), indices: int(indices), values: int(values)}
	o.indexAt = at + int64(words*f.index.Size)
	o.valueAt = o.indexAt + int64(o.indices)*int64(f.index.Size)
	return o, nil
}

func (f *petscFile) from(at int64) io.Reader { return io.NewSectionReader(f, at, f.Size()-at) }

func (f *petscFile) readMatrix(o petscObject) (*stored.Entries, error) {
	e := &stored.Entries{Rows: o.rows, Cols: o.cols}
	if o.indices == 0 {
		return e, f.readScalars(o, f.intoCells(e, false))
	}
	if f.complex {
		e.MakeComplex()
	}
	if err := e.CheckRoomFor(o.values); err != nil {
		return nil, err
	}
	e.Reserve(o.values)
	errLengths := fmt.Errorf("the lengths of the rows do not add up to the %d entries that the header declares", o.values)
	r, i := f.from(o.indexAt), int32(0)
	err := stored.ReadNumbers(r, f.index, o.rows, func(lengths []float64) error {
		for _, n := range lengths {
			if n < 0 || n > float64(o.values-e.Row.Len()) {
				return errLengths
			}
			e.Row.Repeat(i, int(n))
			i++
		}
		return nil
	})
	if err == nil && e.Row.Len() != o.values {
		err = errLengths
	}
	if err == nil {
		err = stored.ReadNumbers(r, f.index, o.values, stored.IntoIndices(&e.Col, "column", o.cols))
	}
	if err != nil {
		return nil, err
	}
	use := stored.IntoValues(&e.Val)
	if f.complex {
		use = stored.InPairs(use, stored.IntoValues(&e.MakeComplexOnPattern().Val))
	}
	return e, f.readScalars(o, use)
}

// readScalars passes the values of o to use, complex ones as two numbers each.
func (f *petscFile) readScalars(o petscObject, use func([]float64) error) error {
	t, n := f.scalar, o.values
	if f.complex {
		t.Size, n = t.Size/2, 2*n
	}
	return stored.ReadNumbers(f.from(o.valueAt), t, n, use)
}

// intoCells returns a use for readScalars that fills a dense matrix.
func (f *petscFile) intoCells(e *stored.Entries, byColumns bool) func([]float64) error {
	if f.complex {
		return stored.InPairs(stored.IntoCells(e, byColumns), stored.IntoCells(e.MakeComplex(), byColumns))
	}
	return stored.IntoCells(e, byColumns)
}

func (f *petscFile) readColumns(vectors []petscObject) (*stored.Entries, error) {
	e := &stored.Entries{Rows: vectors[0].rows, Cols: len(vectors)}
	fill := f.intoCells(e, true)
	for _, o := range vectors {
		if o.rows != e.Rows {
			return nil, fmt.Errorf("the PETSc file holds vectors of different lengths, %d and %d", e.Rows, o.rows)
		}
		if err := f.readScalars(o, fill); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// sample returns the bytes of some runs of values, spread over each of the first objects.
func (f *petscFile) sample() ([]byte, error) {
	const objects, run = 2, 1024
	var sample bytes.Buffer
	for _, o := range f.objects[:min(len(f.objects), objects)] {
		for first := 0; first < o.values; first += max(run, o.values/4) {
			size := int64(f.scalar.Size)
			if _, err := io.CopyN(&sample, f.from(o.valueAt+int64(first)*size), int64(min(run, o.values-first))*size); err != nil {
				return nil, err
			}
		}
	}
	return sample.Bytes(), nil
}

package stored

import (
	"errors"
	"slices"
)

// ErrComplex is wrapped by the error of a reader of real values that meets a complex file.
// Imaginary parts are never dropped.
var ErrComplex = errors.New("the values are complex, but only real ones can be used here")

// JoinParts returns the columns re + i·im. A nil im stands for zero.
func JoinParts(re, im [][]float64) (columns [][]complex128) {
	for k := range re {
		column := make([]complex128, len(re[k]))
		for i, v := range re[k] {
			column[i] = complex(v, 0)
			if im != nil {
				column[i] = complex(v, im[k][i])
			}
		}
		columns = append(columns, column)
	}
	return columns
}

// MakeComplex gives e an imaginary part with no entries yet, and returns that.
func (e *Entries) MakeComplex() *Entries {
	if e.Imag == nil {
		e.Imag = &Entries{Rows: e.Rows, Cols: e.Cols, Symmetry: e.Symmetry}
		if e.Hermitian {
			e.Imag.Symmetry = Skew
		}
	}
	return e.Imag
}

// MakeComplexOnPattern is MakeComplex for an imaginary part with the indices of e, whose
// values are still to be added.
func (e *Entries) MakeComplexOnPattern() *Entries {
	im := e.MakeComplex()
	im.Row.Last, im.Col.Last = slices.Clone(e.Row.All()), slices.Clone(e.Col.All())
	return im
}

// takeImaginary leaves e real, and returns its imaginary part or nil.
func (e *Entries) takeImaginary() *Entries {
	if e == nil || e.Imag == nil {
		return nil
	}
	im := e.Imag
	// A table finds its size as it is read, and the real parts pay for it too.
	e.Imag, im.Rows, im.Cols, im.SizeLine, im.zeros = nil, e.Rows, e.Cols, e.SizeLine, e.zeros+e.Val.Len()
	return im
}

// InPairs returns a use for ReadNumbers that passes real and imaginary parts, which
// alternate, to a use each.
func InPairs(useReal, useImaginary func([]float64) error) func([]float64) error {
	var imaginary []float64
	return func(numbers []float64) error {
		imaginary = imaginary[:0]
		for k := range len(numbers) / 2 {
			imaginary, numbers[k] = append(imaginary, numbers[2*k+1]), numbers[2*k]
		}
		if err := useReal(numbers[:len(imaginary)]); err != nil {
			return err
		}
		return useImaginary(imaginary)
	}
}

// SplitComplex leaves c real, if req takes complex values, and returns a function that
// delivers the imaginary parts.
func (c *Contents) SplitComplex(req Request) (deliver func() error) {
	if req.Imaginary == nil || req.Goal == WantGraph {
		return func() error { return nil }
	}
	parts := req.Imaginary
	*parts = System{}
	vectors := func(im *Entries, n int, columns *[][]float64) (err error) {
		if im != nil {
			*columns, err = im.vectors(n)
		}
		return err
	}
	if req.Goal == WantVectors {
		im := c.Vectors().takeImaginary()
		return func() error { return vectors(im, req.Length, &parts.B) }
	}
	matrix, rhs, guess := c.Matrix.takeImaginary(), c.RHS.takeImaginary(), c.Guess.takeImaginary()
	return func() (err error) {
		if matrix != nil {
			parts.A, err = (&Contents{Matrix: matrix}).ToMatrix(req)
		}
		if rows := c.Matrix.Rows; err == nil && (rows == c.Matrix.Cols || req.AnyShape) && rows > 0 {
			err = errors.Join(vectors(rhs, rows, &parts.B), vectors(guess, c.Matrix.Cols, &parts.X0))
		}
		return err
	}
}

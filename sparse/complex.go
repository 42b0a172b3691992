package sparse

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/nilcheck"
)

// Complex is a complex sparse matrix, and a mat.CMatrix. It is stored as its real and
// its imaginary part, which share one pattern. Like a [CSR], it never changes.
type Complex struct{ re, im CSR }

// NewComplex returns re + i·im. A nil im stands for zero. To assemble a matrix entry by
// entry, fill a [Triplets] for each part.
func NewComplex(re, im mat.Matrix) (*Complex, error) {
	x, err := FromMatrix(re)
	if err != nil {
		return nil, err
	}
	c := &Complex{re: *x, im: *x}
	if nilcheck.IsNil(im) {
		c.im.val = make([]float64, x.NNZ())
		return c, nil
	}
	y, err := FromMatrix(im)
	switch {
	case err != nil:
		return nil, err
	case x.rows != y.rows || x.cols != y.cols:
		return nil, fmt.Errorf("sparse: the real part is %d×%d and the imaginary part %d×%d: %w", x.rows, x.cols, y.rows, y.cols, mat.ErrShape)
	case slices.Equal(x.start, y.start) && slices.Equal(x.col, y.col):
		c.im.val = y.val
		return c, nil
	}
	entries := unionSize(x, y)
	union, imaginary := newBuilder(x.rows, x.cols, entries), hugepage.Make[float64](entries)[:0]
	for i := range x.rows {
		mergeRows(x, y, i, func(j int32, u, v float64) {
			union.add(j, u)
			imaginary = append(imaginary, v)
		})
		union.endRow()
	}
	c.re, c.im = union.CSR, union.CSR
	c.im.val = imaginary
	return c, nil
}

// FromCMatrix returns m as a Complex: m itself if it is one, and otherwise a copy. The
// transpose or the conjugate transpose of a Complex costs only its entries; any other
// matrix is read in full.
func FromCMatrix(m mat.CMatrix) (*Complex, error) {
	if nilcheck.IsNil(m) {
		return nil, errNil
	}
	switch m := m.(type) {
	case *Complex:
		if m.re.start == nil {
			return NewComplex(Identity(0), nil)
		}
		return m, nil
	case mat.CTranspose:
		return complexTranspose(m.CMatrix, 1)
	case mat.ConjTranspose:
		return complexTranspose(m.CMatrix, -1)
	}
	rows, cols := m.Dims()
	re, im := NewTriplets(rows, cols), NewTriplets(rows, cols)
	for i := range rows {
		for j := range cols {
			if v := m.At(i, j); v != 0 {
				re.Add(i, j, real(v))
				im.Add(i, j, imag(v))
			}
		}
	}
	return NewComplex(re, im)
}

// complexTranspose returns the transpose of m with its imaginary part multiplied by sign.
func complexTranspose(m mat.CMatrix, sign float64) (*Complex, error) {
	c, err := FromCMatrix(m)
	if err != nil {
		return nil, err
	}
	im, err := Scale(sign, c.im.transposed())
	if err != nil {
		return nil, err
	}
	return NewComplex(c.re.transposed(), im)
}

// Parts returns the real and the imaginary part. Both store an entry wherever either
// has one, so their rows can be read side by side.
func (a *Complex) Parts() (re, im *CSR) { return &a.re, &a.im }

// Dims returns the number of rows and of columns.
func (a *Complex) Dims() (rows, cols int) { return a.re.Dims() }

// NNZ returns the number of stored entries.
func (a *Complex) NNZ() int { return a.re.NNZ() }

// At returns the entry in row i and column j.
func (a *Complex) At(i, j int) complex128 { return complex(a.re.At(i, j), a.im.At(i, j)) }

// T returns the transpose as a view. [FromCMatrix] turns it into a Complex.
func (a *Complex) T() mat.CMatrix { return mat.CTranspose{CMatrix: a} }

// H returns the conjugate transpose as a view. [FromCMatrix] turns it into a Complex.
func (a *Complex) H() mat.CMatrix { return mat.ConjTranspose{CMatrix: a} }

// MulVec sets dst to A·x. It panics if the sizes do not match. The slices must not overlap.
func (a *Complex) MulVec(dst, x []complex128) {
	if len(dst) != a.re.rows || len(x) != a.re.cols {
		panic(mat.ErrShape)
	}
	for i := range dst {
		cols, re := a.re.Row(i)
		_, im := a.im.Row(i)
		var sum complex128
		for k, j := range cols {
			sum += complex(re[k], im[k]) * x[j]
		}
		dst[i] = sum
	}
}

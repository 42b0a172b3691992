package sparse

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/nilcheck"
)

// FromMatrix returns m as a CSR: m itself if it is one, and otherwise a copy.
// A mat.NonZeroDoer or a mat.Banded, or the transpose of one, costs only its
// entries; any other matrix is read in full.
func FromMatrix(m mat.Matrix) (*CSR, error) {
	if nilcheck.IsNil(m) {
		return nil, errNil
	}
	switch m := m.(type) {
	case *CSR:
		if m.start == nil {
			return NewTriplets(0, 0).CSR()
		}
		return m, nil
	case *Triplets:
		return m.CSR()
	}
	rows, cols := m.Dims()
	t := NewTriplets(rows, cols)
	if doer, ok := m.(mat.NonZeroDoer); ok {
		doer.DoNonZero(t.Add)
		return t.CSR()
	}
	if view, ok := m.(mat.Untransposer); ok {
		return Transpose(view.Untranspose())
	}
	below, above := rows, cols
	if band, ok := m.(mat.Banded); ok {
		below, above = band.Bandwidth()
	}
	for i := range rows {
		for j := max(0, i-below); j < cols && j-i <= above; j++ {
			if v := m.At(i, j); v != 0 {
				t.Add(i, j, v)
			}
		}
	}
	return t.CSR()
}

var errNil = errors.New("sparse: the matrix is nil")

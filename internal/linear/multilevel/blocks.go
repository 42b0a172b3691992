package multilevel

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/kernel/bsr"
)

// This file has the arithmetic of small dense blocks, which are stored column by column.

// blockSums adds up blocks of one shape by column, as a table does values.
type blockSums struct {
	numbers       rowwise.Table
	height, width int
	cols, places  []int32
	vals          []float64
}

// reset empties the sums, for blocks of a new shape.
func (b *blockSums) reset(height, width int) {
	b.numbers.Drain()
	b.height, b.width, b.cols, b.vals = height, width, b.cols[:0], b.vals[:0]
}

func (b *blockSums) block(k int) []float64 { return b.vals[k*b.height*b.width:][:b.height*b.width] }

// at returns the sum of a column, which is valid until another column is added.
func (b *blockSums) at(col int32) []float64 {
	k := int(b.numbers.Number(col))
	if k == len(b.cols) {
		b.cols, b.vals = append(b.cols, col), append(b.vals, make([]float64, b.height*b.width)...)
	}
	return b.block(k)
}

// addRow adds left times row i of m. This is most of a set-up, so the shapes of elasticity
// have loops of their own, which keep left in registers.
func (b *blockSums) addRow(left []float64, m *matrix, i int) {
	cols, vals := m.BlockRow(i)
	places, area := sized(&b.places, len(cols)), b.height*b.width
	b.cols = b.numbers.NumberAll(places, cols, b.cols)
	b.vals = append(b.vals, make([]float64, len(b.cols)*area-len(b.vals))...)
	switch {
	case b.height == 2 && m.Height == 2 && b.width == 2:
		a := [4]float64(left)
		for k, place := range places {
			c, v := (*[4]float64)(b.vals[4*int(place):]), (*[4]float64)(vals[4*k:])
			c[0], c[1] = c[0]+a[0]*v[0]+a[2]*v[1], c[1]+a[1]*v[0]+a[3]*v[1]
			c[2], c[3] = c[2]+a[0]*v[2]+a[2]*v[3], c[3]+a[1]*v[2]+a[3]*v[3]
		}
	case b.height%3 == 0 && m.Height%3 == 0:
		for r := 0; r < b.height; r += 3 {
			for inner := 0; inner < m.Height && len(vals) > 0; inner += 3 {
				b.addTile(left[inner*b.height+r:], vals[inner:], places, r, m.Height)
			}
		}
	default:
		for k, place := range places {
			mulAdd(b.block(int(place)), left, vals[k*m.Area():][:m.Area()], b.height, m.Height)
		}
	}
}

// addTile is addRow for three rows of the sums, from row r on, and the 3×3 tile at the start of
// left. The columns of vals are stride apart.
func (b *blockSums) addTile(left, vals []float64, places []int32, r, stride int) {
	height, width, sums, from := b.height, b.width, b.vals, 0
	a0, a1, a2 := left[0], left[1], left[2]
	a3, a4, a5 := left[height], left[height+1], left[height+2]
	a6, a7, a8 := left[2*height], left[2*height+1], left[2*height+2]
	for _, place := range places {
		to := int(place)*height*width + r
		for range width {
			c, v := sums[to:to+3:to+3], vals[from:from+3:from+3]
			x, y, z := v[0], v[1], v[2]
			c[0] += a0*x + a3*y + a6*z
			c[1] += a1*x + a4*y + a7*z
			c[2] += a2*x + a5*y + a8*z
			to, from = to+height, from+stride
		}
	}
}

// mulAdd adds a·b to c, where a is height×inner.
func mulAdd(c, a, b []float64, height, inner int) {
	if height == 3 && inner == 3 {
		a := (*[9]float64)(a)
		for ; len(b) >= 3 && len(c) >= 3; c, b = c[3:], b[3:] {
			x, y, z := b[0], b[1], b[2]
			c[0] += a[0]*x + a[3]*y + a[6]*z
			c[1] += a[1]*x + a[4]*y + a[7]*z
			c[2] += a[2]*x + a[5]*y + a[8]*z
		}
		return
	}
	for ; len(b) > 0; c, b = c[height:], b[inner:] {
		out, m := c[:height], 0
		for ; m+2 <= inner; m += 2 {
			a0, a1, x, y := a[m*height:][:len(out)], a[(m+1)*height:][:len(out)], b[m], b[m+1]
			for r := range out {
				out[r] += a0[r]*x + a1[r]*y
			}
		}
		if m < inner {
			for r, v := range a[m*height:][:len(out)] {
				out[r] += v * b[m]
			}
		}
	}
}

func frobenius(block []float64) float64 {
	squares := 0.0
	for _, v := range block {
		squares += v * v
	}
	return math.Sqrt(squares)
}

// blockRoom holds any block.
type blockRoom [bsr.MaxSize * bsr.MaxSize]float64

// diagonalBlock returns a copy of the diagonal block of node i.
func (m *matrix) diagonalBlock(room *blockRoom, i int) []float64 {
	block := room[:m.Area()]
	cols, vals := m.BlockRow(i)
	if k := slices.Index(cols, int32(i)); k >= 0 {
		copy(block, vals[k*len(block):])
	} else {
		clear(block)
	}
	return block
}

// nodalNoise is the rounding error in the entries of a nodal level. It is absolute, because
// the finest level has a unit diagonal and interpolations have nearly orthonormal columns.
const nodalNoise = 1e-14

// invertBlock replaces a block that should be positive definite by its inverse. It leaves
// out unknowns whose diagonal entry is only noise, and raises pivots that are too small for
// single precision.
func invertBlock(a []float64, size int) {
	const smallestPivot = 1e-5 // as a share of the diagonal entry
	var diagonal [bsr.MaxSize]float64
	for k := range size {
		diagonal[k] = math.Abs(a[k*size+k])
	}
	for k := range size { // Gauss-Jordan elimination in place
		column, inverse := a[k*size:][:size], 0.0
		if diagonal[k] > nodalNoise {
			inverse = 1 / max(math.Abs(column[k]), smallestPivot*diagonal[k])
		}
		for c := range size {
			if other := a[c*size:][:size]; c != k {
				f := other[k] * inverse
				for r, v := range column {
					other[r] -= f * v
				}
				other[k] = f
			}
		}
		for r := range column {
			column[r] *= -inverse
		}
		column[k] = inverse
	}
}

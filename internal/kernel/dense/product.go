package dense

import (
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// Padding is how many elements the matrix B of a [Product] must have after its last
// one. They are read, but their values do not matter.
const Padding = 8

// These follow Goto and van de Geijn's blocking, and were set by BenchmarkProduct.
const (
	// blockRows rows of A stay in the second-level cache while all of B passes by.
	// It is a multiple of every tile's rows and columns.
	blockRows = 144
	// minPackedColumns is the width from which copying A and B into the order in
	// which they are read is repaid.
	minPackedColumns = 96
	// minSharedFlops is the work that repays waking other workers, about 10 µs.
	minSharedFlops = 1 << 20
)

// Product describes the update C −= A·Bᵀ. C is Rows×Columns, A is Rows×Depth and B is
// Columns×Depth.
type Product struct {
	C, A, B                   []float64
	CStride, AStride, BStride int
	Rows, Columns, Depth      int
	// Lower says that the entries of C above its diagonal may be left with any values.
	Lower bool
}

// firstRow returns the first row of a column of C that must be updated.
func (p *Product) firstRow(column int) int {
	if p.Lower {
		return column
	}
	return 0
}

// Scratch is one thread's space for packed copies.
type Scratch struct{ a, b []float64 }

// tile returns the size of the part of C that is kept in registers.
func (k Kernels) tile() (rows, columns int) {
	switch k {
	case avx512:
		return 24, 8
	case avx2:
		return 12, 4
	case neon:
		return 8, 4
	}
	return 4, 2
}

// Subtract carries out p, with the help of idle workers if it is large. scratch has an
// element for each thread. The result does not depend on who helps.
func (k Kernels) Subtract(task *par.Task, scratch []Scratch, p *Product) {
	if p.Rows == 0 || p.Columns == 0 || p.Depth == 0 {
		return
	}
	if 2*float64(p.Rows)*float64(p.Columns)*float64(p.Depth) < minSharedFlops {
		k.subtractRows(p, 0, p.Rows)
		return
	}
	k.subtractBlocks(task, scratch, *p)
}

func (k Kernels) subtractBlocks(task *par.Task, scratch []Scratch, p Product) {
	blocks := (p.Rows + blockRows - 1) / blockRows
	if p.Columns < minPackedColumns {
		task.Each(blocks, func(_, i int) { k.subtractRows(&p, i*blockRows, min(p.Rows, (i+1)*blockRows)) })
		return
	}
	_, width := k.tile()
	own := &scratch[task.Thread()]
	own.b = hugepage.Resize(own.b, (p.Columns+width)*p.Depth)
	packedB := own.b
	task.Each((p.Columns+blockRows-1)/blockRows, func(_, i int) {
		lo := i * blockRows
		pack(packedB[lo*p.Depth:], p.B[lo:], p.BStride, min(blockRows, p.Columns-lo), p.Depth, width)
	})
	task.Each(blocks, func(thread, i int) {
		lo := (blocks - 1 - i) * blockRows // the longest rows first
		k.subtractPacked(&p, packedB, &scratch[thread], lo, min(p.Rows, lo+blockRows))
	})
}

// subtractRows updates rows [lo, hi) of C from A and B where they lie.
func (k Kernels) subtractRows(p *Product, lo, hi int) {
	height, width := k.tile()
	for j := 0; j < p.Columns && p.firstRow(j) < hi; j += width {
		i := max(lo, p.firstRow(j))
		k.strip(p.C[j*p.CStride+i:], p.CStride, p.A[i:], p.AStride, height, p.B[j:], p.BStride,
			hi-i, min(width, p.Columns-j), p.Depth)
	}
}

// subtractPacked updates rows [lo, hi) of C from packed copies.
func (k Kernels) subtractPacked(p *Product, packedB []float64, s *Scratch, lo, hi int) {
	height, width := k.tile()
	s.a = hugepage.Resize(s.a, blockRows*p.Depth)
	pack(s.a, p.A[lo:], p.AStride, hi-lo, p.Depth, height)
	for j := 0; j < p.Columns && p.firstRow(j) < hi; j += width {
		skipped := max(0, p.firstRow(j)-lo) / height * height
		k.strip(p.C[j*p.CStride+lo+skipped:], p.CStride, s.a[skipped*p.Depth:], height, height*p.Depth,
			packedB[j*p.Depth:], width, hi-lo-skipped, min(width, p.Columns-j), p.Depth)
	}
}

// pack copies a matrix in slices of the given height, each stored by columns.
func pack(dst, src []float64, stride, rows, depth, height int) {
	for p := range depth {
		column := src[p*stride:][:rows]
		for i := 0; i < rows; i += height {
			copy(dst[i*depth+p*height:][:height], column[i:])
		}
	}
}

// strip subtracts A·Bᵀ from an m×n matrix C that is at most one tile wide. Each tile's
// rows of A begin aStep elements after the previous tile's.
func (k Kernels) strip(c []float64, cStride int, a []float64, aStride, aStep int, b []float64, bStride, m, n, depth int) {
	height, width := k.tile()
	last := m - 1
	if aStep != height {
		last = last/height*aStep + last%height
	}
	_, _, _ = c[(n-1)*cStride+m-1], a[(depth-1)*aStride+last], b[(depth-1)*bStride+width-1]
	switch k {
	case avx512:
		stripAVX512(&c[0], &a[0], &b[0], cStride, aStride, aStep, bStride, m, n, depth)
	case avx2:
		stripAVX2(&c[0], &a[0], &b[0], cStride, aStride, aStep, bStride, m, n, depth)
	case neon:
		stripNEON(&c[0], &a[0], &b[0], cStride, aStride, aStep, bStride, m, n, depth)
	default:
		stripPortable(c, cStride, a, aStride, aStep, b, bStride, m, n, depth)
	}
}

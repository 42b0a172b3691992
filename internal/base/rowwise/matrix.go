// Package rowwise makes sparse matrices row by row on all workers: products, transposes, and
// the levels of multigrid. Every result is the same to the bit for any number of workers.
package rowwise

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// PageLen is the number of rows in a page.
const PageLen = 256

// A Matrix is sparse rows in pages, which it may share with a matrix of another type. The
// columns of a row are in any order. An entry is a dense block that is stored column by
// column, and is 1×1 in a scalar matrix.
type Matrix struct {
	Pages         []Page
	Rows, Entries int
	Height, Width int // of an entry
}

// A Page is rows in CSR form, with their columns in any order. In a [Matrix] it has up to PageLen.
type Page struct {
	Start []int
	Col   []int32
	Val   []float64
}

// Len returns the number of rows.
func (p *Page) Len() int { return len(p.Start) - 1 }

// Row returns row i of a scalar page.
func (p *Page) Row(i int) ([]int32, []float64) {
	lo, hi := p.Start[i], p.Start[i+1]
	return p.Col[lo:hi], p.Val[lo:hi]
}

// Dot returns the product of row i of a scalar page with x.
func (p *Page) Dot(i int, x []float64) (sum float64) {
	cols, vals := p.Row(i)
	for k, j := range cols {
		sum += vals[k] * x[j]
	}
	return sum
}

// New returns a scalar matrix whose pages are yet to be made.
func New(rows int) *Matrix {
	return &Matrix{Pages: make([]Page, Pieces(rows, PageLen)), Rows: rows, Height: 1, Width: 1}
}

// Of returns the scalar matrix with the given arrays in CSR form, which it shares.
func Of(start []int, col []int32, val []float64) *Matrix {
	m := New(max(0, len(start)-1))
	m.Entries = len(col)
	for k := range m.Pages {
		m.Pages[k] = Page{start[k*PageLen : min(m.Rows, (k+1)*PageLen)+1], col, val}
	}
	return m
}

// Pieces returns how many pieces of the given size it takes to cover n.
func Pieces(n, size int) int { return (n + size - 1) / size }

// Area returns the number of values in an entry.
func (m *Matrix) Area() int { return m.Height * m.Width }

// Row returns row i of a scalar matrix.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	p, r := &m.Pages[uint(i)/PageLen], uint(i)%PageLen
	lo, hi := p.Start[r], p.Start[r+1]
	return p.Col[lo:hi], p.Val[lo:hi]
}

// BlockRow is [Matrix.Row] for entries of any size.
func (m *Matrix) BlockRow(i int) ([]int32, []float64) {
	p, r := &m.Pages[uint(i)/PageLen], uint(i)%PageLen
	lo, hi := p.Start[r], p.Start[r+1]
	return p.Col[lo:hi], p.Val[lo*m.Area() : hi*m.Area()]
}

// Length counts the entries in row i.
func (m *Matrix) Length(i int) int {
	p, r := &m.Pages[uint(i)/PageLen], uint(i)%PageLen
	return p.Start[r+1] - p.Start[r]
}

// Dot returns the product of row i of a scalar matrix with x.
func (m *Matrix) Dot(i int, x []float64) (sum float64) {
	cols, vals := m.Row(i)
	for k, j := range cols {
		sum += vals[k] * x[j]
	}
	return sum
}

// AddProduct adds scale·M·x to dst, for a scalar matrix.
func (m *Matrix) AddProduct(team *par.Team, dst []float64, scale float64, x []float64) {
	team.Each(len(m.Pages), func(_, k int) {
		p := &m.Pages[k]
		col, val, dst, at := p.Col, p.Val[:len(p.Col)], dst[k*PageLen:], p.Start[0]
		for r, end := range p.Start[1:] {
			sum := 0.0
			for ; at < end; at++ {
				sum += val[at] * x[col[at]]
			}
			dst[r] += scale * sum
		}
	})
}

// setRow replaces row i of a matrix that owns its pages.
func (m *Matrix) setRow(i int, cols []int32, vals []float64) {
	p, r := &m.Pages[i/PageLen], i%PageLen
	lo, hi := p.Start[r], p.Start[r+1]
	p.Col, p.Val = slices.Replace(p.Col, lo, hi, cols...), slices.Replace(p.Val, lo*m.Area(), hi*m.Area(), vals...)
	if growth := len(cols) - (hi - lo); growth != 0 {
		for k := r + 1; k < len(p.Start); k++ {
			p.Start[k] += growth
		}
		m.Entries += growth
	}
}

// Sorted returns a scalar matrix in one piece of CSR form, with increasing columns in each row.
func (m *Matrix) Sorted(team *par.Team) Page {
	whole := Page{hugepage.Make[int](m.Rows + 1), hugepage.Make[int32](m.Entries), hugepage.Make[float64](m.Entries)}
	first := make([]int, len(m.Pages)+1)
	for k, p := range m.Pages {
		first[k+1] = first[k] + p.Start[len(p.Start)-1] - p.Start[0]
	}
	team.Ranges(m.Rows, PageLen, func(_, lo, hi int) {
		var order []uint64 // a column, and then its place in the row
		at := first[lo/PageLen]
		for i := lo; i < hi; i++ {
			cols, vals := m.Row(i)
			order = order[:0]
			for k, j := range cols {
				order = append(order, uint64(j)<<32|uint64(k))
			}
			slices.Sort(order)
			for _, key := range order {
				whole.Col[at], whole.Val[at] = int32(key>>32), vals[uint32(key)]
				at++
			}
			whole.Start[i+1] = at
		}
	})
	return whole
}

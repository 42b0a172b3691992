package sparse

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// Identity returns the n×n identity matrix. It panics if n is negative or beyond
// what a CSR can hold.
func Identity(n int) *CSR {
	if err := checkDims(n, n); err != nil {
		panic(err)
	}
	b := newBuilder(n, n, n)
	for i := range n {
		b.add(int32(i), 1)
		b.endRow()
	}
	return &b.CSR
}

// Diagonal returns the square matrix with a copy of d on its diagonal.
func Diagonal(d []float64) (*CSR, error) {
	if err := checkDims(len(d), len(d)); err != nil {
		return nil, err
	}
	a := Identity(len(d))
	copy(a.val, d)
	return a.checked()
}

// Scale returns αA. If a is a *CSR, the two share the memory of their pattern.
func Scale(alpha float64, a mat.Matrix) (*CSR, error) {
	x, err := FromMatrix(a)
	if err != nil {
		return nil, err
	}
	scaled := *x
	scaled.val = hugepage.Make[float64](len(x.val))
	for k, v := range x.val {
		scaled.val[k] = alpha * v
	}
	return scaled.checked()
}

// Add returns αA + βB, on the union of the two patterns.
func Add(alpha float64, a mat.Matrix, beta float64, b mat.Matrix) (*CSR, error) {
	x, y, err := operands(a, b)
	if err != nil {
		return nil, err
	}
	if x.rows != y.rows || x.cols != y.cols {
		return nil, errShapes("add", x, y)
	}
	sum := newBuilder(x.rows, x.cols, unionSize(x, y))
	for i := range x.rows {
		// The conversions forbid a fused multiply-add, so every platform rounds alike.
		mergeRows(x, y, i, func(j int32, u, v float64) { sum.add(j, float64(alpha*u)+float64(beta*v)) })
		sum.endRow()
	}
	return sum.checked()
}

// mergeRows calls visit, in order, for each column that row i of a or of b stores,
// with the values of both.
func mergeRows(a, b *CSR, i int, visit func(j int32, u, v float64)) {
	p, pEnd, q, qEnd := a.start[i], a.start[i+1], b.start[i], b.start[i+1]
	for p < pEnd || q < qEnd {
		switch {
		case q == qEnd || p < pEnd && a.col[p] < b.col[q]:
			visit(a.col[p], a.val[p], 0)
			p++
		case p == pEnd || b.col[q] < a.col[p]:
			visit(b.col[q], 0, b.val[q])
			q++
		default:
			visit(a.col[p], a.val[p], b.val[q])
			p, q = p+1, q+1
		}
	}
}

// unionSize counts the places at which a or b stores an entry.
func unionSize(a, b *CSR) (entries int) {
	for i := range a.rows {
		mergeRows(a, b, i, func(int32, float64, float64) { entries++ })
	}
	return entries
}

// Mul returns the matrix product AB.
func Mul(a, b mat.Matrix) (*CSR, error) {
	x, y, err := operands(a, b)
	if err != nil {
		return nil, err
	}
	if x.cols != y.rows {
		return nil, errShapes("multiply", x, y)
	}
	team := par.TeamFor(x.NNZ() + y.NNZ())
	defer team.Close()
	product, builder := rowwise.New(x.rows), rowwise.NewBuilder[rowwise.Table](context.Background(), team)
	// Each row of AB is a combination of rows of B.
	builder.Assemble(product, func(sums *rowwise.Table, i int, col []int32, val []float64) ([]int32, []float64) {
		middles, factors := x.Row(i)
		for p, k := range middles {
			cols, vals := y.Row(int(k))
			sums.AddScaled(cols, vals, factors[p])
		}
		return sums.AppendTo(col, val)
	})
	whole := product.Sorted(team)
	return (&CSR{rows: x.rows, cols: y.cols, start: whole.Start, col: whole.Col, val: whole.Val}).checked()
}

// Kron returns the Kronecker product A ⊗ B, whose block (i, j) is aᵢⱼB.
func Kron(a, b mat.Matrix) (*CSR, error) {
	x, y, err := operands(a, b)
	if err != nil {
		return nil, err
	}
	times := func(m, n int) float64 { return float64(m) * float64(n) } // cannot wrap around
	if max(times(x.rows, y.rows), times(x.cols, y.cols)) > maxDim || times(x.NNZ(), y.NNZ()) > min(1<<40, math.MaxInt/8) {
		return nil, fmt.Errorf("sparse: the Kronecker product of a %d×%d and a %d×%d matrix is too large", x.rows, x.cols, y.rows, y.cols)
	}
	product := newBuilder(x.rows*y.rows, x.cols*y.cols, x.NNZ()*y.NNZ())
	for i := range product.rows {
		blocks, factors := x.Row(i / y.rows)
		cols, vals := y.Row(i % y.rows)
		for p, block := range blocks {
			for q, j := range cols {
				product.add(block*int32(y.cols)+j, factors[p]*vals[q])
			}
		}
		product.endRow()
	}
	return product.checked()
}

// Transpose returns Aᵀ as a matrix of its own, where [CSR.T] gives a view.
func Transpose(a mat.Matrix) (*CSR, error) {
	x, err := FromMatrix(a)
	if err != nil {
		return nil, err
	}
	return x.transposed(), nil
}

func (a *CSR) transposed() *CSR {
	team := par.TeamFor(a.NNZ())
	defer team.Close()
	t := rowwise.Of(a.start, a.col, a.val).Transposed(team, a.cols)
	return &CSR{rows: a.cols, cols: a.rows, start: t.Start, col: t.Col, val: t.Val}
}

// Submatrix returns the matrix whose entry (i, j) is the entry (rows[i], cols[j]) of A.
// Indices may come in any order and may repeat, so it also permutes. A nil slice
// stands for all rows or all columns, and an empty one that is not nil for none.
func Submatrix(a mat.Matrix, rows, cols []int) (*CSR, error) {
	x, err := FromMatrix(a)
	if err == nil && rows != nil {
		x, err = x.selectRows(rows, "row")
	}
	if err != nil || cols == nil {
		return x, err
	}
	if x, err = x.transposed().selectRows(cols, "column"); err != nil {
		return nil, err
	}
	return x.transposed(), nil
}

// selectRows returns the given rows of a. An error calls them by the name of the axis.
func (a *CSR) selectRows(rows []int, axis string) (*CSR, error) {
	if err := checkDims(len(rows), a.cols); err != nil {
		return nil, err
	}
	entries := 0
	for _, i := range rows {
		if uint(i) >= uint(a.rows) {
			return nil, fmt.Errorf("sparse: %s %d, counting from 0, is outside a matrix with %d %ss", axis, i, a.rows, axis)
		}
		entries += a.start[i+1] - a.start[i]
	}
	b := newBuilder(len(rows), a.cols, entries)
	for _, i := range rows {
		cols, vals := a.Row(i)
		b.col, b.val = append(b.col, cols...), append(b.val, vals...)
		b.endRow()
	}
	return &b.CSR, nil
}

func operands(a, b mat.Matrix) (x, y *CSR, err error) {
	if x, err = FromMatrix(a); err != nil {
		return nil, nil, err
	}
	y, err = FromMatrix(b)
	return x, y, err
}

func errShapes(verb string, a, b *CSR) error {
	return fmt.Errorf("sparse: cannot %s a %d×%d and a %d×%d matrix: %w", verb, a.rows, a.cols, b.rows, b.cols, mat.ErrShape)
}

// A builder is a CSR that is being filled row by row, each row in the order of its columns.
type builder struct{ CSR }

// newBuilder makes room for the given number of entries. More may be added.
func newBuilder(rows, cols, entries int) *builder {
	return &builder{CSR{
		rows: rows, cols: cols, start: make([]int, 1, rows+1),
		col: hugepage.Make[int32](entries)[:0], val: hugepage.Make[float64](entries)[:0],
	}}
}

func (b *builder) add(j int32, v float64) { b.col, b.val = append(b.col, j), append(b.val, v) }

func (b *builder) endRow() { b.start = append(b.start, len(b.col)) }

// checked returns a, or an error if arithmetic has made one of its values infinite or NaN.
func (a *CSR) checked() (*CSR, error) {
	if _, err := a.checkEntries(); err != nil {
		return nil, err
	}
	return a, nil
}

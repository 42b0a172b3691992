package ilu

import (
	"context"

	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/match"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/sparse"
)

// Plan is the scaling and the order in which a matrix is factorised.
type Plan struct {
	matched *match.Result
	rows    []int32 // their order; each brings its matched column
}

// NewPlan scales a and pairs its rows with columns. The rows keep their order,
// but for what makes the matrix block triangular.
// It fails only if ctx is cancelled.
func NewPlan(ctx context.Context, a *sparse.CSR) (*Plan, error) {
	if p, err := saddlePlan(ctx, a); p != nil || err != nil {
		return p, err
	}
	matched, err := match.Find(ctx, a)
	if err != nil {
		return nil, err
	}
	start, col, _ := a.Raw()
	blocks, err := components.Find(ctx, start, col, order.Inverse(matched.Column))
	if err != nil {
		return nil, err
	}
	return &Plan{matched: matched, rows: blocks.Members}, nil
}

// arrange returns a scaled, with the rows in the plan's order, and the original number of each of its columns.
func (p *Plan) arrange(a *sparse.CSR) (b *rowwise.Page, cols []int32) {
	cols = make([]int32, len(p.rows))
	for k, i := range p.rows {
		cols[k] = p.matched.Column[i]
	}
	position := order.Inverse(cols)
	b = &rowwise.Page{Start: make([]int, len(cols)+1), Col: make([]int32, 0, a.NNZ()), Val: make([]float64, 0, a.NNZ())}
	for k, i := range p.rows {
		js, vals := a.Row(int(i))
		for at, j := range js {
			if vals[at] != 0 {
				b.Col = append(b.Col, position[j])
				b.Val = append(b.Val, vals[at]*p.matched.RowScale[i]*p.matched.ColScale[j])
			}
		}
		b.Start[k+1] = len(b.Col)
	}
	return b, cols
}

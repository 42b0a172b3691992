package ilu

import (
	"context"

	"github.com/asolve/asolve/internal/ilu/frontal"
	"github.com/asolve/asolve/internal/ilu/match"
	"github.com/asolve/asolve/internal/ilu/order"
	"github.com/asolve/asolve/internal/pool"
	"github.com/asolve/asolve/sparse"
)

// The work of ordering, by edge and vertex of the graph.
const (
	minimumDegreeWork = 100
	dissectionWork    = 600
)

// Plan is the scaling and the order in which a matrix is factorised.
// It is not safe for concurrent use.
type Plan struct {
	pattern *sparse.CSR
	matched *match.Result
	rows    []int32     // the order of the rows; each brings its matched column
	tree    *order.Tree // nil until Reorder
}

// NewPlan scales a and pairs its rows with columns, keeping the order of the rows.
// It fails only if ctx is cancelled.
func NewPlan(ctx context.Context, a *sparse.CSR) (*Plan, error) {
	matched, err := match.Find(ctx, a)
	if err != nil {
		return nil, err
	}
	return &Plan{pattern: a, matched: matched, rows: order.Identity(len(matched.Column))}, nil
}

// Matrix returns the matrix for which the plan was made.
func (p *Plan) Matrix() *sparse.CSR { return p.pattern }

// Ordered reports whether [Plan.Reorder] has been done.
func (p *Plan) Ordered() bool { return p.tree != nil }

// Reorder finds an order that keeps fill low, unless the plan has one already.
// It fails only if ctx is cancelled.
func (p *Plan) Reorder(ctx context.Context, crew *pool.Crew) error {
	if p.tree != nil {
		return nil
	}
	n := len(p.rows)
	start, col, _ := p.pattern.Raw()
	g := order.NewGraph(n, start, col, order.Identity(n), order.Inverse(p.matched.Column))
	rows, err := order.MinimumDegree(ctx, g)
	if err != nil {
		return err
	}
	tree := order.NewTree(g, rows)
	if entries, work := completeCost(tree); work > 2*dissectionWork*float64(n+g.Edges()) && entries > 0 {
		if rows, err = order.Dissect(ctx, crew, g); err != nil {
			return err
		}
		dissected := order.NewTree(g, rows)
		if _, less := completeCost(dissected); less < work {
			tree = dissected
		}
	}
	p.tree, p.rows = tree, tree.Order
	return nil
}

// CompleteCost predicts the bytes and the work of complete factors, after [Plan.Reorder].
func (p *Plan) CompleteCost() (bytes, work float64) {
	entries, work := completeCost(p.tree)
	return entries * completeEntryBytes, work
}

func completeCost(t *order.Tree) (entries, work float64) {
	entries, multiplications := t.Cost()
	return entries, completeWork(len(t.Order), entries, multiplications)
}

// completeWork allows for dense products being much faster than sparse ones.
func completeWork(n int, entries, multiplications float64) float64 {
	return 300*float64(n) + 12*entries + multiplications/20
}

// arrange returns a scaled and permuted, and the original number of each of its columns.
func (p *Plan) arrange(a *sparse.CSR) (b *frontal.Rows, cols []int32) {
	cols = make([]int32, len(p.rows))
	for k, i := range p.rows {
		cols[k] = p.matched.Column[i]
	}
	position := order.Inverse(cols)
	b = &frontal.Rows{Start: make([]int, len(cols)+1), Col: make([]int32, 0, a.NNZ()), Val: make([]float64, 0, a.NNZ())}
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

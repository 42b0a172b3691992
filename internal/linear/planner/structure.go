package planner

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/match"
	"github.com/asolve/asolve/internal/linear/system"
)

// limitIfHopeless keeps a solve short where it is all but hopeless: the pattern makes
// the matrix singular, and is like a random graph, whose factors are nearly dense.
func (choice *selection) limitIfHopeless(ctx context.Context) {
	const hub, products = 64, 10_000
	if !choice.facts.SmallWorld || choice.facts.ZeroDiagonal < 0 || choice.previousWinner != nil && choice.previousWinner.row.strong {
		return
	}
	// Without its hubs a small world may be easy to factorise, as circuits are.
	if !system.Expands(choice.a, hub) {
		return
	}
	choice.unpaired = unpairedRows(ctx, choice.a)
	if choice.unpaired == 0 || slices.ContainsFunc(preconditioners, choice.askedFor) {
		return
	}
	core := float64(choice.n) / 4 // the rows that end up dense, at the least
	choice.ceiling = products * choice.productWork()
	choice.list = slices.DeleteFunc(choice.list, func(c *candidate) bool {
		return c.row.drop > 0 || c.row.exact && core*core*core/100 > choice.ceiling
	})
}

// unpairedRows returns how many rows are left over when as many as possible have a
// column of their own in which they are not zero. It returns 0 if ctx ends.
func unpairedRows(ctx context.Context, m *paged.Matrix) int {
	a, err := m.CSR()
	if err != nil {
		return 0
	}
	pairs, err := match.Find(ctx, a)
	if err != nil {
		return 0
	}
	return pairs.Unmatched
}

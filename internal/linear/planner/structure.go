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
// Finding that out is dear, so it waits for as long as the leader is factors that cost less than the
// limit would be. It reports whether it has removed candidates.
func (choice *selection) limitIfHopeless(ctx context.Context, leader *candidate) bool {
	const hub, products = 64, 10_000
	ceiling := products * choice.productWork()
	switch {
	case choice.examined, !choice.facts.SmallWorld, choice.facts.ZeroDiagonal < 0:
		return false
	case choice.previousWinner != nil && choice.previousWinner.row.strong:
		return false
	case len(choice.abandoned) == 0 && leader != nil && leader.row.exact && leader.setupWork < ceiling:
		return false
	}
	choice.examined = true
	// Without its hubs a small world may be easy to factorise, as circuits are.
	if !system.Expands(choice.a, hub) {
		return false
	}
	choice.unpaired = unpairedRows(ctx, choice.a)
	if choice.unpaired == 0 || slices.ContainsFunc(preconditioners, choice.askedFor) {
		return false
	}
	core := float64(choice.n) / 4 // the rows that end up dense, at the least
	choice.ceiling = ceiling
	choice.list = slices.DeleteFunc(choice.list, func(c *candidate) bool {
		return c.row.drop > 0 || c.row.exact && core*core*core/100 > ceiling
	})
	return true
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

package direct

import (
	"context"
	"errors"
	"math"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/order"
)

// pairWeakRows returns a partner for each row of a symmetric matrix, or none, if so many rows
// have no pivot of their own that a plain order would cut most of them off from the rows that
// give them one. That happens when a PDE is the constraint of an optimization. Otherwise it
// returns nil: delaying a few pivots costs less fill than pairing them.
func pairWeakRows(a *paged.Matrix) (partner []int32) {
	// Stokes problems and linear programs, with up to a third of their rows weak, do better without pairs.
	const weakSize, minWeakShare = 1e-7, 0.4
	isWeak := func(i int) bool {
		_, vals := a.Row(i)
		_, size := largest(vals)
		return math.Abs(entry(a, i, i)) < weakSize*size
	}
	const samples = 499
	n, weak := a.Len(), 0
	for k := range min(n, samples) {
		if isWeak(sampleRow(k, n)) {
			weak++
		}
	}
	if float64(weak) <= minWeakShare*float64(min(n, samples)) {
		return nil
	}
	partner = make([]int32, n)
	for i := range partner {
		partner[i] = none
	}
	for i := range n {
		if partner[i] != none || !isWeak(i) {
			continue
		}
		cols, vals := a.Row(i)
		best := 0.0
		for k, j := range cols {
			if size := math.Abs(vals[k]); size > best && partner[j] == none && int(j) != i {
				partner[i], best = j, size
			}
		}
		if j := partner[i]; j != none {
			partner[j] = int32(i)
		}
	}
	return partner
}

// orderPairs orders the graph in which each pair is one vertex, as in Duff and Pralet,
// "Strategies for scaling and pivoting for sparse symmetric indefinite problems" (2005).
func (an *symbolic) orderPairs(ctx context.Context, team *par.Team, partner []int32, opts order.Options) (*order.Ordering, error) {
	vertex, start := make([]int32, an.n), make([]int, 1, an.n+1)
	var firsts []int32
	neighbours := make([]int32, 0, 2*an.graph.Edges())
	for i := range int32(an.n) {
		if j := partner[i]; j != none && j < i {
			vertex[i] = vertex[j]
		} else {
			vertex[i], firsts = int32(len(firsts)), append(firsts, i)
		}
		neighbours = append(neighbours, an.graph.Neighbours(i)...)
		start = append(start, len(neighbours))
	}
	// A vertex stands for this many rows.
	size := float64(an.n) / float64(len(firsts))
	area, volume := size*size, size*size*size
	opts.MaxEntries, opts.MaxFlops, opts.Factorizations = opts.MaxEntries/area, opts.MaxFlops/volume, opts.Factorizations*volume
	ordering, err := order.FillReducing(ctx, team, order.NewGraph(len(firsts), start, neighbours, vertex, vertex), opts)
	if refusal, ok := errors.AsType[*order.TooLargeError](err); ok {
		refusal.Entries, refusal.Flops = refusal.Entries*area, refusal.Flops*volume
	}
	if err != nil {
		return nil, err
	}
	rows := make([]int32, 0, an.n)
	for _, v := range ordering.Order {
		rows = append(rows, firsts[v])
		if partner[firsts[v]] != none {
			rows = append(rows, partner[firsts[v]])
		}
	}
	ordering.Tree, err = order.NewTree(ctx, an.graph, rows)
	return ordering, err
}

package radius

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/sparse"
)

// Limits on the effort, in entries visited. A large matrix that its row sums
// decide gets no more than the pass that finds them.
const (
	polishWork     = 1e8
	polishEntries  = 100_000
	decideWork     = 2e9
	decideProducts = 4000 // more, for each entry of the matrix
)

// Analyze examines a, which must be square. tol is the factor by which
// [Report.Pseudocycles] are to shrink the error. A nil team works serially.
func Analyze(ctx context.Context, team *par.Team, a *sparse.CSR, tol float64) (*Report, error) {
	n, cols := a.Dims()
	switch {
	case n != cols || n == 0:
		return nil, fmt.Errorf("the matrix is %d×%d, but must be square and not empty", n, cols)
	case !(tol > 0) || math.IsInf(tol, 1):
		return nil, fmt.Errorf("the tolerance is %v, but must be positive and finite", tol)
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	rows := surveyMatrix(team, a)
	r := &Report{
		Rows: n, Entries: a.NNZ(), Symmetric: !rows.asymmetric,
		StrictRows: rows.greater, DominantRows: rows.greater + rows.equal,
		ZeroDiagonals: rows.zeroDiagonals, firstZero: rows.firstZero,
		proof: certificate{a: a, tol: tol},
	}
	if r.ZeroDiagonals > 0 {
		r.Verdict, r.Lower, r.Upper = NotGuaranteed, math.NaN(), math.NaN()
		return r, nil
	}
	known := rows.bounds(a.NNZ())
	r.proof.consider(nil, evidence{bounds{upper: rows.most}, 1, 1 - rows.most})
	if settled := known.lower >= 1 || r.proof.holds(); !settled || !known.tight() && a.NNZ() < polishEntries {
		work := &effort{ctx, team, polishWork, decideWork + decideProducts*int64(a.NNZ()+2*n)}
		known.intersect(refine(work, a, r.Symmetric, &r.proof))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.conclude(known)
	return r, nil
}

// refine bounds the radius component by component, and gives proof the weights that it finds.
func refine(work *effort, a *sparse.CSR, symmetric bool, proof *certificate) bounds {
	n, _ := a.Dims()
	whole := newSearch(work, wholeMatrix(a, symmetric))
	whole.found = proof.consider
	whole.urgent = func() bool { return whole.lower < 1 && !proof.holds() }
	parts, err := components.Find(work.ctx, whole.m.Start, whole.m.Col, nil)
	if err != nil {
		return whole.bounds // the caller finds that the context has ended
	}
	if parts.Count() == 1 {
		whole.useDominance(whole.m.dominance, true)
		whole.narrow(func() bool { return false })
	} else {
		weights := narrowParts(whole, a, parts)
		depth := depthOf(parts, whole.m)
		if parts.Count() == n { // B is nilpotent, and each pseudocycle makes another level exact
			proof.needs(float64(depth))
		}
		// Halving the slack is best for short chains, and overflows on long ones.
		for _, share := range []float64{0.5, 1 - 1/float64(depth+1)} {
			if whole.contracts() {
				v := slices.Clone(weights)
				joinWeights(parts, whole.m, v, share)
				whole.offer(v)
			}
		}
	}
	// Weights near the Perron vector can be so uneven that they say little of the
	// largest error. These are the best for the error bound and nearly so for the count.
	for _, shift := range []float64{1, whole.upper + (1-whole.upper)/8} {
		if whole.contracts() && whole.lower < 1-resolution {
			whole.probe(ones(n), shift)
		}
	}
	return whole.bounds
}

// narrowParts bounds the radius of a reducible matrix, and returns each component's weights.
func narrowParts(whole *search, a *sparse.CSR, parts *components.Strong) []float64 {
	type block struct {
		*search
		rows []int32
	}
	var blocks []block
	var largest bounds
	place := make([]int32, whole.m.size()) // of each row in its component
	for k := range parts.Count() {
		rows := parts.Rows(k)
		if len(rows) == 1 {
			continue // its radius is 0
		}
		for at, i := range rows {
			place[i] = int32(at)
		}
		position := func(j int32) int32 {
			if int(parts.Of[j]) != k {
				return -1
			}
			return place[j]
		}
		s := newSearch(whole.effort, newMatrix(a, rows, position, whole.m.symmetric))
		s.useDominance(s.m.dominance, true)
		s.urgent = func() bool { return max(largest.lower, s.lower) < 1 && s.factor >= 1 }
		blocks, largest.lower = append(blocks, block{s, rows}), max(largest.lower, s.lower)
	}
	slices.SortStableFunc(blocks, func(p, q block) int { return cmp.Compare(q.upper, p.upper) })
	weights, contracts := ones(whole.m.size()), true
	for _, b := range blocks {
		b.narrow(func() bool { return b.upper <= largest.lower })
		largest.lower, largest.upper = max(largest.lower, b.lower), max(largest.upper, b.upper)
		contracts = contracts && b.contracts()
		for at, i := range b.rows {
			weights[i] = b.weights[at]
		}
	}
	largest.belowOne = contracts
	whole.intersect(largest)
	return weights
}

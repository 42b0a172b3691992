package direct

import (
	"context"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/dense"
	"github.com/asolve/asolve/internal/linear/scalar"
)

// FactorOptions guide a factorization, and those that update it.
type FactorOptions struct {
	// Strict pivots for stability before sparsity, and takes tiny pivots at their word
	// instead of as null ones.
	Strict bool
	// QuasiDefinite vouches for a matrix [P Bᵀ; B −Q] with positive definite P and Q, which has
	// pivots in any order. Tiny ones are taken at their word, and only the worst are delayed.
	QuasiDefinite bool
	// Progress, unless nil, is told the share of the work that is done, by one worker at a time.
	Progress func(share float64)
}

// Factors apply the inverse of a matrix, and follow its changes. They serve one call at a
// time; a [View] serves another goroutine.
type Factors struct {
	solver

	analysis *Analysis
	// factored is the matrix that the factors hold, or nil after a failure. It differs
	// from current in changedRows, for which the solver has a correction.
	factored, current *paged.Matrix
	changedRows       []int32
	deltas            []delta
	// carried is the time that old terms of the correction have cost since the last factorization.
	carried float64

	frontsOnly bool
	fallback   fallback

	scale scaling
	drift drift
	// scalars are nil, or the analysis's, or a copy for replays. The fronts then factorize core.
	scalars *scalar.Factors
	core    *paged.Matrix
	fronts  fronts

	digest digest
	// These are scratch space.
	candidates, spareRows, outdated, permutation []int32
	spareDeltas                                  []delta
}

// Factor factorizes a, which has the size of the analyzed matrix. If it has lost that one's
// symmetry or has other entries, it gets an analysis of its own. Factor fails if ctx is
// cancelled, or with a [*TooLargeError] if delayed pivots exhaust the memory limit.
func (an *Analysis) Factor(ctx context.Context, team *par.Team, a *paged.Matrix, opts FactorOptions) (*Factors, error) {
	kind, err := kernel.Choose()
	if err != nil {
		return nil, err
	}
	f := &Factors{analysis: an, frontsOnly: opts.Strict || an.opts.FrontsOnly, fronts: fronts{opts: opts, kernels: dense.For(kind)}}
	f.solver = solver{factors: f, team: team}
	switch {
	case opts.Strict && an.scalars != nil:
		_, err = f.reorder(ctx, a)
	case a == an.matrix.Value() && !an.used.Swap(true):
		_, err = f.start(ctx, an, a)
	default:
		f.adopt(an)
		_, err = f.refactorAll(ctx, a)
	}
	if err != nil {
		return nil, err
	}
	f.fronts.job = nil
	return f, nil
}

// Analysis returns the analysis in use, which an update may have replaced.
func (f *Factors) Analysis() *Analysis { return f.analysis }

// Kind returns Cholesky if the factorized matrix was symmetric and had no negative pivot.
func (f *Factors) Kind() Kind {
	switch {
	case f.analysis.Kind == LU:
		return LU
	case f.pivots().negative == 0:
		return Cholesky
	}
	return LDL
}

// Cost returns that of the analysis, with the growth that delayed pivots have caused.
func (f *Factors) Cost() Cost {
	c := f.analysis.Cost
	if c.Entries > 0 {
		added := float64(f.fronts.total.entries) - f.fronts.analysis.Cost.Entries
		growth := 1 + added/c.Entries
		c.Entries, c.Flops, c.Bytes = c.Entries+added, c.Flops*growth, c.Bytes+8*added
		c.FactorSeconds, c.RefactorSeconds, c.SolveSeconds = c.FactorSeconds*growth, c.RefactorSeconds*growth, c.SolveSeconds*growth
	}
	return c
}

// NullPivots returns the number of pivots that were zero to working precision.
func (f *Factors) NullPivots() int { return f.fronts.total.null }

// Singular reports whether there are null pivots.
func (f *Factors) Singular() bool { return f.fronts.total.null > 0 }

// PivotRatio returns the size of the smallest pivot of the equilibrated matrix over that of the
// largest, or 0 if there is a null one. A correction lowers it by the digits that it cancels. It is
// nearly free, and a small ratio proves that the matrix is ill conditioned, but a large one proves nothing.
func (f *Factors) PivotRatio() float64 {
	switch {
	case f.Singular():
		return 0
	case f.analysis.n == 0:
		return 1
	}
	t := f.pivots()
	return t.smallest / t.largest * f.correction.leastPivot()
}

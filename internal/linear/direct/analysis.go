package direct

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync/atomic"
	"weak"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/internal/linear/scalar"
	"github.com/asolve/asolve/sparse"
)

const (
	none = -1
	// rowGrain is the number of rows in a task of a parallel pass over the matrix.
	rowGrain = 2048
)

// Kind is a kind of factorization.
type Kind int

// Cholesky and LDL are one algorithm, which takes the pivots of a positive definite matrix
// in order. An [Analysis] says Cholesky if it has seen no sign to the contrary, and [Factors] say so
// if every pivot was.
const (
	Detect Kind = iota // by the symmetry of the matrix
	Cholesky
	LDL
	LU
)

func (k Kind) String() string { return [...]string{"detect", "Cholesky", "LDLT", "LU"}[k] }

// sides returns the number of triangles that are stored.
func (k Kind) sides() int {
	if k == LU {
		return 2
	}
	return 1
}

// Options guide an analysis, and those that later changes of the matrix make necessary.
type Options struct {
	// Kind, if it is Cholesky or LDL, vouches that the analyzed matrix is symmetric.
	Kind Kind
	// MemoryLimit and MaxFlops, unless 0, bound [Cost.Bytes] and [Cost.Flops].
	MemoryLimit int64
	MaxFlops    float64
	// Factorizations is how many are expected; more of them repay a better order.
	Factorizations float64
	// Workers, unless 0, stands in for the size of the team in [Analysis.Cost].
	Workers int
	// FrontsOnly leaves every pivot to the fronts, as [FactorOptions.Strict] does in any case.
	FrontsOnly bool
	// Graph is that of the analyzed matrix, if the caller has it already.
	Graph *order.Graph
}

// Analysis is the order of elimination and the pattern of the factors. It serves any number of
// factorizations.
type Analysis struct {
	Kind     Kind
	Ordering string // the method that found the order
	Cost     Cost

	opts    Options
	n       int
	pattern *pattern
	serial  Cost // on one worker, which keeps the choices made by it the same for any team
	// orderedSeconds is the time of a refactorization of the matrix for which the order was found.
	orderedSeconds float64
	// scalars is nil, or has the pivots that are taken one at a time. The fronts then take its core.
	scalars *scalar.Factors
	fronts  *symbolic

	// Choosing scalar pivots takes their values. So the first factorization, if it is of the analyzed
	// matrix, finds them and the scaling done.
	matrix weak.Pointer[paged.Matrix]
	scale  scaling
	used   atomic.Bool
}

// Analyze orders a and finds the pattern and the cost of its factors. It fails with a
// [*TooLargeError] if they exceed a limit, or if ctx is cancelled.
func Analyze(ctx context.Context, team *par.Team, a *paged.Matrix, opts Options) (*Analysis, error) {
	const analysisBytes = 40 // for each row and entry
	if bytes := analysisBytes * float64(a.Len()+a.Entries()); memory.Check(bytes) != nil {
		return nil, &TooLargeError{Cost{Bytes: 4*bytes + 2*8*mostFill(a)}, memory.Available()}
	}
	whole, err := a.CSR()
	if err != nil {
		return nil, err
	}
	an := &Analysis{Kind: opts.Kind, opts: opts, n: a.Len(), pattern: newPattern(whole), matrix: weak.Make(a)}
	an.opts.Graph = nil
	workers := team.Size()
	if a.Entries() < minSharedEntries {
		team = nil
	}
	if an.Kind == Detect && !symmetric(team, a) {
		an.Kind = LU
	}
	if opts.scalarsPay(a, an.Kind) {
		if err := an.eliminateScalars(ctx, team, a, whole); err != nil {
			return nil, err
		}
	}
	if an.scalars != nil {
		return an.withCore(ctx, team, workers)
	}
	opts.Kind = an.Kind
	if an.fronts, err = analyzeFronts(ctx, team, a, opts); err != nil {
		return nil, err
	}
	an.describe(workers)
	return an, nil
}

// mostFill guesses from above the entries of a triangle, where there is no room to order the matrix.
// They lie within its envelope. A mesh in space has about 12·n^(4/3), at seven entries a row.
func mostFill(a *paged.Matrix) float64 {
	envelope := 0.0
	for i := range a.Len() {
		if cols, _ := a.Row(i); len(cols) > 0 {
			envelope += float64(max(i-int(cols[0]), int(cols[len(cols)-1])-i) + 1)
		}
	}
	return min(envelope, 12*math.Cbrt(float64(a.Len()))*float64(a.Entries())/7)
}

const (
	// minSharedEntries is the size of a matrix whose analysis repays waking other workers.
	minSharedEntries = 20_000
	// cachedEntries is that of one whose factorization stays in the cache.
	cachedEntries = 300_000
)

// scalarsPay reports whether to begin with scalar pivots. In a mesh, nearly all of them would make fill,
// which fronts handle better. They pay if many rows are thin, or if the pattern of A + Aᵀ, which is
// that of fronts, is far from that of A.
func (o *Options) scalarsPay(a *paged.Matrix, kind Kind) bool {
	const searchBytes = 100 // for each row and entry
	size := a.Entries() + a.Len()
	switch {
	case o.FrontsOnly, size >= scalar.MaxSize, !o.allow(Cost{Bytes: searchBytes * float64(size)}):
		return false
	case kind == LU:
		return thin(a) || Lopsided(a)
	}
	// Scalar pivots in scattered rows would wait for memory, and symmetric fronts do better.
	return thin(a) && (a.Entries() < cachedEntries || !order.Scattered(a.Len(), patternRows(a)))
}

// eliminateScalars takes the scalar pivots, unless the matrix is too badly scaled for them.
func (an *Analysis) eliminateScalars(ctx context.Context, team *par.Team, a *paged.Matrix, whole *sparse.CSR) error {
	kind, err := kernel.Choose()
	if err != nil {
		return err
	}
	an.scale.equilibrate(team, a, an.Kind, nil)
	if an.scale.moderate() {
		an.scalars, err = scalar.Eliminate(ctx, kind, whole, an.Kind != LU, an.scale)
	}
	return err
}

// withCore completes an analysis that has its scalar pivots.
func (an *Analysis) withCore(ctx context.Context, team *par.Team, workers int) (*Analysis, error) {
	core, err := coreOf(an.scalars)
	if err != nil {
		return nil, err
	}
	opts := an.opts
	opts.Kind = an.Kind
	an.fronts, err = analyzeFronts(ctx, team, core, opts)
	if refusal, ok := errors.AsType[*TooLargeError](err); ok {
		return nil, opts.tooLarge(refusal.plus(scalarCost(an.scalars, an.Kind)))
	}
	if err != nil {
		return nil, err
	}
	an.describe(workers)
	if !opts.allow(an.Cost) {
		return nil, opts.tooLarge(an.Cost)
	}
	return an, nil
}

// coreOf returns the core of some scalar factors, whose replays change it in place.
func coreOf(f *scalar.Factors) (*paged.Matrix, error) {
	start, col, val := f.Core()
	core, err := sparse.NewCSR(len(start)-1, len(start)-1, start, col, val)
	if err != nil {
		return nil, err
	}
	return paged.MatrixOf(core), nil
}

// describe fills the exported fields, for a team of the given size.
func (an *Analysis) describe(teamSize int) {
	workers := cmp.Or(an.opts.Workers, teamSize)
	an.Kind, an.Ordering = an.fronts.Kind, an.fronts.Ordering
	an.serial, an.Cost = an.fronts.Cost, an.fronts.Cost.On(workers)
	if an.scalars != nil {
		own := scalarCost(an.scalars, an.Kind)
		an.serial, an.Cost = an.serial.plus(own), an.Cost.plus(own)
		if an.Kind == Cholesky && an.scalars.Tally().Negative > 0 {
			an.Kind = LDL
		}
	}
	if an.orderedSeconds == 0 {
		an.orderedSeconds = an.serial.RefactorSeconds
	}
}

// freshSeconds is the time of an analysis and a factorization, on one worker.
func (an *Analysis) freshSeconds() float64 {
	// Ordering mispredicts about this many branches for each entry of the matrix.
	const branches = 12
	return an.serial.FactorSeconds + branches*branchSeconds*float64(len(an.pattern.col))
}

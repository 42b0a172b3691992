package direct

import (
	"context"
	"errors"
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
)

// New entries, or new scalar pivots, keep the order unless they make the factors this much dearer.
// New values keep the matching unless delayed pivots make the factors this much larger.
const maxSlowdown, maxSwelling = 1.5, 2

// errUnfit says that a matrix needs a new analysis.
var errUnfit = errors.New("the analysis does not fit the matrix")

// refactorAll computes all the factors, under a new analysis if the present one does not fit a.
func (f *Factors) refactorAll(ctx context.Context, a *paged.Matrix) (Reuse, error) {
	if f.fallback.waited > f.fallback.patience {
		return f.reorder(ctx, a)
	}
	limit := f.analysis.swollenLimit(f.Cost())
	f.forget()
	level, err := Refactored, errUnfit
	switch {
	case a.Len() != f.analysis.n:
	case f.scalars != nil:
		level, err = f.replayScalars(ctx, a)
	default:
		level, err = f.fitFronts(ctx, a)
	}
	if level != Refactored {
		limit = f.analysis.opts.MemoryLimit
	}
	if err == nil {
		err = f.factorFronts(ctx, a, limit)
	}
	if errors.Is(err, errUnfit) || errors.Is(err, ErrTooLarge) {
		return f.reorder(ctx, a)
	}
	if err == nil && f.doubtful() {
		return f.fallBack(ctx, a)
	}
	if f.fallback.active && !f.Singular() {
		f.fallback.waited++
	}
	return Reuse{Level: level, Seconds: f.analysis.Cost.RefactorSeconds}, err
}

// swollenLimit returns the memory at which unsymmetric factors, which have had the given cost, are
// better ordered in another way.
func (an *Analysis) swollenLimit(known Cost) int64 {
	swollen := int64(maxSwelling * max(an.Cost.Bytes, known.Bytes))
	if limit := an.opts.MemoryLimit; an.Kind != LU || limit > 0 && limit < swollen {
		return limit
	}
	return swollen
}

// forget notes that the factors are those of no matrix.
func (f *Factors) forget() {
	f.factored, f.current, f.changedRows, f.deltas, f.carried = nil, nil, f.changedRows[:0], f.deltas[:0], 0
	f.correction.terms, f.digest = f.correction.terms[:0], digest{}
}

// doubtful reports whether an unsymmetric matrix seems singular after scalar pivots. Only the fronts
// on their own, with a matching and rook pivoting, can be trusted with its rank.
func (f *Factors) doubtful() bool {
	const nearlyNull = 1e-12
	return f.scalars != nil && f.analysis.Kind == LU && (f.Singular() || f.fronts.total.smallest < nearlyNull)
}

// replayScalars computes the scalar pivots of a, and its core.
func (f *Factors) replayScalars(ctx context.Context, a *paged.Matrix) (Level, error) {
	an := f.analysis
	if f.scalars == an.scalars {
		f.scalars, f.core = an.scalars.Copy(), nil
	}
	if !an.pattern.gather(f.scalars.Entries(), a) || an.Kind != LU && !an.pattern.mirrored(f.scalars.Entries()) && !symmetric(f.sharing(a), a) {
		return Reordered, errUnfit
	}
	rescaled := false
	next, err := f.scalars.Replay(ctx, func() [2][]float64 {
		if !rescaled {
			f.scale.equilibrate(f.sharing(a), a, an.Kind, nil)
		}
		rescaled = true
		return f.scale
	})
	switch {
	case err != nil:
		return Refactored, err
	case rescaled && !f.scale.moderate():
		return Reordered, errUnfit
	case next == f.scalars:
		if err := f.findCore(); err != nil {
			return Reordered, errUnfit // it has overflowed
		}
		f.watchScale(a, f.core)
		return Refactored, nil
	}
	repivoted := &Analysis{Kind: an.Kind, opts: an.opts, n: an.n, pattern: an.pattern, scalars: next, orderedSeconds: an.orderedSeconds}
	repivoted.opts.MaxFlops = 0
	if _, err := repivoted.withCore(ctx, f.sharing(a), f.team.Size()); err != nil {
		return Reanalyzed, err
	}
	if repivoted.serial.RefactorSeconds > maxSlowdown*an.orderedSeconds {
		return Reordered, errUnfit
	}
	f.adopt(repivoted)
	if err := f.findCore(); err != nil {
		return Reanalyzed, err
	}
	f.scaleFronts()
	return Reanalyzed, nil
}

func (f *Factors) findCore() (err error) {
	if f.core == nil {
		f.core, err = coreOf(f.scalars)
	}
	return err
}

// fitFronts makes the analysis and the scaling those of a, where there are no scalar pivots.
func (f *Factors) fitFronts(ctx context.Context, a *paged.Matrix) (Level, error) {
	an := f.analysis
	val, same := an.pattern.values(a)
	// The short cuts run on one worker, and beyond the cache they save nothing over passes that all share.
	large := an.Kind != LU && a.Entries() > cachedEntries
	mirrored := an.Kind == LU || same && !large && an.pattern.mirrored(val)
	if !mirrored && !symmetric(f.sharing(a), a) {
		return Reordered, errUnfit
	}
	if same || an.fronts.covers(f.sharing(a), a, nil) {
		if large {
			f.rescale(a)
		} else {
			f.watchScale(a, a)
		}
		return Refactored, nil
	}
	whole, err := a.CSR()
	if err != nil {
		return Reanalyzed, err
	}
	next := &Analysis{opts: an.opts, n: an.n, pattern: newPattern(whole), orderedSeconds: an.orderedSeconds}
	if next.fronts, err = an.fronts.reanalyze(ctx, f.team, a); err != nil {
		return Reanalyzed, err
	}
	next.describe(f.team.Size())
	if next.serial.RefactorSeconds > maxSlowdown*an.orderedSeconds {
		return Reordered, errUnfit
	}
	f.adopt(next)
	f.rescale(a)
	return Reanalyzed, nil
}

// sharing returns the team, if a pass over a is worth sharing.
func (f *Factors) sharing(a *paged.Matrix) *par.Team {
	if a.Entries() < minSharedEntries {
		return nil
	}
	return f.team
}

// watchScale equilibrates a again if the scaling no longer serves the matrix that the fronts take.
func (f *Factors) watchScale(a, taken *paged.Matrix) {
	if f.scale[lower] == nil || taken.Len() > 0 && f.drift.exceeded(taken, &f.fronts.scale, f.analysis.Kind) {
		f.rescale(a)
		f.drift.sizes = measure(f.drift.sizes, taken, &f.fronts.scale, f.analysis.Kind)
	}
}

// rescale equilibrates a, and then the matrix that the fronts take.
func (f *Factors) rescale(a *paged.Matrix) {
	matching := f.fronts.analysis.matching
	if f.scalars != nil {
		matching = nil // it is that of the core
	}
	f.scale.equilibrate(f.sharing(a), a, f.analysis.Kind, matching)
	f.scaleFronts()
}

// scaleFronts gives the fronts their scaling. A symmetric core keeps that of the whole matrix, since
// its own would hide its null pivots. An unsymmetric one needs its own, to suit its matching.
func (f *Factors) scaleFronts() {
	f.drift.sizes = f.drift.sizes[:0]
	if f.scalars == nil {
		f.fronts.scale = f.scale
		return
	}
	if f.analysis.Kind == LU {
		f.fronts.scale.equilibrate(nil, f.core, LU, f.fronts.analysis.matching)
		return
	}
	for side, whole := range f.scale {
		lines := f.scalars.CoreLines(side)
		f.fronts.scale[side] = hugepage.Resize(f.fronts.scale[side], len(lines))
		for k, i := range lines {
			f.fronts.scale[side][k] = whole[i]
		}
	}
}

// A fallback leaves a matrix to the fronts where scalar pivots have failed. Since values may only be
// passing through a singularity, it ends after some regular matrices, and lasts longer each time.
type fallback struct {
	active           bool
	waited, patience int
}

func (f *Factors) fallBack(ctx context.Context, a *paged.Matrix) (Reuse, error) {
	f.fallback = fallback{active: true, patience: 4*f.fallback.patience + 4}
	return f.reorder(ctx, a)
}

// reorder factorizes a under a new analysis.
func (f *Factors) reorder(ctx context.Context, a *paged.Matrix) (Reuse, error) {
	if f.fallback.waited > f.fallback.patience {
		f.fallback.active, f.fallback.waited = false, 0
	}
	opts := f.analysis.opts
	opts.Kind, opts.MaxFlops = Detect, 0 // that bound served the choice of these factors, which is made
	opts.FrontsOnly = f.frontsOnly || f.fallback.active
	f.forget()
	f.adopt(f.analysis) // frees the memory of the fronts
	an, err := Analyze(ctx, f.team, a, opts)
	if err != nil {
		return Reuse{}, err
	}
	an.used.Store(true)
	return f.start(ctx, an, a)
}

// start factorizes the matrix that an analysis was made for.
func (f *Factors) start(ctx context.Context, an *Analysis, a *paged.Matrix) (Reuse, error) {
	f.adopt(an)
	f.scale, an.scale = an.scale, scaling{}
	if an.scalars == nil {
		f.rescale(a)
	} else {
		if err := f.findCore(); err != nil {
			return Reuse{}, err
		}
		f.scaleFronts()
	}
	limit := an.opts.MemoryLimit
	if an.scalars != nil {
		limit = an.swollenLimit(an.Cost)
	}
	err := f.factorFronts(ctx, a, limit)
	if err == nil && f.doubtful() || errors.Is(err, ErrTooLarge) && limit != an.opts.MemoryLimit {
		return f.fallBack(ctx, a)
	}
	return Reuse{Level: Reordered, Seconds: an.freshSeconds()}, err
}

// adopt gives up the factors for those of an analysis, which have yet to be computed.
func (f *Factors) adopt(an *Analysis) {
	f.analysis, f.scalars, f.core = an, an.scalars, nil
	f.fronts = fronts{analysis: an.fronts, opts: f.fronts.opts, kernels: f.fronts.kernels, earlier: an.n - an.fronts.n}
	f.drift.sizes = f.drift.sizes[:0]
}

// factorFronts is the last step of factorizing a.
func (f *Factors) factorFronts(ctx context.Context, a *paged.Matrix, memoryLimit int64) error {
	taken := a
	if f.scalars != nil {
		taken = f.core
	}
	if err := f.fronts.factorize(ctx, f.team, taken, nil, memoryLimit); err != nil {
		return err
	}
	if f.scalars != nil && f.analysis.Kind == LU {
		f.remeasurePivots()
	}
	f.factored, f.current = a, a
	return nil
}

// remeasurePivots gives the range of an unsymmetric core's pivots in the scaling of the whole matrix.
func (f *Factors) remeasurePivots() {
	t := &f.fronts.total
	t.smallest, t.largest = math.Inf(1), 0
	for s := range f.fronts.panels {
		p := &f.fronts.panels[s]
		for j := range int(p.pivots) {
			size := math.Abs(p.val[trapezoid(int(p.height), j)])
			for sd := range side(2) {
				line := f.fronts.analysis.at[sd][p.indices(sd)[j]]
				size *= f.scale[sd][f.scalars.CoreLines(int(sd))[line]] / f.fronts.scale[sd][line]
			}
			t.smallest, t.largest = min(t.smallest, size), max(t.largest, size)
		}
	}
}

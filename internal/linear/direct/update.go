package direct

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"github.com/asolve/asolve/internal/base/paged"
)

// Level says how much an update had to redo.
type Level int

// The levels, from the least to the most.
const (
	Kept       Level = iota // the matrix has not changed
	Corrected               // the factors stay, with a correction of low rank
	Partial                 // the panels between the changed columns and the root are new
	Refactored              // all values are new
	Reanalyzed              // the pattern of the factors is new too: new entries keep the order, and a bad pivot those before it
	Reordered               // everything is new
)

func (l Level) String() string {
	return [...]string{"kept", "corrected", "partial", "refactored", "reanalyzed", "reordered"}[l]
}

// Reuse is what an update did.
type Reuse struct {
	Level   Level
	Rank    int     // of the correction that is now in use
	Seconds float64 // predicted, as in [Cost]
}

// Update makes the factors those of a, at the least cost. If c is not the change from their
// present matrix, Update finds that change itself. It fails as [Analysis.Factor] does; the
// factors are then of no use until a later update succeeds.
//
// From the level Partial on, the factors keep no earlier matrix.
func (f *Factors) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	return f.update(ctx, a, c, true)
}

// Refactor is [Factors.Update] without a correction. It is the remedy if one loses too many digits.
func (f *Factors) Refactor(ctx context.Context, a *paged.Matrix) (Reuse, error) {
	return f.update(ctx, a, paged.Change{}, false)
}

func (f *Factors) update(ctx context.Context, a *paged.Matrix, c paged.Change, mayCorrect bool) (Reuse, error) {
	// With this share of the work outdated, little is left to save.
	const maxWorkShare = 0.85
	if a == f.current && (mayCorrect || f.correction.rank() == 0) {
		return Reuse{Level: Kept, Rank: f.correction.rank()}, nil
	}
	candidates, few := f.rowsThatMayDiffer(a, c)
	if !few {
		return f.refactorAll(ctx, a)
	}
	an := f.analysis
	rows, deltas, newEntries := f.differences(a, candidates)
	if len(deltas) == 0 {
		level := Kept
		if f.correction.rank() > 0 {
			level = Corrected
		}
		f.current, f.changedRows, f.deltas, f.correction.terms = a, f.changedRows[:0], f.deltas[:0], f.correction.terms[:0]
		return Reuse{Level: level}, nil
	}
	outdated, partial := f.partialWork(deltas)
	budget := min(partial, an.serial.RefactorSeconds)
	if newEntries {
		budget = an.freshSeconds()
	}
	if mayCorrect {
		if reuse, ok := f.tryCorrection(deltas, budget); ok {
			f.current, f.spareRows, f.spareDeltas, f.changedRows, f.deltas = a, f.changedRows, f.deltas, rows, deltas
			return reuse, nil
		}
	}
	if partial > maxWorkShare*an.serial.RefactorSeconds || !f.scale.suits(a, rows) || !an.fronts.covers(f.team, a, rows) ||
		an.Kind != LU && slices.ContainsFunc(deltas, func(d delta) bool { return !mirrored(a, int(d.Row), int(d.Col)) }) {
		return f.refactorAll(ctx, a)
	}
	f.forget()
	if err := f.fronts.factorize(ctx, f.team, a, f.fronts.markOutdated(outdated), an.opts.MemoryLimit); err != nil {
		return Reuse{}, err
	}
	f.factored, f.current = a, a
	return Reuse{Level: Partial, Seconds: partial * an.Cost.RefactorSeconds / an.serial.RefactorSeconds}, nil
}

// rowsThatMayDiffer returns, in increasing order, rows outside which a is the factorized matrix,
// if they are so few that less than a refactorization may serve.
func (f *Factors) rowsThatMayDiffer(a *paged.Matrix, c paged.Change) (rows []int32, few bool) {
	// A changed row takes some hundred branches to compare and to solve for.
	const rowSeconds, fewest, maxShare = 100 * branchSeconds, 16, 20
	n := f.analysis.n
	most := min(max(maxRank, n/maxShare), max(fewest, int(f.analysis.serial.RefactorSeconds/rowSeconds)), n/2)
	switch {
	case f.factored == nil || a.Len() != n:
		return nil, false
	case a == f.current:
		return f.changedRows, true
	case a.Base() != f.factored.Base():
		return f.compareRows(a, most)
	case c.Old != f.current:
		c, _ = a.Since(f.factored)
		return c.Rows, len(c.Rows) <= most
	case len(c.Rows) > most:
		return nil, false
	}
	rows = append(append(f.candidates[:0], f.changedRows...), c.Rows...)
	slices.Sort(rows)
	f.candidates = slices.Compact(rows)
	return f.candidates, len(f.candidates) <= most+len(c.Rows)
}

// compareRows finds the rows in which a differs from the factorized matrix, unless they exceed a count.
func (f *Factors) compareRows(a *paged.Matrix, most int) (rows []int32, few bool) {
	_, _, val := a.Base().Raw()
	_, _, old := f.factored.Base().Raw()
	if unsafe.SliceData(val) == unsafe.SliceData(old) {
		return nil, false // the old values have been overwritten
	}
	f.candidates = f.candidates[:0]
	for i := 0; i < a.Len() && len(f.candidates) <= most; i++ {
		if !a.SameRow(f.factored, i) {
			f.candidates = append(f.candidates, int32(i))
		}
		// If nearly all of the first rows differ, it is not worth looking for an end to that.
		if sample := 32; i == sample && len(f.candidates) > sample/2 && !a.SameRow(f.factored, a.Len()/2) && !a.SameRow(f.factored, a.Len()-1) {
			return nil, false
		}
	}
	return f.candidates, len(f.candidates) <= most
}

// differences lists what must be added to the factorized matrix to give a, and in which of the
// candidate rows. A change that was made and undone leaves only rounding, and is left out.
func (f *Factors) differences(a *paged.Matrix, candidates []int32) (rows []int32, deltas []delta, newEntries bool) {
	rows, deltas = f.spareRows[:0], f.spareDeltas[:0]
	for _, i := range candidates {
		count := len(deltas)
		a.Differences(f.factored, int(i), func(j int32, before, after float64) {
			if math.Abs(after-before) > negligible*math.Abs(before) {
				deltas, newEntries = append(deltas, delta{i, j, after - before}), newEntries || before == 0
			}
		})
		if len(deltas) > count {
			rows = append(rows, i)
		}
	}
	f.spareRows, f.spareDeltas = rows, deltas
	return rows, deltas, newEntries
}

// partialWork returns the supernodes that a change outdates, and the time to recompute them on one
// worker. That is infinite if there are scalar pivots, which are replayed all together.
func (f *Factors) partialWork(deltas []delta) (outdated []int32, seconds float64) {
	// Recovering the contributions of their children adds about a third, and every supernode gets a glance.
	const recovery, glanceSeconds = 1.3, 3 * branchSeconds
	if f.scalars != nil {
		return nil, math.Inf(1)
	}
	an, owners := f.fronts.analysis, f.permutation[:0]
	for _, d := range deltas {
		owners = append(owners, min(an.position[lower][d.Row], an.position[upper][d.Col]))
	}
	f.permutation = owners
	f.outdated = append(f.outdated[:0], f.findReach(owners)...)
	columns, entries, flops := 0, 0, 0.0
	for _, s := range f.outdated {
		sn := &an.supernodes[s]
		columns, entries = columns+int(sn.width), entries+sn.entries()
		flops += eliminationFlops(int(sn.height), int(sn.width))
	}
	return f.outdated, recovery*newCost(float64(columns), float64(entries), flops, 0, an.Kind).RefactorSeconds + glanceSeconds*float64(len(an.supernodes))
}

// tryCorrection serves a change by a correction, if that is accurate and takes less than the given
// time. Terms that stay cost something in every update and solve; once that has added up to the
// time of new factors, those are the better buy.
func (f *Factors) tryCorrection(deltas []delta, budget float64) (Reuse, bool) {
	const (
		// leastPivot leaves at least half the digits, so that one step of refinement restores all.
		leastPivot = 1e-7
		// termSeconds is for the bookkeeping of a term.
		termSeconds = 100 * branchSeconds
		// minBudget is a time that is not worth saving.
		minBudget = 5e-6
	)
	if f.Singular() || len(deltas) > 16*maxRank {
		return Reuse{}, false // a correction cannot tell whether the null vectors stay
	}
	if !f.propose(deltas) {
		return Reuse{}, false
	}
	terms := f.proposal.terms
	k := float64(len(terms))
	fresh, kept := 0.0, cycleSeconds*k*k*k/2 // the capacitance matrix is factorized by scalar code
	for i := range terms {
		if t := &terms[i]; t.previous != none {
			kept += termSeconds + indexedSeconds*float64(4*len(f.correction.terms[t.previous].solved[lower].raw))
		} else {
			pivots, entries := f.pathSize(t.vectors[lower].at)
			fresh += termSeconds + (branchSeconds+2*k*indexedSeconds)*float64(pivots) + 8*byteSeconds*float64(entries)/2
		}
	}
	if f.carried+kept+fresh > max(budget, minBudget) || !f.correct(leastPivot) {
		return Reuse{}, false
	}
	if slices.ContainsFunc(terms, func(t term) bool { return t.previous != none }) {
		f.carried += kept
	}
	return Reuse{Level: Corrected, Rank: len(terms), Seconds: kept + fresh}, true
}

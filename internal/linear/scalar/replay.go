package scalar

import (
	"context"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/column"
)

// Copy returns factors with the same pivots and memory of their own, as a replay needs.
func (f *Factors) Copy() *Factors {
	c := &Factors{plan: f.plan, weights: hugepage.Make[float64](f.Pivots()), core: hugepage.Make[float64](len(f.core))}
	c.numbers.Slots = hugepage.Make[float64](f.slots)
	for side := range f.sides() {
		size := len(f.program.Triangles[side].Index)
		c.numbers.Values[side], c.numbers.Limits[side] = hugepage.Make[float64](size), hugepage.Make[float64](size)
	}
	if f.program.Symmetric {
		c.numbers.Values[byColumn], c.numbers.Limits[byColumn] = c.numbers.Values[byRow], c.numbers.Limits[byRow]
	}
	for _, at := range f.program.Triangles[byRow].Start[:f.Pivots()] {
		c.numbers.Limits[byRow][at] = math.NaN() // which no pivot keeps
	}
	return c
}

// Entries returns the place for the values of a matrix with the same pattern, in their own order.
func (f *Factors) Entries() []float64 { return f.numbers.Slots[:f.entries] }

// Replay factorizes the values in [Factors.Entries] with the same pivots, and returns f. If a pivot
// is no longer stable, it keeps those before it, chooses the others anew, and returns other factors.
// It fails only if ctx is cancelled.
//
// Testing a pivot takes the scaling of the new matrix, which costs more than the replay. So each
// entry of the factors has limits within which its last test still holds. scaling is called only
// if one is broken.
func (f *Factors) Replay(ctx context.Context, scaling func() Scaling) (*Factors, error) {
	clear(f.numbers.Slots[f.entries:])
	at, tested := f.kernels.Eliminate(&f.program, &f.numbers, column.Cursor{}), none
	for at.Pivot < f.Pivots() {
		if at.Pivot == tested || !f.test(at.Pivot, scaling()) {
			return f.resume(ctx, at, scaling())
		}
		tested = at.Pivot
		at = f.kernels.Eliminate(&f.program, &f.numbers, at)
	}
	f.gatherCore()
	return f, nil
}

// test reports whether pivot k is stable, and sets the limits of its entries.
func (f *Factors) test(k int, scale Scaling) bool {
	// A multiplier may grow to slack times its present size, or times 1 in the equilibrated matrix.
	// The pivot may shrink, or grow as much, so that one which cancels is always tested.
	const slack, shrinks = 32, 0x1p-10
	// The test is milder than that of a search, or values that hover about its bound would be
	// searched again and again.
	const margin = 100
	slots, l := f.numbers.Slots, &f.program.Triangles[byRow]
	d := math.Abs(slots[l.Slot[l.Start[k]]])
	var largest [2]float64
	for side := range f.sides() {
		t, limits := &f.program.Triangles[side], f.numbers.Limits[side]
		own, most := scale[side][f.pivot(side, k)], uint64(0)
		for e := t.Start[k] + 1; e < t.Start[k+1]; e++ {
			size, weight := math.Abs(slots[t.Slot[e]]), scale[side][t.Index[e]]
			most = max(most, magnitude(size*weight))
			limits[e] = slack * max(size/d, own/weight)
		}
		largest[side], largest[1] = math.Float64frombits(most), math.Float64frombits(most)
	}
	f.weights[k] = scale[byRow][f.pivot(byRow, k)] * scale[byColumn][f.pivot(byColumn, k)]
	least := leastPivot / 8 / f.weights[k]
	f.numbers.Limits[byRow][l.Start[k]] = max(shrinks*d, least)
	return largest[byRow]*largest[byColumn] <= margin*maxGrowth*d && d >= least
}

// resume returns factors that have the pivots before a cursor, which have been applied to the slots.
func (f *Factors) resume(ctx context.Context, at column.Cursor, scale Scaling) (*Factors, error) {
	next := &Factors{plan: &plan{n: f.n, entries: f.entries, kernels: f.kernels}}
	next.weights = prefix(f.weights, at.Pivot)
	next.program.Symmetric = f.program.Symmetric
	next.program.Targets = prefix(f.program.Targets, at.Target)
	// Fill is numbered as it arises, so that of the later pivots comes last.
	count := f.entries
	if at.Target > 0 {
		count = max(count, int(slices.Max(next.program.Targets))+1)
	}
	next.numbers.Slots = prefix(f.numbers.Slots, count)
	rows, cols := slices.Repeat([]int32{none}, count), make([]int32, count)
	note := func(i, j, slot int32) {
		if f.program.Symmetric && j > i {
			i, j = j, i
		}
		if int(slot) < count {
			rows[slot], cols[slot] = i, j
		}
	}
	for side := range f.sides() {
		t := &f.program.Triangles[side]
		kept := int(t.Start[at.Pivot])
		next.program.Triangles[side] = column.Triangle{Start: prefix(t.Start, at.Pivot+1), Index: prefix(t.Index, kept), Slot: prefix(t.Slot, kept)}
		next.numbers.Values[side] = prefix(f.numbers.Values[side], kept)
		for k := at.Pivot; k < f.Pivots(); k++ {
			var place [2]int32
			place[1-side] = f.pivot(1-side, k)
			for e := t.Start[k]; e < t.Start[k+1]; e++ {
				place[side] = t.Index[e]
				note(place[byRow], place[byColumn], t.Slot[e])
			}
		}
	}
	for k, i := range f.coreLines[byRow] {
		for e := f.coreStart[k]; e < f.coreStart[k+1]; e++ {
			note(i, f.coreLines[byColumn][f.coreCol[e]], f.coreSlot[e])
		}
	}
	return next, searches.Get().(*search).run(ctx, next, rows, cols, scale)
}

// prefix returns a copy of the first elements of s, with room for as many as s has.
func prefix[T any](s []T, length int) []T {
	return append(hugepage.Make[T](len(s) + len(s)/8)[:0], s[:length]...)
}

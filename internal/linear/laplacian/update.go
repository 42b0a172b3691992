package laplacian

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
)

// An Update says what was done to follow a change.
type Update struct {
	Rebuilt bool
	// Entries is how many entries and pivots of the factors were recomputed.
	Entries int
}

// wear records how far patches have taken the factors from new ones. The first two counts
// bound the rank of an error, and so the iterations that it adds.
type wear struct {
	misfits  int  // changes for which the factors have no place
	drifted  int  // links whose weights are far from those by which partners were drawn
	patched  int  // entries of sampled factors that have been recomputed
	reshaped bool // the pattern is not the one that was ordered
	broken   bool // an update stopped part of the way
}

// Beyond these, new factors cost less than the patch or its extra iterations (BenchmarkUpdate).
const (
	maxPatchedShare = 1.0 / 32 // of the rows, besides fewRows
	fewRows         = 64
	maxMisfits      = 4
	maxDrifted      = 256
	driftFactor     = 3
)

// A sampled link is a rough guess, so a change by less than this share is not passed on.
// Lest such errors add up, new factors are made once patches have recomputed the old ones
// maxTurnover times over.
const negligible, maxTurnover = 1e-2, 32

// Update brings the factors up to date with a, which must be symmetric. A small change keeps
// their pattern and random choices, and recomputes only the columns that it reaches. If c.Old
// is nil any entry may differ. After an error, Apply must wait for an Update that succeeds.
func (f *Factors) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Update, error) {
	known := c.Old != nil
	if known && c.Old != f.a {
		c, known = a.Since(f.a)
	}
	w := &f.wear
	w.reshaped = w.reshaped || c.Pattern || !known
	if known && !w.broken && len(c.Rows) <= fewRows+int(maxPatchedShare*float64(a.Len())) {
		w.broken = true
		entries, err := f.patch(ctx, a, c.Rows)
		if err != nil {
			return Update{}, err
		}
		w.broken = false
		if f.core == Sampled {
			w.patched += entries
		}
		if w.misfits <= maxMisfits && w.drifted <= maxDrifted && w.patched <= maxTurnover*(f.Entries()+a.Len()) {
			return Update{Entries: entries}, nil
		}
	}
	err := f.build(ctx, a, w.reshaped)
	return Update{Rebuilt: true, Entries: f.Entries() + a.Len()}, err
}

// patch passes the changes of some rows on as pending links, and then recomputes the columns
// that have any, in the order of elimination. Each passes on the changes to its clique.
func (f *Factors) patch(ctx context.Context, a *paged.Matrix, rows []int32) (entries int, err error) {
	if f.stale == nil {
		f.stale = make([]uint64, len(f.pivots)/64+1)
	}
	p := patcher{eliminator: eliminator{Factors: f}}
	old := f.a
	f.a = a
	for _, i := range rows {
		p.readChanges(old, i)
	}
	for word := range f.stale {
		if f.stale[word] != 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		for f.stale[word] != 0 {
			k := word*64 + bits.TrailingZeros64(f.stale[word])
			p.recompute(k)
			f.stale[word] &^= 1 << (k % 64)
			entries += 1 + f.start[k+1] - f.start[k]
		}
	}
	for _, v := range p.changedCore {
		f.invert(v)
	}
	f.invertConstant()
	return entries + len(p.changedCore), nil
}

// A patcher is the scratch space of a patch.
type patcher struct {
	eliminator
	changedCore []int32
	changes     []link
	before      []float64 // what the column passed on to others
}

// touch notes that something has been added to v.
func (p *patcher) touch(v int32) {
	if k := p.position[v]; p.inCore(v) {
		p.changedCore = append(p.changedCore, v)
	} else {
		p.stale[k/64] |= 1 << (k % 64)
	}
}

// differs reports whether two weights differ by more than rounding.
func differs(before, after float64) bool { return math.Abs(after-before) > 16*rounding*before }

func (p *patcher) changeGround(v int32, before, after float64) {
	if differs(before, after) {
		p.addGround(v, after-before)
		p.touch(v)
	}
}

func (p *patcher) changeLink(a, b end, before, after float64) {
	if differs(before, after) {
		p.addLink(a, b, after-before)
		p.touch(a.vertex())
		p.touch(b.vertex())
	}
}

// readChanges passes on how row i differs from the old one.
func (p *patcher) readChanges(old *paged.Matrix, i int32) {
	r := p.reading
	p.touch(i)
	p.changeGround(i, r.ground(old, int(i)), r.ground(p.a, int(i)))
	if !r.lumped && !r.dominant(p.a, int(i)) {
		p.wear.misfits++
	}
	p.a.Differences(old, int(i), func(j int32, oldValue, value float64) {
		if j <= i {
			return
		}
		oldEnd, before := r.link(j, oldValue)
		newEnd, after := r.link(j, value)
		if oldEnd == newEnd {
			p.changeLink(end(i)<<1, newEnd, before, after)
		} else {
			p.changeLink(end(i)<<1, oldEnd, before, 0)
			p.changeLink(end(i)<<1, newEnd, 0, after)
		}
		if p.core == Sampled {
			_, sampled := r.link(j, p.built.At(int(i), int(j)))
			p.wear.drifted += drifted(sampled, after) - drifted(sampled, before)
		}
	})
}

// drifted is 1 if a weight is far from the one that was sampled, and otherwise 0.
func drifted(sampled, weight float64) int {
	if max(sampled, weight) > driftFactor*min(sampled, weight) {
		return 1
	}
	return 0
}

// recompute applies the pending changes to column k.
func (p *patcher) recompute(k int) {
	v, first := p.pivots[k], p.start[k]
	ends := p.ends[first:p.start[k+1]]
	p.changes = p.pending.take(v, p.changes[:0])
	if len(p.changes) == 0 {
		p.invert(v) // a zero pivot follows the diagonal
		return
	}
	p.links, p.before = p.links[:0], p.before[:0]
	for at, e := range ends {
		p.links = append(p.links, link{math.Abs(p.share[first+at]) * p.total[v], e})
		p.before = append(p.before, math.Abs(p.share[first+at])*p.ground[v])
	}
	p.setColumn(v, first)
	p.clique(first, func(_, _ end, weight float64) { p.before = append(p.before, weight) })

	for _, change := range p.changes {
		if change.end.vertex() == v {
			p.ground[v] = plus(p.ground[v], change.weight)
		} else if at := slices.Index(ends, change.end); at >= 0 {
			p.links[at].weight = plus(p.links[at].weight, change.weight)
		} else {
			p.wear.misfits++
		}
	}
	p.setColumn(v, first)
	p.invert(v)
	for at, e := range ends {
		p.changeGround(e.vertex(), p.before[at], math.Abs(p.share[first+at])*p.ground[v])
	}
	next := len(ends)
	p.clique(first, func(a, b end, weight float64) {
		if before := p.before[next]; len(ends) <= maxExact || math.Abs(weight-before) > negligible*before {
			p.changeLink(a, b, before, weight)
		}
		next++
	})
}

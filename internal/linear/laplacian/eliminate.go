package laplacian

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/order"
)

const (
	// maxExact is the most neighbours whose clique is kept whole. Up to three, it has no
	// more links than it replaces.
	maxExact = 3
	// checkEvery is how many vertices pass between looks at the context.
	checkEvery = 1024
	// fetchBatch is how many pivots are brought into the cache at a time.
	fetchBatch = 64
)

// choosePivots puts the trees and chains first. If the core is eliminated too, its vertices
// follow by a degree that is blurred at random: neighbours in a row would pass their links on
// from one to the next. Those of like degree keep their order, and so their locality.
func (f *Factors) choosePivots() {
	n := f.a.Len()
	peeled, degree := order.Peel(f.team, n, func(i int) []int32 {
		cols, _ := f.a.Row(i)
		return cols
	})
	f.pivots = peeled
	if f.core == Sampled {
		// A blur of 1 takes a tenth more iterations in BenchmarkSolve, and one of 0.15 no fewer.
		const blur, classShift = 0.3, 19 // 16 classes for each doubling of the degree
		random := rand.NewPCG(1, 1)
		next := make([]int, 34<<(23-classShift))
		for v, d := range degree {
			if d >= 0 {
				blurred := float32(d+1) * float32(1+float64(blur*uniform(random)))
				degree[v] = int32(math.Float32bits(blurred)-math.Float32bits(1)) >> classShift
				next[degree[v]]++
			}
		}
		at := len(peeled)
		for class, count := range next {
			next[class], at = at, at+count
		}
		f.pivots = slices.Grow(peeled, n-len(peeled))[:n]
		for v, class := range degree {
			if class >= 0 {
				f.pivots[next[class]] = int32(v)
				next[class]++
			}
		}
	}
	f.position = degree
	for v := range f.position {
		f.position[v] = int32(len(f.pivots))
	}
	for k, v := range f.pivots {
		f.position[v] = int32(k)
	}
}

func uniform(random *rand.PCG) float64 { return float64(random.Uint64()>>11) * 0x1p-53 }

// build factors a, in a new order of elimination if asked.
func (f *Factors) build(ctx context.Context, a *paged.Matrix, reorder bool) error {
	n := a.Len()
	f.a, f.built, f.reading, f.wear = a, a, readingOf(f.team, a), wear{broken: true, reshaped: f.wear.reshaped && !reorder}
	f.stale = nil
	if reorder {
		f.choosePivots()
	}
	f.ground, f.total, f.inverse = hugepage.Resize(f.ground, n), hugepage.Resize(f.total, n), hugepage.Resize(f.inverse, n)
	f.pending = pendingLinks{first: hugepage.Make[int32](n)}
	f.readRows()
	room := 2 * len(f.pivots)
	if f.core == Sampled {
		room = 3 * a.Entries() / 2
	}
	f.start = hugepage.Resize(f.start, len(f.pivots)+1)[:1] // its first element is always 0
	f.ends, f.share, f.partner = hugepage.Resize(f.ends, room)[:0], hugepage.Resize(f.share, room)[:0], hugepage.Resize(f.partner, room)[:0]
	e := eliminator{Factors: f, slot: hugepage.Make[int32](n), random: rand.NewPCG(2, 2)}
	for k, v := range f.pivots {
		if k%checkEvery == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if k%fetchBatch == 0 {
			f.fetch(f.pivots[k:min(k+fetchBatch, len(f.pivots))])
		}
		e.eliminate(v)
	}
	f.pending.release()
	f.team.Ranges(n, grain, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			f.invert(int32(v))
		}
	})
	f.invertConstant()
	f.wear.broken = false
	return ctx.Err()
}

// fetch brings what the elimination of some vertices reads into the cache. The loads of these
// loops overlap, whereas elimination waits for each. The result keeps the compiler from dropping them.
//
//go:noinline
//nolint:unparam // as said
func (f *Factors) fetch(vertices []int32) (sum float64) {
	for _, v := range vertices {
		sum += f.ground[v] + f.total[v] + float64(f.pending.first[v]+f.position[v])
		if cols, vals := f.a.Row(int(v)); len(cols) > 0 {
			sum += vals[0] + float64(cols[0])
		}
	}
	return sum
}

func (f *Factors) inCore(v int32) bool { return int(f.position[v]) == len(f.pivots) }

// readRows sets the grounds of the matrix, and adds up the links within the core.
func (f *Factors) readRows() {
	n := f.a.Len()
	energies := make([]float64, (n+grain-1)/grain)
	f.team.Ranges(n, grain, func(_, lo, hi int) {
		sum := 0.0
		for v := lo; v < hi; v++ {
			f.ground[v], f.total[v] = f.reading.ground(f.a, v), 0
			if f.inCore(int32(v)) {
				links, energy := f.coreLinks(f.a, int32(v))
				f.total[v] = f.ground[v] + links
				sum += f.ground[v] + energy
			}
		}
		energies[lo/grain] = sum
	})
	f.constantEnergy = 0
	for _, energy := range energies {
		f.constantEnergy += energy
	}
}

// coreLinks returns the weight of the links of a from v to the core, and v's half of
// their energy in the constant vector.
func (f *Factors) coreLinks(a *paged.Matrix, v int32) (links, energy float64) {
	cols, vals := a.Row(int(v))
	for k, j := range cols {
		if j != v && f.inCore(j) {
			e, weight := f.reading.link(j, vals[k])
			links += weight
			energy += 2 * weight * float64(e&1)
		}
	}
	return links, energy
}

// invert sets the inverse of a pivot. The last pivot of a component without any ground is
// zero. Its vertex is grounded by its own diagonal, which leaves consistent systems as they are.
func (f *Factors) invert(v int32) {
	pivot := f.total[v]
	if math.IsInf(1/pivot, 0) {
		pivot = math.Abs(f.a.At(int(v), int(v)))
		if math.IsInf(1/pivot, 0) {
			pivot = 1
		}
	}
	f.inverse[v] = f.reading.sign / pivot
}

func (f *Factors) invertConstant() {
	f.constantInverse = f.reading.sign / f.constantEnergy
	if math.IsInf(f.constantInverse, 0) {
		f.constantInverse = 0
	}
}

// An eliminator is the scratch space of elimination.
type eliminator struct {
	*Factors
	links  []link    // of the pivot
	slot   []int32   // by vertex, where in links it may be
	after  []float64 // the weight of the links after each one
	random *rand.PCG
}

func (e *eliminator) eliminate(v int32) {
	links := e.links[:0]
	cols, vals := e.a.Row(int(v))
	for k, j := range cols {
		if e.position[j] > e.position[v] {
			far, weight := e.reading.link(j, vals[k])
			links = append(links, link{weight, far})
		}
	}
	links = e.merge(e.pending.take(v, links))
	sortByWeight(links)
	e.links = links
	first := len(e.ends)
	for _, l := range links {
		e.ends, e.share, e.partner = append(e.ends, l.end), append(e.share, 0), append(e.partner, 0)
	}
	e.start = append(e.start, len(e.ends))
	e.setColumn(v, first)
	if len(links) > maxExact {
		e.sample(e.partner[first:])
	}
	for k, l := range links {
		e.addGround(l.end.vertex(), math.Abs(e.share[first+k])*e.ground[v])
	}
	e.clique(first, e.addLink)
}

// merge adds up the links that have the same end. It may miss some if links of both signs
// lead to one vertex, which does no harm.
func (e *eliminator) merge(links []link) []link {
	merged := links[:0]
	for _, l := range links {
		slot := &e.slot[l.end.vertex()]
		if int(*slot) < len(merged) && merged[*slot].end == l.end {
			merged[*slot].weight += l.weight
		} else {
			*slot, merged = int32(len(merged)), append(merged, l)
		}
	}
	return merged
}

func sortByWeight(links []link) {
	const maxInsertion = 32
	if len(links) > maxInsertion {
		slices.SortFunc(links, func(a, b link) int { return cmp.Compare(a.weight, b.weight) })
		return
	}
	for k, l := range links {
		for ; k > 0 && links[k-1].weight > l.weight; k-- {
			links[k] = links[k-1]
		}
		links[k] = l
	}
}

// setColumn stores the pivot of v and its column, which begins at the given entry.
func (e *eliminator) setColumn(v int32, first int) {
	e.after = slices.Grow(e.after[:0], len(e.links))[:len(e.links)]
	sum := 0.0
	for k, l := range slices.Backward(e.links) {
		e.after[k], sum = sum, sum+l.weight
	}
	e.total[v] = sum + e.ground[v]
	for k, l := range e.links {
		e.share[first+k] = l.end.signed(l.weight / max(e.total[v], math.SmallestNonzeroFloat64))
	}
}

// sample gives each link but the last a partner among the later ones, with a probability
// in proportion to its weight. The draws step by the golden ratio from one random number,
// which spreads the partners evenly and saves up to a tenth of the iterations.
func (e *eliminator) sample(partner []int32) {
	last := len(e.links) - 1
	u := uniform(e.random)
	for k := range last {
		u += 0.6180339887498949
		if u >= 1 {
			u--
		}
		beyond := u * e.after[k]
		lo, hi := k+1, last
		for lo < hi {
			if middle := (lo + hi) / 2; e.after[middle] > beyond {
				lo = middle + 1
			} else {
				hi = middle
			}
		}
		partner[k] = int32(lo)
	}
}

// clique calls visit for each link that stands for the clique of the latest column.
func (e *eliminator) clique(first int, visit func(a, b end, weight float64)) {
	links, share := e.links, e.share[first:]
	for k := range len(links) - 1 {
		if len(links) > maxExact {
			partner, weight := links[e.partner[first+k]], math.Abs(share[k])*e.after[k]
			if partner.weight == 0 {
				weight = 0 // a patch has taken the partner away
			}
			visit(links[k].end, partner.end, weight)
			continue
		}
		for _, later := range links[k+1:] {
			visit(links[k].end, later.end, math.Abs(share[k])*later.weight)
		}
	}
}

// plus adds a change to a weight. A sum that is left over from rounding becomes 0.
func plus(weight, change float64) float64 {
	const leftOver = 1e-12
	if sum := weight + change; sum > leftOver*weight {
		return sum
	}
	return 0
}

func (f *Factors) addGround(v int32, weight float64) {
	switch {
	case f.core == Diagonal && f.inCore(v):
		f.total[v], f.constantEnergy = plus(f.total[v], weight), plus(f.constantEnergy, weight)
	case f.stale != nil:
		f.pending.add(v, end(v)<<1, weight) // a patch needs the old ground too
	default:
		f.ground[v] += weight
	}
}

// addLink joins two ends of the links of an eliminated vertex.
func (f *Factors) addLink(a, b end, weight float64) {
	v, w, opposite := a.vertex(), b.vertex(), (a^b)&1
	if f.position[w] < f.position[v] {
		v, w = w, v
	}
	switch {
	case v == w:
		f.addGround(v, 4*weight*float64(opposite))
	case f.inCore(v):
		f.total[v], f.total[w] = plus(f.total[v], weight), plus(f.total[w], weight)
		f.constantEnergy = plus(f.constantEnergy, 4*weight*float64(opposite))
	default:
		f.pending.add(v, end(w)<<1|opposite, weight)
	}
}

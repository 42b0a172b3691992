package order

import "github.com/asolve/asolve/internal/base/hugepage"

const (
	// gainBuckets is how many gains a refiner tells apart.
	gainBuckets = 256

	// These trade the time of refinement for the size of separators. In BenchmarkFillReducing
	// half as much effort adds about 2% to the flops, and more of it saves nothing.
	maxPasses      = 8
	leastProgress  = 0.005 // of the cost, for a pass to count as useful
	maxFutileMoves = 300
	maxSetback     = 0.1 // of the cost, within a pass
)

// A refiner improves cuts, and keeps its memory from one to the next. A move takes a vertex
// from the separator to one side, and pulls its neighbours on the far side in.
type refiner struct {
	*cut
	separator []int32
	gain      []int32 // by how much moving each vertex of the separator would shrink it
	history   []int32 // v for a vertex that left the separator, ^v for one pulled in

	// Moves wait in a stack for each gain, so that a pass works on one area at a time.
	// Gains only rise within a pass, so an outdated move comes up after the current one.
	moves []move
	top   [gainBuckets]int32 // indexes moves; 0 for an empty stack
	best  int32              // no later stack has moves
	shift uint               // scales gains to stacks
}

type move struct{ vertex, below int32 }

// refine shrinks the separator by passes that push it to one side and the other in turn,
// in the manner of Fiduccia and Mattheyses (1982): a pass accepts moves that make things
// worse, and is then undone back to its best point.
func (r *refiner) refine(c *cut) {
	r.cut, r.gain, r.separator = c, hugepage.Resize(r.gain, len(c.side)), r.separator[:0]
	r.shift = uint(bitsFor(int(c.g.total) / len(c.side) / 16))
	for v, side := range c.side {
		if side == between {
			r.separator = append(r.separator, int32(v))
		}
	}
	to := left
	if c.weight[right] < c.weight[left] {
		to = right
	}
	for pass, idle := 0, 0; pass < maxPasses && idle < 2; pass++ {
		before := c.cost()
		r.pass(to)
		idle++
		if c.cost() < before*(1-leastProgress) {
			idle = 0
		}
		to ^= 1
	}
}

func (r *refiner) pass(to uint8) {
	g, far := r.g, to^1
	r.moves, r.history, r.top, r.best = append(r.moves[:0], move{}), r.history[:0], [gainBuckets]int32{}, 0
	for _, v := range r.separator {
		gain := g.size[v]
		for _, w := range g.Neighbours(v) {
			gain -= g.size[w] & sideMask(r.side[w], far)
		}
		r.offer(v, gain)
	}
	best, kept := r.cost(), 0
	patience := min(3*len(r.separator), maxFutileMoves)
	for futile := 0; futile < patience; futile++ {
		v := r.take()
		if v == none || r.weight[to]+g.size[v] > r.maxSide() {
			break
		}
		r.apply(v, to)
		if cost := r.cost(); cost < best {
			best, kept, futile = cost, len(r.history), -1
		} else if cost > best*(1+maxSetback) {
			break
		}
	}
	for k := len(r.history) - 1; k >= kept; k-- {
		if v := r.history[k]; v >= 0 {
			r.put(v, between)
		} else {
			r.put(^v, far)
		}
	}
	for _, v := range r.history[:kept] {
		if v < 0 {
			r.separator = append(r.separator, ^v)
		}
	}
	staying := r.separator[:0]
	for _, v := range r.separator {
		if r.side[v] == between {
			staying = append(staying, v)
		}
	}
	r.separator = staying
}

// sideMask is all ones if two sides are the same, and zero if not.
func sideMask(a, b uint8) int32 { return (int32(a^b) - 1) >> 31 }

func (r *refiner) apply(v int32, to uint8) {
	g, side, far := r.g, r.side, to^1
	r.put(v, to)
	r.history = append(r.history, v)
	for _, w := range g.Neighbours(v) {
		if side[w] != far {
			continue
		}
		r.put(w, between)
		r.history = append(r.history, ^w)
		size := g.size[w]
		gain := size
		for _, u := range g.Neighbours(w) {
			gain -= g.size[u] & sideMask(side[u], far)
			if side[u] == between {
				r.offer(u, r.gain[u]+size)
			}
		}
		r.offer(w, gain)
	}
}

// offer records the gain of moving v.
func (r *refiner) offer(v, gain int32) {
	const zero = gainBuckets * 3 / 4 // most gains are negative
	at := min(max(zero+gain>>(r.shift&31), 0), gainBuckets-1)
	r.moves = append(r.moves, move{v, r.top[at]})
	r.gain[v], r.top[at], r.best = gain, int32(len(r.moves)-1), max(r.best, at)
}

// take returns the vertex of the separator with the greatest gain, or none.
func (r *refiner) take() int32 {
	for ; r.best >= 0; r.best-- {
		for top := &r.top[r.best]; *top != 0; {
			m := r.moves[*top]
			*top = m.below
			if r.side[m.vertex] == between {
				return m.vertex
			}
		}
	}
	return none
}

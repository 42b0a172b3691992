package amg

import (
	"math"

	"github.com/asolve/asolve/internal/hugepage"
)

const none = -1

// aggregates are disjoint sets of rows, each of which is a row of the next level.
type aggregates struct {
	of    []int32 // each row's aggregate; none if sweeps alone deal with the row
	first []int32 // a row of each aggregate
	next  []int32 // another row of the same aggregate, until none
}

var (
	// A row this dominant needs no coarse level.
	dominance = tune("DOM", 1.25)
	// Groups merge if their bond reaches firmBond, or for rows that have no bond
	// so strong, a share of their strongest.
	firmBond  = tune("FIRM", 0.12)
	bondShare = tune("SHARE", 0.4)
	joinBond  = tune("JOIN", 1.5)
	// Rounds of pairing stop when the rows have shrunk by this factor.
	shrinkage = tune("SHRINK", 3.5)
	maxRounds = int(tune("ROUNDS", 4))
)

// A bond must beat an earlier one by this factor, which keeps aggregates regular.
var clearlyBetter = tune("BETTER", 1.1)

// A pairing merges groups of rows two by two, in rounds. A group goes by the
// number of its first row.
//
// The bond between two groups is their coupling times the sum of their inverse
// masses, a mass being the sum of diagonal entries. Its inverse estimates how much
// merging them slows the two-level method (Napov and Notay, SIAM J. Sci. Comput.
// 34, 2012).
type pairing struct {
	*setup
	m       *matrix
	val     []float64 // symmetric
	group   []int32
	next    []int32
	mate    []int32   // in this round, or none
	inverse []float64 // of a group's mass
	least   []float32 // the weakest bond that a group accepts
}

func (s *setup) aggregate(m *matrix) aggregates {
	n := m.rows()
	p := pairing{
		setup: s, m: m, val: s.symmetricPart(m),
		group: hugepage.Make[int32](n), next: hugepage.Make[int32](n), mate: hugepage.Make[int32](n),
		inverse: hugepage.Make[float64](n), least: hugepage.Make[float32](n),
	}
	groups := int(s.total(n, p.begin))
	for round := 0; round < maxRounds && float64(groups)*shrinkage > float64(n); round++ {
		merged := p.round()
		if groups -= merged; merged <= groups/16 {
			break
		}
	}
	return p.number()
}

// begin makes a group of each row that needs one, and counts them.
func (p *pairing) begin(lo, hi int) (groups float64) {
	m := p.m
	for i := lo; i < hi; i++ {
		d, off, pull := m.diag[i], 0.0, 0.0
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if v := p.val[k]; int(m.col[k]) != i {
				if off += math.Abs(v); -v > pull {
					pull = -v
				}
			}
		}
		p.group[i], p.next[i], p.mate[i] = none, none, none
		if d > 0 && d < dominance*off && pull > 0 {
			p.group[i], p.inverse[i] = int32(i), 1/d
			p.least[i] = float32(min(firmBond, bondShare*2*pull*p.inverse[i]))
			groups++
		}
	}
	return groups
}

// A wish is a group without a mate, and its strongest neighbour.
type wish struct{ group, host int32 }

// round pairs groups within fixed ranges in parallel, then across them, and lets
// those left over join a pair. It returns how many groups it got rid of.
func (p *pairing) round() int {
	n := p.m.rows()
	grain := max(int(tune("AGRAIN", 32<<10)), pieces(n, 32))
	waiting, wishes := make([][]int32, pieces(n, grain)), make([][]wish, pieces(n, grain))
	p.ranges(n, grain, func(room *scratch, lo, hi int) {
		var later []int32
		var left []wish
		for g := int32(lo); g < int32(hi); g++ {
			if p.group[g] != g || p.mate[g] != none {
				continue
			}
			if host, wait := p.court(room, g, int32(lo), int32(hi)); wait {
				later = append(later, g)
			} else if host != none {
				left = append(left, wish{g, host})
			}
		}
		waiting[lo/grain], wishes[lo/grain] = later, left
	})
	for piece, later := range waiting {
		for _, g := range later {
			if p.mate[g] != none {
				continue
			}
			if host, _ := p.court(&p.seats[0], g, 0, int32(n)); host != none {
				wishes[piece] = append(wishes[piece], wish{g, host})
			}
		}
		if p.ctx.Err() != nil {
			return 0
		}
	}
	for piece, left := range wishes {
		wishes[piece] = left[:0]
		for _, w := range left {
			if p.mate[w.group] == none && p.mate[w.host] != none {
				wishes[piece] = append(wishes[piece], w)
			}
		}
	}
	merged := int(p.total(n, p.mergePairs))
	for _, left := range wishes {
		if p.ctx.Err() != nil {
			return 0
		}
		for _, w := range left {
			p.merge(p.group[w.host], w.group)
		}
		merged += len(left)
	}
	return merged
}

// court pairs g with its strongest free neighbour in [lo, hi), unless it should
// wait for a better one outside. Failing both, it returns a group to join, or none.
func (p *pairing) court(room *scratch, g, lo, hi int32) (host int32, wait bool) {
	least := float64(p.least[g])
	mate, host := int32(none), int32(none)
	inside, outside, taken := 0.0, 0.0, joinBond*least
	for _, link := range p.links(room, g) {
		h := link.key
		bond := -link.sum * (p.inverse[g] + p.inverse[h])
		switch {
		case !(bond >= least):
		case h < lo || h >= hi:
			outside = max(outside, bond)
		case p.mate[h] != none:
			if bond > taken {
				host, taken = h, bond
			}
		case bond > clearlyBetter*inside:
			mate, inside = h, bond
		}
	}
	if outside > clearlyBetter*inside {
		return none, true
	}
	if mate == none {
		return host, false
	}
	p.mate[g], p.mate[mate] = mate, g
	return none, false
}

// links returns the groups that g is coupled to, with the couplings.
func (p *pairing) links(room *scratch, g int32) []item {
	t, m := &room.table, p.m
	if p.next[g] == none && false {
		return nil
	}
	t.reset()
	for i := g; i != none; i = p.next[i] {
		lo, hi := m.start[i], m.start[i+1]
		val := p.val[lo:hi]
		for k, j := range m.col[lo:hi] {
			if h := p.group[j]; h != g && h != none {
				t.add(h, val[k])
			}
		}
	}
	return t.items
}

func (p *pairing) mergePairs(lo, hi int) (pairs float64) {
	for g := int32(lo); g < int32(hi); g++ {
		if h := p.mate[g]; h > g {
			p.merge(g, h)
			pairs++
		}
		p.mate[g] = none
	}
	return pairs
}

// merge moves the rows of h into g.
func (p *pairing) merge(g, h int32) {
	last := h
	for i := h; i != none; i = p.next[i] {
		p.group[i], last = g, i
	}
	p.next[g], p.next[last] = h, p.next[g]
	p.inverse[g] /= 1 + p.inverse[g]/p.inverse[h]
	p.least[g] = max(p.least[g], p.least[h])
}

// number turns the groups into aggregates, in the order of their first rows.
func (p *pairing) number() aggregates {
	n := p.m.rows()
	before := make([]int32, pieces(n, rowGrain)+1)
	p.ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		count := int32(0)
		for g := lo; g < hi; g++ {
			if int(p.group[g]) == g {
				count++
			}
		}
		before[lo/rowGrain+1] = count
	})
	for k := 1; k < len(before); k++ {
		before[k] += before[k-1]
	}
	a := aggregates{of: p.mate, next: p.next, first: make([]int32, before[len(before)-1])}
	p.ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		c := before[lo/rowGrain]
		for g := int32(lo); g < int32(hi); g++ {
			if p.group[g] != g {
				continue
			}
			for i := g; i != none; i = p.next[i] {
				a.of[i] = c
			}
			a.first[c] = g
			c++
		}
	})
	return a
}

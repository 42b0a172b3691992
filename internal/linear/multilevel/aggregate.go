package multilevel

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/rowwise"
)

const none = -1

// aggregates are disjoint sets of rows, each of which is a row of the next level.
type aggregates struct {
	of    []int32 // each row's aggregate; none if sweeps alone deal with the row
	first []int32 // a row of each aggregate
	next  []int32 // another row of the same aggregate, until none
}

const (
	// A row this dominant needs no coarse level.
	dominance = 1.25
	// Rounds of pairing stop when the rows have shrunk by this factor.
	shrinkage = 3.5
	maxRounds = 5
	// A bond must beat an earlier one by this factor, which keeps aggregates regular.
	clearlyBetter = 1.1
	// Joining a pair takes a bond this much stronger than pairing does.
	joinMargin = 1.2
)

// A bondThreshold is the bond that a row asks for: firm, or if it has none so strong, a
// share of its strongest.
type bondThreshold struct{ firm, share float64 }

// bondThreshold is strict for flow, whose aggregates have to follow the streamlines.
func (o Options) bondThreshold() bondThreshold {
	if o.Symmetric {
		return bondThreshold{firm: 0.12, share: 0.4}
	}
	return bondThreshold{firm: 0.5, share: 0.7}
}

// A pairing merges groups of rows two by two, in rounds. A group goes by the
// number of its first row.
//
// The bond between two groups is their coupling times the sum of their inverse
// masses, a mass being the sum of diagonal entries. Its inverse estimates how much
// merging them slows the two-level method (Napov and Notay, SIAM J. Sci. Comput.
// 34, 2012). Couplings are read from the rows of the group that is choosing, so in
// a flow a group looks upstream.
type pairing struct {
	*setup
	m          *matrix
	single     bool    // no groups have merged yet
	strictness float64 // scales least, and falls in the rounds after the second
	group      []int32
	next       []int32
	mate       []int32   // in this round; negative if there is none
	inverse    []float64 // of a group's mass
	least      []float32 // the weakest bond that a group accepts
}

func (s *setup) aggregate(m *matrix) aggregates {
	n := m.Rows
	p := pairing{
		setup: s, m: m, single: true, strictness: 1,
		group: hugepage.Make[int32](n), next: hugepage.Make[int32](n), mate: hugepage.Make[int32](n),
		inverse: hugepage.Make[float64](n), least: hugepage.Make[float32](n),
	}
	groups := int(s.total(n, p.begin))
	for round := 0; round < maxRounds && float64(groups)*shrinkage > float64(n); round++ {
		merged := p.round()
		groups -= merged
		if round >= 2 && merged <= groups/16 {
			break
		}
		p.single = false
		if round >= 1 {
			p.strictness /= 2
		}
	}
	return s.number(p.group, p.next, p.mate)
}

// begin makes a group of each row that needs one, and counts them.
func (p *pairing) begin(lo, hi int) (groups float64) {
	m, want := p.m, p.bondThreshold()
	for i := lo; i < hi; i++ {
		p.group[i], p.next[i], p.mate[i] = none, none, none
		if pull, needed := m.needsCorrection(i, dominance); needed {
			p.group[i], p.inverse[i] = int32(i), 1/m.diag[i]
			p.least[i] = float32(min(want.firm, want.share*2*pull*p.inverse[i]))
			groups++
		}
	}
	return groups
}

// needsCorrection reports whether sweeps alone are slow on row i, and returns the magnitude
// of its most negative entry. It reads the diagonal, so it comes before the smoother.
func (m *matrix) needsCorrection(i int, dominance float64) (pull float64, needed bool) {
	d, off := m.diag[i], 0.0
	cols, vals := m.Row(i)
	for k, v := range vals {
		if int(cols[k]) != i {
			off += math.Abs(v)
			if -v > pull {
				pull = -v
			}
		}
	}
	return pull, d > 0 && d < dominance*off && pull > 0
}

// A joinRequest is a group without a mate, and the neighbour whose pair it would join.
type joinRequest struct{ group, host int32 }

// encodeHost encodes a host, or none, in the mate of a group that has none. It is its own inverse.
func encodeHost(host int32) int32 { return 2*none - host }

// round pairs groups within fixed ranges in parallel, then across them, and lets
// those left over join a pair. It returns how many groups it got rid of.
func (p *pairing) round() int {
	n := p.m.Rows
	grain := max(32<<10, rowwise.Pieces(n, 32))
	waiting := make([][]int32, rowwise.Pieces(n, grain))
	p.Ranges(n, grain, func(room *scratch, lo, hi int) {
		later := room.index[:0]
		for g := int32(lo); g < int32(hi); g++ {
			if p.group[g] == g && p.mate[g] < 0 && !p.pairWithStrongest(room, g, int32(lo), int32(hi)) {
				later = append(later, g)
			}
		}
		waiting[lo/grain], room.index = slices.Clone(later), later
	})
	for _, later := range waiting {
		for k, g := range later {
			if k%rowGrain == 0 && p.Ctx.Err() != nil {
				return 0
			}
			if p.mate[g] < 0 {
				p.pairWithStrongest(p.Room(), g, 0, int32(n))
			}
		}
	}
	requests := make([][]joinRequest, rowwise.Pieces(n, rowGrain))
	p.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		for g := int32(lo); g < int32(hi); g++ {
			if host := encodeHost(p.mate[g]); host >= 0 && p.mate[host] >= 0 {
				requests[lo/rowGrain] = append(requests[lo/rowGrain], joinRequest{g, host})
			}
		}
	})
	merged := int(p.total(n, p.mergePairs))
	for _, granted := range requests {
		if p.Ctx.Err() != nil {
			return 0
		}
		for _, w := range granted {
			p.merge(p.group[w.host], w.group)
		}
		merged += len(granted)
	}
	return merged
}

// pairWithStrongest pairs g with its strongest free neighbour in [lo, hi), or notes a group to
// join if there is none. It returns false if g should wait for a better one outside.
func (p *pairing) pairWithStrongest(room *scratch, g, lo, hi int32) bool {
	least := p.strictness * float64(p.least[g])
	mate, host := int32(none), int32(none)
	inside, outside, taken := 0.0, 0.0, joinMargin*least
	for _, link := range p.links(room, g) {
		h := link.Key
		if h == g || h == none {
			continue
		}
		bond := -link.Sum * (p.inverse[g] + p.inverse[h])
		switch {
		case !(bond >= least):
		case h < lo || h >= hi:
			outside = max(outside, bond)
		case p.mate[h] >= 0:
			// The pair may be far heavier than h, so h's mass says nothing.
			bond = min(bond, -2*link.Sum*p.inverse[g])
			if bond > taken {
				host, taken = h, bond
			}
		case bond > clearlyBetter*inside:
			mate, inside = h, bond
		}
	}
	if outside > clearlyBetter*inside {
		return false
	}
	if mate == none {
		p.mate[g] = encodeHost(host)
	} else {
		p.mate[g], p.mate[mate] = mate, g
	}
	return true
}

// links returns the sums of g's entries by the group of their column.
func (p *pairing) links(room *scratch, g int32) []rowwise.Item {
	t := &room.table
	if p.single {
		cols, vals := p.m.Row(int(g))
		items := room.items[:0]
		for k, j := range cols {
			items = append(items, rowwise.Item{Key: p.group[j], Sum: vals[k]})
		}
		room.items = items
		return items
	}
	for i := g; i != none; i = p.next[i] {
		cols, vals := p.m.Row(int(i))
		t.AddGrouped(cols, vals, p.group)
	}
	return t.Drain()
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

// number turns the groups into aggregates, in the order of their first rows. It stores
// each row's aggregate in of, which must hold none for the rows of no group.
func (s *setup) number(group, next, of []int32) aggregates {
	n := len(group)
	before := make([]int32, rowwise.Pieces(n, rowGrain)+1)
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		count := int32(0)
		for g := lo; g < hi; g++ {
			if int(group[g]) == g {
				count++
			}
		}
		before[lo/rowGrain+1] = count
	})
	for k := 1; k < len(before); k++ {
		before[k] += before[k-1]
	}
	a := aggregates{of: of, next: next, first: make([]int32, before[len(before)-1])}
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		c := before[lo/rowGrain]
		for g := int32(lo); g < int32(hi); g++ {
			if group[g] != g {
				continue
			}
			for i := g; i != none; i = next[i] {
				a.of[i] = c
			}
			a.first[c] = g
			c++
		}
	})
	return a
}

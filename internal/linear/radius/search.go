package radius

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/par"
)

// An effort is the work that an analysis may still do, in entries visited.
type effort struct {
	ctx  context.Context
	team *par.Team
	// polish is for digits that cannot change the verdict, and decide for the rest.
	polish, decide int64
}

func (e *effort) spend(work int64) { e.polish, e.decide = e.polish-work, e.decide-work }

// A search narrows the bounds of one matrix.
type search struct {
	*effort
	bounds
	m       *matrix
	weights []float64                      // those with the least upper bound
	factor  float64                        // that bound
	found   func(v []float64, is evidence) // if set, is shown all positive weights
	urgent  func() bool                    // whether the verdict or its certificate waits for this search
}

func newSearch(e *effort, m *matrix) *search {
	s := &search{effort: e, m: m, weights: ones(m.size())}
	s.bounds = m.weigh(e.team, s.weights).bounds
	s.factor = s.upper
	return s
}

// affords returns how many more products with the matrix the search may take.
func (s *search) affords() int {
	left := s.polish
	if s.urgent() {
		left = s.decide
	}
	if s.ctx.Err() != nil {
		return 0
	}
	return int(max(0, left) / int64(s.m.cost()))
}

func (s *search) charge(products int) { s.spend(int64(products) * int64(s.m.cost())) }

// offer takes what bounds a proposed positive vector gives. It may keep v.
func (s *search) offer(v []float64) {
	if v == nil || !normalize(v, minWeight) {
		return
	}
	s.charge(3)
	is := s.m.weigh(s.team, v)
	s.intersect(is.bounds)
	if is.upper <= s.factor {
		s.weights, s.factor = v, is.upper
	}
	if s.found != nil {
		s.found(v, is)
	}
}

// offerPart takes the lower bound that the positive part of v gives.
func (s *search) offerPart(v []float64) {
	if normalize(v, 0) {
		s.charge(3)
		s.lower = max(s.lower, s.m.weigh(s.team, v).lower)
	}
}

// narrow works on an irreducible matrix until its bounds are tight, the effort is
// spent, nothing helps any more, or enough says so.
func (s *search) narrow(enough func() bool) {
	done := func() bool { return s.pinned() || s.tight() && !s.urgent() || enough() || s.affords() < 8 }
	if !done() && s.upper < 1+1e-8 && s.factor >= 1 {
		s.offer(levelWeights(s.m))
	}
	for stalls := 0; stalls < 3 && !done(); {
		before := s.bounds
		for _, step := range []func(){s.power, s.trim, s.probeAbove, s.probeBelow} {
			if !done() {
				step()
			}
		}
		stalls++
		if s.upper-s.lower < 0.99*(before.upper-before.lower) {
			stalls = 0
		}
	}
}

// power multiplies the weights by B + σI a few times. The shift stops them from
// swinging to and fro, as they would on a grid.
func (s *search) power() {
	steps := min(24, s.affords())
	v, next := slices.Clone(s.weights), make([]float64, s.m.size())
	for range steps {
		s.team.Ranges(len(v), grain, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				next[i] = s.m.Dot(i, v) + s.lower/4*v[i]
			}
		})
		v, next = next, v
		if !normalize(v, minWeight) || s.ctx.Err() != nil {
			return
		}
	}
	s.charge(steps)
	s.offer(v)
}

// trim lowers the weights, down to 0 if need be, wherever Bv falls short of a target
// times v. That finds the lower bound when a few rows are to blame for the radius.
func (s *search) trim() {
	target := s.lower + 0.9*(s.factor-s.lower)
	if s.urgent() && s.factor > 1 {
		target = 1 + min(0.01, (s.factor-1)/4)
	}
	v := slices.Clone(s.weights)
	for sweep, settled := 0, false; !settled && sweep < 32 && s.affords() > 0; sweep++ {
		settled = true
		for i := range v {
			if v[i] == 0 {
				continue
			}
			if sum := s.m.Dot(i, v); sum < target*v[i] {
				// Cutting a little deeper than needed makes the sweeps end.
				v[i], settled = max(0, sum/target-1e-3*s.weights[i]), false
			}
		}
		s.charge(1)
	}
	s.offerPart(v)
}

// probeAbove is a step of Noda's iteration: inverse iteration with the upper bound
// as its shift, which keeps the weights positive and converges quadratically.
func (s *search) probeAbove() { s.probe(s.weights, s.factor*(1+resolution)) }

// probeBelow tries a shift that is likely to be just under the radius.
func (s *search) probeBelow() {
	s.probe(s.weights, s.factor-(s.factor-s.lower)/64)
}

// probe solves (σI − B)y ≈ σv. If y is positive then By < σy, so σ is above the radius.
// If not, its negative part z has Bz > σz, so σ is below.
func (s *search) probe(v []float64, shift float64) {
	maxSteps := min(s.affords()/stepCost, 4*s.m.size()+20)
	if maxSteps < 4 || !(shift > 0 && shift < maxEntry) {
		return
	}
	y, steps := newShifted(s.team, s.m, v, shift).solve(s.ctx, maxSteps)
	s.charge((steps + 1) * stepCost)
	positive := true
	for i := range y {
		y[i] *= v[i]
		positive = positive && y[i] > 0
	}
	if positive {
		s.offer(y)
		return
	}
	for i := range y {
		y[i] = -y[i]
	}
	if slices.Min(y) > 0 {
		s.offer(y)
	} else {
		s.offerPart(y)
	}
}

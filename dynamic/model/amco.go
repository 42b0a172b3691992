package model

import (
	"context"
	"fmt"
	"slices"
)

// A Metric is the distances of an asynchronously metrically contracting operator
// (AMCO) in one configuration.
type Metric[T any] struct {
	// Distance is d_i(a, b), a natural number. It need not be symmetric,
	// nor obey the triangle inequality.
	Distance func(i int, a, b T) int
	// Bound is a number that no distance exceeds. Zero leaves it to be found from
	// the listed states, which is right only if they are all that there are.
	Bound int
}

// CheckAMCO checks that the initial set is valid, and that the metric of each
// configuration meets DU1 to DU5; for a static system, SU1 to SU5. Then δ converges
// under every schedule.
func (s System[T]) CheckAMCO(ctx context.Context, metric func(Config) Metric[T]) (Coverage, error) {
	return s.check(ctx, (*checker[T]).initialSet, (*checker[T]).accordance, withMetric(metric, (*checker[T]).amco))
}

// BoxesOf turns an AMCO into an ACO, as in the paper's proof: x* is where the orbit
// of ⊥ ends, and box k holds the states within k* − k of it. k* is the metric's Bound
// or, without one, the greatest distance from x* to a listed state.
//
// It checks no more than it needs to find x*; [System.CheckAMCO] does the rest.
// The result gives the zero Boxes for a configuration that is not the system's.
func (s System[T]) BoxesOf(ctx context.Context, metric func(Config) Metric[T]) (func(Config) Boxes[T], error) {
	var configs []Config
	var boxes []Boxes[T]
	_, err := s.check(ctx, withMetric(metric, func(c *checker[T], m Metric[T]) error {
		fixed, err := c.orbitEnd(m)
		if err == nil {
			configs, boxes = append(configs, c.config), append(boxes, c.boxesAround(fixed, m))
		}
		return err
	}))
	if err != nil {
		return nil, err
	}
	return func(want Config) Boxes[T] {
		for k, c := range configs {
			if c.Epoch == want.Epoch && slices.Equal(c.Participants, want.Participants) || s.static() {
				return boxes[k]
			}
		}
		return Boxes[T]{}
	}, nil
}

func withMetric[T any](metric func(Config) Metric[T], step func(*checker[T], Metric[T]) error) func(*checker[T]) error {
	return func(c *checker[T]) error {
		var m Metric[T]
		if metric != nil {
			m = metric(c.config)
		}
		if m.Distance == nil || m.Bound < 0 {
			return fmt.Errorf("model: the metric of epoch %d needs Distance and a Bound ≥ 0", c.config.Epoch)
		}
		return step(c, m)
	}
}

func (c *checker[T]) boxesAround(fixed []T, m Metric[T]) Boxes[T] {
	steps := m.Bound
	for i, states := range c.States {
		for _, v := range states {
			steps = max(steps, m.Distance(i, fixed[i], v))
		}
	}
	participants, bottom, equal := c.config.Participants, c.Bottom, c.Equal
	contains := func(k, i int, v T) bool {
		switch {
		case k == 0:
			return true
		case !participants[i]:
			return equal(v, bottom[i])
		}
		return m.Distance(i, fixed[i], v) <= max(0, steps-k)
	}
	return Boxes[T]{Contains: contains, FixedPoint: slices.Clone(fixed), Steps: steps}
}

func (c *checker[T]) amco(m Metric[T]) error {
	for i, states := range c.States {
		if err := c.forAll([][]T{states, states}, func(pair []T) error { return c.checkPair(m, i, pair) }); err != nil {
			return err
		}
		for _, v := range states { // which a sample of pairs would seldom hit
			if err := c.checkPair(m, i, []T{v, v}); err != nil {
				return err
			}
		}
	}
	fixed, err := c.orbitEnd(m)
	if err != nil {
		return err
	}
	c.centre = fixed
	err = c.forAll(c.statesWhere(c.admissible), func(x []T) error {
		if c.same(x, fixed) {
			return nil
		}
		y := c.apply(x)
		if err := c.contractsOrbit(m, x, y, c.apply(y)); err != nil {
			return err
		}
		if before, after := c.distance(m, fixed, x), c.distance(m, fixed, y); after >= before {
			return c.violation(c.named("DU4", "SU4"), -1, x,
				"F takes the distance from the fixed point %v from %d to %d", fixed, before, after)
		}
		return nil
	})
	if err != nil {
		return err
	}
	// DU4 speaks of every fixed point in the space. A second one breaks it, since
	// F brings the first no nearer to it.
	return c.forAll(c.States, func(x []T) error {
		if !c.same(x, fixed) && c.same(x, c.apply(x)) {
			return c.violation(c.named("DU4", "SU4"), -1, x, "this is a fixed point, and so is %v", fixed)
		}
		return nil
	})
}

func (c *checker[T]) checkPair(m Metric[T], i int, pair []T) error {
	switch d := m.Distance(i, pair[0], pair[1]); {
	case d < 0 || (d == 0) != c.Equal(pair[0], pair[1]):
		return c.violation(c.named("DU1", "SU1"), i, pair,
			"the distance is %d, but must be 0 for equal states and positive for others", d)
	case m.Bound > 0 && d > m.Bound:
		return c.violation(c.named("DU2", "SU2"), i, pair, "the distance is %d, above the bound of %d", d, m.Bound)
	}
	return nil
}

// distance is the paper's D: the greatest distance at a participant.
func (c *checker[T]) distance(m Metric[T], x, y []T) int {
	d := 0
	for i, in := range c.config.Participants {
		if in {
			d = max(d, m.Distance(i, x[i], y[i]))
		}
	}
	return d
}

// contractsOrbit checks DU3 at x, given y = F(x) and z = F(y).
func (c *checker[T]) contractsOrbit(m Metric[T], x, y, z []T) error {
	if first, second := c.distance(m, x, y), c.distance(m, y, z); second >= first && !c.same(x, y) {
		return c.violation(c.named("DU3", "SU3"), -1, x, "a step of %d to %v is followed by a step of %d", first, y, second)
	}
	return nil
}

// orbitEnd iterates from ⊥ to a fixed point. It ends because the steps must shrink.
func (c *checker[T]) orbitEnd(m Metric[T]) ([]T, error) {
	x := slices.Clone(c.Bottom)
	if c.static() {
		for i, states := range c.States {
			x[i] = states[0]
		}
	}
	for y := c.apply(x); !c.same(x, y); {
		if err := c.ctx.Err(); err != nil {
			return nil, err
		}
		z := c.apply(y)
		if err := c.contractsOrbit(m, x, y, z); err != nil {
			return nil, err
		}
		x, y = y, z
	}
	return x, nil
}

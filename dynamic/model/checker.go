package model

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
)

// A checker tries conditions on the states of a system, one configuration at a time.
type checker[T any] struct {
	System[T]
	Coverage
	ctx    context.Context
	rng    *rand.Rand
	config Config
	centre []T   // the fixed point, once it is known
	misuse error // the first read of a node that does not exist
}

// check runs each step in turn, on every configuration.
func (s System[T]) check(ctx context.Context, steps ...func(*checker[T]) error) (Coverage, error) {
	c := &checker[T]{System: s.withDefaults(), ctx: ctx, rng: rand.New(rand.NewPCG(s.Seed, 0))}
	if err := c.validate(); err != nil {
		return Coverage{}, err
	}
	configs := c.Configs
	if c.static() {
		configs = []Config{{Participants: everyone(len(c.States))}}
	}
	c.Exhaustive = true
	for _, step := range steps {
		for _, c.config = range configs {
			c.centre = nil
			err := step(c)
			if c.misuse != nil {
				err = c.misuse
			}
			if err != nil {
				return Coverage{Cases: c.Cases}, err
			}
		}
	}
	return c.Coverage, nil
}

// named picks the name under which the paper states a condition for this kind of system.
func (c *checker[T]) named(dynamic, static string) string {
	if c.static() {
		return static
	}
	return dynamic
}

func (c *checker[T]) violation(condition string, node int, state []T, format string, args ...any) error {
	return &Violation[T]{condition, c.config, node, slices.Clone(state), fmt.Sprintf(format, args...)}
}

// apply returns F(x).
func (c *checker[T]) apply(x []T) []T {
	read := func(j int) T {
		if j < 0 || j >= len(x) {
			c.misuse = fmt.Errorf("model: F reads node %d, but the nodes are 0 to %d", j, len(x)-1)
			return x[0]
		}
		return x[j]
	}
	y := make([]T, len(x))
	for i := range y {
		y[i] = c.F(c.config, i, read)
	}
	return y
}

func (c *checker[T]) same(x, y []T) bool { return slices.EqualFunc(x, y, c.Equal) }

// firstOutside returns the first node at which x leaves a product set, or -1.
func firstOutside[T any](x []T, set func(i int, v T) bool) int {
	for i, v := range x {
		if !set(i, v) {
			return i
		}
	}
	return -1
}

// statesWhere returns the factors of a product set.
func (c *checker[T]) statesWhere(set func(i int, v T) bool) [][]T {
	factors := make([][]T, len(c.States))
	for i, states := range c.States {
		factors[i] = slices.DeleteFunc(slices.Clone(states), func(v T) bool { return !set(i, v) })
	}
	return factors
}

// mapsInto checks that F takes the product of the factors into the target set.
func (c *checker[T]) mapsInto(condition string, factors [][]T, target func(i int, v T) bool, fault string) error {
	return c.forAll(factors, func(x []T) error {
		y := c.apply(x)
		if i := firstOutside(y, target); i >= 0 {
			return c.violation(condition, i, x, "F gives %v, which is %s", y[i], fault)
		}
		c.Exhaustive = c.Exhaustive && firstOutside(y, c.listed) < 0
		return nil
	})
}

// forAll tries the states in the product of the factors, or a sample if there are too many.
func (c *checker[T]) forAll(factors [][]T, try func(x []T) error) error {
	size := 1.0
	for _, states := range factors {
		if len(states) == 0 {
			return nil
		}
		size *= float64(len(states))
	}
	sampled := size > float64(c.Limit)
	c.Exhaustive = c.Exhaustive && !sampled
	x := make([]T, len(factors))
	for index := range int(min(size, float64(c.Limit))) {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		if sampled {
			c.draw(x, factors)
		} else {
			for i, states := range factors {
				x[i], index = states[index%len(states)], index/len(states)
			}
		}
		c.Cases++
		if err := try(x); err != nil {
			return err
		}
	}
	return nil
}

// draw samples a state. Uniform samples of a large space all lie far from the
// fixed point, so where that is known a random share of the nodes is put on it.
func (c *checker[T]) draw(x []T, factors [][]T) {
	share := 2*c.rng.Float64() - 1
	for i, states := range factors {
		if c.centre != nil && c.rng.Float64() < share {
			x[i] = c.centre[i]
		} else {
			x[i] = states[c.rng.IntN(len(states))]
		}
	}
}

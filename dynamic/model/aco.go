package model

import (
	"context"
	"fmt"
)

// Boxes are the sets B(0), B(1), … of an asynchronously contracting operator (ACO)
// in one configuration.
type Boxes[T any] struct {
	// Contains says whether v is in node i's side of box k.
	Contains func(k, i int, v T) bool
	// FixedPoint is x*, which is all that box Steps and later ones hold.
	FixedPoint []T
	// Steps is k*: after so many pseudocycles of an epoch, δ is x*.
	Steps int
}

// CheckACO checks that the initial set is valid, and that the boxes of each
// configuration meet DA1 to DA4; for a static system, SA1 to SA3. Then δ converges
// under every schedule. Boxes after k* + 1 are taken to be the same as that one.
func (s System[T]) CheckACO(ctx context.Context, boxes func(Config) Boxes[T]) (Coverage, error) {
	if boxes == nil {
		boxes = func(Config) Boxes[T] { return Boxes[T]{} }
	}
	return s.check(ctx, (*checker[T]).initialSet, func(c *checker[T]) error { return c.aco(boxes(c.config)) })
}

func (b Boxes[T]) box(k int) func(i int, v T) bool {
	return func(i int, v T) bool { return b.Contains(k, i, v) }
}

func (c *checker[T]) aco(b Boxes[T]) error {
	if b.Contains == nil || len(b.FixedPoint) != len(c.States) || b.Steps < 0 {
		return fmt.Errorf("model: the boxes of epoch %d need Contains, a fixed point of %d nodes and Steps ≥ 0",
			c.config.Epoch, len(c.States))
	}
	for _, step := range []func(Boxes[T]) error{c.firstBox, c.absentNodes, c.lastBoxes} {
		if err := step(b); err != nil {
			return err
		}
	}
	for k := 0; k <= b.Steps; k++ {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		from := c.statesWhere(func(i int, v T) bool { return c.admissible(i, v) && b.Contains(k, i, v) })
		fault := fmt.Sprintf("outside box %d, from a state in box %d", k+1, k)
		if err := c.mapsInto(c.named("DA3", "SA2"), from, b.box(k+1), fault); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker[T]) firstBox(b Boxes[T]) error {
	if c.static() {
		return c.mapsInto("SA1", c.statesWhere(b.box(0)), b.box(0), "outside box 0")
	}
	for i, missing := range c.statesWhere(func(i int, v T) bool { return c.Initial(i, v) && !b.Contains(0, i, v) }) {
		if len(missing) > 0 {
			return c.violation("DA1", i, missing[:1], "this initial state is outside box 0")
		}
	}
	return nil
}

func (c *checker[T]) absentNodes(b Boxes[T]) error {
	for k := 0; k <= b.Steps && c.ctx.Err() == nil; k++ {
		for i, in := range c.config.Participants {
			if !in && !b.Contains(k, i, c.Bottom[i]) {
				return c.violation("DA2", i, c.Bottom[i:i+1], "the node does not take part, but box %d lacks its ⊥", k)
			}
		}
	}
	return c.ctx.Err()
}

func (c *checker[T]) lastBoxes(b Boxes[T]) error {
	condition := c.named("DA4", "SA3")
	if i := firstOutside(b.FixedPoint, c.Initial); i >= 0 {
		return c.violation(condition, i, b.FixedPoint[i:i+1], "x* is not in the initial set")
	}
	c.Exhaustive = c.Exhaustive && firstOutside(b.FixedPoint, c.listed) < 0
	for _, k := range []int{b.Steps, b.Steps + 1} {
		if i := firstOutside(b.FixedPoint, b.box(k)); i >= 0 {
			return c.violation(condition, i, b.FixedPoint[i:i+1], "x* is outside box %d", k)
		}
		others := c.statesWhere(func(i int, v T) bool { return b.Contains(k, i, v) && !c.Equal(v, b.FixedPoint[i]) })
		for i, extra := range others {
			if len(extra) > 0 {
				return c.violation(condition, i, extra[:1], "box %d holds this as well as x*", k)
			}
		}
	}
	return nil
}

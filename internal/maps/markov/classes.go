package markov

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/components"
)

// closedClasses returns the sets of states that reach each other and that the chain never
// leaves. Each is sorted, and they are in the order of their first states.
func (c *chain) closedClasses() [][]int32 {
	class, count := c.components()
	open := make([]bool, count)
	for i := range c.states() {
		from, _ := c.into(i)
		for _, j := range from {
			open[class[j]] = open[class[j]] || class[j] != class[i]
		}
	}
	var closed [][]int32
	place := slices.Repeat([]int{-1}, count)
	for i, k := range class {
		if open[k] {
			continue
		}
		if place[k] < 0 {
			place[k], closed = len(closed), append(closed, nil)
		}
		closed[place[k]] = append(closed[place[k]], int32(i))
	}
	return closed
}

// components numbers the strongly connected components.
func (c *chain) components() (class []int32, count int) {
	found, _ := components.Find(context.Background(), c.start, c.from, nil) // only a context could fail it
	return found.Of, found.Count()
}

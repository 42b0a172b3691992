package radius

import (
	"slices"

	"github.com/asolve/asolve/internal/base/components"
)

// The radius of a reducible matrix is the largest of those of its strongly connected components.

// depthOf returns the greatest number of components on a path.
func depthOf(c *components.Strong, m *matrix) int {
	depths := slices.Repeat([]int32{1}, c.Count())
	for _, i := range c.Members {
		cols, _ := m.Row(int(i))
		for _, j := range cols {
			if k := c.Of[i]; c.Of[j] != k {
				depths[k] = max(depths[k], depths[c.Of[j]]+1)
			}
		}
	}
	return int(slices.Max(depths))
}

// joinWeights turns v, whose part on each component contracts that component, into weights
// for the whole matrix. Each part is scaled up until what flows in from earlier
// components takes no more than the given share of its slack.
func joinWeights(c *components.Strong, m *matrix, v []float64, share float64) {
	for k := range c.Count() {
		scale := 1.0
		for _, i := range c.Rows(k) {
			slack, inflow := v[i], 0.0
			cols, vals := m.Row(int(i))
			for e, j := range cols {
				if int(c.Of[j]) == k {
					slack -= vals[e] * v[j]
				} else {
					inflow += vals[e] * v[j]
				}
			}
			if inflow > 0 {
				scale = max(scale, inflow/(share*slack))
			}
		}
		for _, i := range c.Rows(k) {
			v[i] *= scale
		}
	}
}

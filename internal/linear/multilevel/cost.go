package multilevel

import "math"

// Work is counted in the time that a product with the matrix takes for one entry. The figures
// are from BenchmarkSolve and BenchmarkEpochs.

// The work for each value of a level.
const (
	smootherCost = 5  // to fill in its smoother
	patchCost    = 30 // to patch it, on one worker and out of cache
)

// costs are the work for each value of a level, with its transfers to the next.
type costs struct{ build, refresh, visit float64 }

func (l *level) costs() costs {
	switch {
	case l.m.nodal && l.p != nil:
		modes := float64(l.p.Width) / float64(l.m.Height)
		// The kernels take a column of a block at a time, so small blocks are dearer for each value.
		return costs{35 + 9*modes*modes, 15 + 7*modes*modes, (2.8 + 0.7*modes) / math.Pow(float64(min(l.m.Height, 3)), 1.5)}
	case l.p != nil:
		return costs{65, 35, 1.9}
	}
	return costs{32, 10, 2}
}

// SetupWork returns what [New] cost, in the unit of [Update].
func (h *Hierarchy) SetupWork() float64 { return h.abandoned + h.levelWork() }

func (h *Hierarchy) levelWork() (work float64) {
	for l := h.finest; l != nil; l = l.coarser {
		work += l.costs().build * float64(l.size)
	}
	return work
}

// RefreshWork returns what it costs to follow a change in all values.
func (h *Hierarchy) RefreshWork() (work float64) {
	for l := h.finest; l != nil; l = l.coarser {
		work += l.costs().refresh * float64(l.size)
	}
	return work
}

// ApplyWork returns what a cycle costs.
func (h *Hierarchy) ApplyWork() float64 {
	work, visits := 4*float64(h.finest.m.unknowns()), 1.0
	for l := h.finest; l != nil; l = l.coarser {
		if l.twice {
			visits *= 2
		}
		work += visits * l.costs().visit * float64(l.size)
	}
	return work
}

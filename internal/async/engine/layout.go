package engine

import (
	"math"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// These were set by the million-row workloads of bench/compare.
const (
	// cachedWork is the entries of a block that stays in a core's cache. Larger blocks
	// exchange less, but every sweep then comes from memory.
	cachedWork = 128 << 10
	// maxThickening is how many times that a block may hold, for the sake of a smaller cut.
	maxThickening = 16
	// minWork is the entries of the smallest block that repays waking another thread.
	minWork = 32 << 10
	// blocksEach is how many blocks a worker should have, so that others can take some.
	blocksEach = 4
	// syncWorkers stands in for the team's size where the blocks must not depend on it.
	syncWorkers = 4
	// minFaultyBlocks gives even a small problem values to delay and lose, and blocks to share.
	minFaultyBlocks = 8
)

// chooseLayout is [ChooseLayout] for the engine's team and schedule.
func (e *Engine[T]) chooseLayout(shape problem.Shape, blocks int) *halo.Layout {
	if blocks == 0 && e.settings.Faults().Any() && shape.Work < minFaultyBlocks*minWork {
		blocks = minFaultyBlocks
	}
	return ChooseLayout(shape, blocks, e.plannedWorkers())
}

// plannedWorkers returns the workers that can run at once, for a choice that may affect the answer's last bits.
func (e *Engine[T]) plannedWorkers() int {
	if e.settings.Schedule == spec.Sync {
		return syncWorkers
	}
	return min(e.team.Size(), e.team.Threads())
}

// ChooseLayout returns the given number of blocks, or a good number for the workers if that is 0.
func ChooseLayout(shape problem.Shape, blocks, workers int) *halo.Layout {
	if shape.Indivisible {
		blocks = 1
	}
	fewest := blocks
	if blocks == 0 {
		fewest = min(blocksEach*workers, shape.Work/minWork)
		blocks = fewest
		if !shape.Dense {
			blocks = max(blocks, shape.Work/cachedWork)
		}
	}
	blocks = max(1, min(blocks, shape.Nodes))
	if shape.Pattern == nil || blocks == 1 {
		return halo.Cuts(shape.Nodes, blocks, func(b int) int { return (b + 1) * shape.Nodes / blocks })
	}
	// The partitioners cannot fail: a pattern is square, and there is a block.
	a := shape.Pattern
	chosen, _ := blockpart.Contiguous(a, blocks)
	cut := sampledCut(a, chosen)
	if cut > 0.7 {
		if grown, _ := blockpart.Grown(a, blocks); sampledCut(a, grown) < cut/2 {
			chosen = grown
		}
		return (*halo.Layout)(chosen)
	}
	// Where blocks are thin slabs, exchanging less is worth a slower cache. All slabs that
	// are thinner than a plane of a grid have the same cut, so one doubling may gain nothing.
	for thickness := 2; cut > 0.12 && thickness <= maxThickening && blocks/thickness >= fewest; thickness *= 2 {
		thicker, _ := blockpart.Contiguous(a, blocks/thickness)
		if less := sampledCut(a, thicker); less < 0.7*cut {
			chosen, cut = thicker, less
		}
	}
	return (*halo.Layout)(chosen)
}

// offPoolLayout returns blocks that are only verified and stored, and not swept. Runs of
// consecutive nodes are the fastest for that, and each adds a microsecond of bookkeeping to
// every epoch (BenchmarkWeakenedLine of package bench).
func offPoolLayout(nodes, blocks int) *halo.Layout {
	const shortest, most = 8192, 128
	if blocks == 0 {
		blocks = min(nodes/shortest, most)
	}
	return ChooseLayout(problem.Shape{Nodes: nodes}, max(1, blocks), 1)
}

// teamFor returns the team, or nil if a pass over a linear system of this shape would be
// over before another worker could start.
func (e *Engine[T]) teamFor(shape problem.Shape) *par.Team {
	if shape.Vector && shape.Work < 2*minWork {
		return nil
	}
	return e.team
}

// A knownCut is [sampledCut] of a layout.
type knownCut struct {
	layout *halo.Layout
	share  float64
}

// cut estimates the share of reads that cross blocks. It is 0 if the reads are not known.
func (r *Run[T]) cut() float64 {
	layout := r.Layout()
	if layout.Blocks() == 1 || r.shape.Pattern == nil {
		return 0
	}
	known := r.engine.cut.Load()
	if known == nil || known.layout != layout {
		known = &knownCut{layout, sampledCut(r.shape.Pattern, (*blockpart.Partition)(layout))}
		r.engine.cut.Store(known)
	}
	return known.share
}

// sampledCut estimates the share of off-diagonal entries that join two blocks.
func sampledCut(a *sparse.CSR, p *blockpart.Partition) float64 {
	const rowsSampled, entriesSampled = 509, 16
	cut, all := 0, 1
	for s := range min(rowsSampled, p.Len()) {
		// Multiples of the golden ratio keep in step with no grid.
		_, fraction := math.Modf(float64(s) * math.Phi)
		i := int(fraction * float64(p.Len()))
		cols, _ := a.Row(i)
		for k, block := 0, p.Owner(i); k < len(cols); k += len(cols)/entriesSampled + 1 {
			if j := int(cols[k]); j != i {
				all++
				if p.Owner(j) != block {
					cut++
				}
			}
		}
	}
	return float64(cut) / float64(all)
}

// rebalanced gives the blocks equal times for a sweep. One that has not been swept
// is taken to cost the mean for each of its nodes.
func rebalanced(layout *halo.Layout, times []float64) *halo.Layout {
	seconds, nodes := 0.0, 0
	for b, t := range times {
		if t > 0 {
			seconds, nodes = seconds+t, nodes+layout.Block(b).Len()
		}
	}
	if nodes == 0 {
		return layout
	}
	for b, t := range times {
		if t == 0 {
			times[b] = seconds / float64(nodes) * float64(layout.Block(b).Len())
		}
	}
	return layout.Rebalanced(times)
}

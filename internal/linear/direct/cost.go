package direct

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/dense"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/internal/linear/scalar"
)

// Cost is what factors take. Before they are computed, it assumes that no pivot is delayed.
type Cost struct {
	Entries float64 // stored values
	Flops   float64
	Bytes   float64 // at the peak, with the workspace and without the matrix
	// These predict the times of the first factorization after the analysis, of one with new values
	// in the same pattern, and of a solve, on the workers of the team.
	FactorSeconds, RefactorSeconds, SolveSeconds float64
}

// ErrTooLarge is what every [*TooLargeError] is.
var ErrTooLarge = errors.New("complete factors are too large")

// TooLargeError says that factors would exceed a limit in [Options].
type TooLargeError struct {
	Cost        // an estimate of what they need
	Limit int64 // in bytes, or 0 if only the limit on flops is exceeded
}

func (e *TooLargeError) Error() string {
	if e.Limit == 0 {
		return fmt.Sprintf("%v: they take about %.2g operations", ErrTooLarge, e.Flops)
	}
	if memory.Check(1.25*e.Bytes) != nil { // whatever the limit in the options
		return fmt.Sprintf("%v: they %v", ErrTooLarge, memory.Shortage(e.Bytes))
	}
	const megabyte = 1e6
	return fmt.Sprintf("%v: they need about %.0f MB, and the limit is %.0f MB",
		ErrTooLarge, math.Ceil(e.Bytes/megabyte), math.Floor(float64(e.Limit)/megabyte))
}

func (e *TooLargeError) Unwrap() error { return ErrTooLarge }

func (o *Options) tooLarge(c Cost) *TooLargeError {
	if o.MemoryLimit > 0 && c.Bytes > float64(o.MemoryLimit) {
		return &TooLargeError{c, o.MemoryLimit}
	}
	return &TooLargeError{Cost: c}
}

func (o *Options) allow(c Cost) bool {
	return (o.MemoryLimit <= 0 || c.Bytes <= float64(o.MemoryLimit)) && (o.MaxFlops <= 0 || c.Flops <= o.MaxFlops)
}

// The rates of one core, from which all times are derived. BenchmarkPhases compares the results
// with measured times.
const (
	// byteSeconds is for memory that is read or written in order.
	byteSeconds = 1 / 12e9
	// indexedSeconds is for a value that is reached through a list of indices.
	indexedSeconds = 0.8e-9
	// cycleSeconds is that of a clock of 3 GHz, and branchSeconds is for a mispredicted branch.
	cycleSeconds, branchSeconds = 1 / 3e9, 5e-9
	// minSharedSeconds is the work that repays waking other workers.
	minSharedSeconds = 3 * float64(par.SpinTime) / float64(time.Second)
)

// flopSeconds is the time of one operation in large fronts, which reach three quarters of the peak.
func flopSeconds() float64 {
	kind, _ := kernel.Choose()
	perCycle := float64(4 * dense.For(kind).VectorLen()) // two fused multiply-adds
	return cycleSeconds / (0.75 * perCycle)
}

// Predict returns the cost on one worker of factors of n rows, from the Cholesky cost of their order.
func Predict(n int, c order.Cost, kind Kind) Cost {
	// Supernodes store some zeros. In meshes, the order of the largest front is about
	// 1.4 times the mean column count, weighted by entries.
	const padding, frontRatio = 1.15, 1.4
	return newCost(float64(n), padding*c.Entries, c.Flops, min(float64(n), frontRatio*c.Flops/max(c.Entries, 1)), kind)
}

// newCost returns the cost of fronts on one worker. It takes the entries and the flops of one triangle.
func newCost(n, entries, flops, largestFront float64, kind Kind) Cost {
	const (
		rowBytes = 130 // permutations, scalings, work vectors, and a share of the indices
		// The largest front is in memory with its children's contribution blocks.
		frontCopies = 2
		// An entry is cleared, eliminated and stored. It comes with about two of contribution blocks,
		// which are cleared, copied out and added. Fresh memory is cleared once more.
		factorBytes, freshBytes = 8 * (3 + 2*3), 8 * 2
		// These count the short loops that a column takes, each of which ends in a mispredicted branch.
		factorLoops, solveLoops = 24, 4
	)
	sides := float64(kind.sides())
	refactor := sides * (factorLoops*branchSeconds*n + factorBytes*byteSeconds*entries + flopSeconds()*flops)
	return Cost{
		Entries:         sides * entries,
		Flops:           sides * flops,
		Bytes:           8*sides*entries + rowBytes*n + 8*frontCopies*largestFront*largestFront,
		FactorSeconds:   refactor + sides*freshBytes*byteSeconds*entries,
		RefactorSeconds: refactor,
		SolveSeconds:    solveLoops*branchSeconds*n + 2*8*byteSeconds*entries/2, // half of it from the cache
	}
}

// scalarCost is that of the scalar pivots, which one worker serves. The analysis has computed them once.
func scalarCost(f *scalar.Factors, kind Kind) Cost {
	both, slots, updates := f.Size()
	entries := float64(both*kind.sides()) / 2
	return Cost{
		Entries: entries,
		Flops:   2 * float64(updates),
		// An entry has an index and a slot. Those that replay have a value and a limit more.
		Bytes:           32*entries + 20*float64(slots) + 4*float64(updates) + 64*float64(f.Pivots()),
		RefactorSeconds: indexedSeconds*(2*entries+float64(updates)) + 8*byteSeconds*float64(slots),
		SolveSeconds:    indexedSeconds * float64(both),
	}
}

func (c Cost) plus(d Cost) Cost {
	return Cost{
		c.Entries + d.Entries, c.Flops + d.Flops, c.Bytes + d.Bytes,
		c.FactorSeconds + d.FactorSeconds, c.RefactorSeconds + d.RefactorSeconds, c.SolveSeconds + d.SolveSeconds,
	}
}

// On returns the cost of fronts on several workers, by Amdahl's law. Workers share even the largest
// fronts of a factorization, but not those of a solve.
func (c Cost) On(workers int) Cost {
	const serialFactorShare, serialSolveShare = 0.1, 0.3
	shared := func(seconds, serialShare float64) float64 {
		if seconds < minSharedSeconds {
			return seconds
		}
		return seconds * (serialShare + (1-serialShare)/float64(max(workers, 1)))
	}
	c.FactorSeconds, c.RefactorSeconds = shared(c.FactorSeconds, serialFactorShare), shared(c.RefactorSeconds, serialFactorShare)
	c.SolveSeconds = shared(c.SolveSeconds, serialSolveShare)
	return c
}

// trapezoid returns the entries in the first columns of a lower triangle, with its
// diagonal. That is also where the next column begins if the triangle is packed.
func trapezoid(height, columns int) int { return columns*height - columns*(columns-1)/2 }

// eliminationFlops is the sum of the squares of the lengths of those columns.
func eliminationFlops(height, columns int) float64 {
	squares := func(n float64) float64 { return n * (n + 1) * (2*n + 1) / 6 }
	return squares(float64(height)) - squares(float64(height-columns))
}

package planner

import (
	"math"
	"time"

	"github.com/asolve/asolve/internal/linear/direct"
)

// All costs are in one unit, work: the time in which one core takes an entry of a matrix through a
// product. That moves 12 bytes and takes about a nanosecond. Work that cannot be shared counts once
// for each worker that waits for it. Nothing here reads the clock, so a busy machine changes no choice.
const (
	workPerCoreSecond = 1e9
	// rowWork is the 24 bytes of a row's start, x and result, and the branch at its end.
	rowWork = 3
	// workerWork is the least share of a product that repays waking a worker.
	workerWork = 32 << 10
	// syncWorkers stands in for the team where a choice must not depend on it.
	syncWorkers = 2
	// operatorWork is a guess, for each row, at a product with an operator that has no entries.
	operatorWork = 10

	// negligibleWork is about a millisecond, below which a prediction is not worth improving.
	negligibleWork = 1e6
	// iterationWork is what any iteration takes beside its steps: its vectors, its verifications and
	// the evidence for its error. Below it complete factors win by being exact.
	iterationWork = 3e5
	// plannedDigits is the gain for which steps are predicted.
	plannedDigits = 8
)

// Cost is what a set-up takes, in work.
type Cost struct {
	Setup, Apply float64
	// Steps of its method gain [plannedDigits].
	Steps float64
	// Trial says that Steps is no prediction: it is how many it takes to learn the rate.
	Trial bool
}

var (
	never    = math.Inf(1)
	unsuited = Cost{Setup: never}
)

// productWork is the work of one product with the matrix.
func (s *Solver) productWork() float64 {
	if s.a == nil {
		return operatorWork * float64(s.n)
	}
	return float64(s.a.Entries() + rowWork*s.n)
}

// inWork converts a cost whose Setup and Apply are in products with the matrix.
func (s *Solver) inWork(c Cost) Cost {
	c.Setup *= s.productWork()
	c.Apply *= s.productWork()
	return c
}

// workers returns how many can share a product.
func (s *Solver) workers() float64 {
	return max(1, min(float64(s.cores()), math.Floor(s.productWork()/workerWork)))
}

// cores returns how many workers can run at once.
func (s *Solver) cores() int {
	if s.opts.Sync {
		return syncWorkers
	}
	return min(s.team.Size(), s.team.Threads())
}

// workIn returns the work that the workers do in so many seconds.
func (s *Solver) workIn(seconds float64) float64 { return seconds * workPerCoreSecond * s.workers() }

// timeOf is the inverse of [Solver.workIn].
func (s *Solver) timeOf(work float64) time.Duration {
	return time.Duration(min(work/s.workIn(1)*float64(time.Second), 1e18))
}

// factorsCost converts what package direct predicts.
func (s *Solver) factorsCost(c direct.Cost) Cost {
	return Cost{Setup: s.workIn(c.FactorSeconds), Apply: s.workIn(c.SolveSeconds), Steps: 1}
}

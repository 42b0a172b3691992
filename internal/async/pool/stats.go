package pool

import (
	"math"
	"time"
)

// Stats counts what an epoch has done so far.
type Stats struct {
	Updates int64 // of single nodes
	// Rounds counts periods in which every block was swept or slept.
	Rounds int
	// Pseudocycles is a lower bound on the paper's count.
	Pseudocycles int
	// Building is the time that workers spent on building blocks, added up.
	Building time.Duration
	// Step is the root mean square of the blocks' latest steps.
	Step float64
	// BudgetSpent says that some block has used up its budget.
	BudgetSpent bool
	// Fault is the error of the first block that has one.
	Fault error
}

func (b *block[T]) setStep(step float64) { b.step.Store(math.Float64bits(step)) }

func (b *block[T]) lastStep() float64 { return math.Float64frombits(b.step.Load()) }

// notePeak keeps the largest step of b in this round and in the last, each at its round's
// parity. While messages are late, blocks settle between arrivals, and their latest steps say
// nothing of how far the iteration has come. The caller has the claim.
func (b *block[T]) notePeak(step float64) {
	round := b.gathered.round
	peak := &b.peaks[round%2]
	switch last := b.round.Load(); {
	case last == round+1:
		step = max(step, math.Float64frombits(peak.Load()))
	case last < round:
		b.peaks[(round+1)%2].Store(0)
	}
	peak.Store(math.Float64bits(step))
}

// recentStep is the latest step, or a larger one that notePeak has kept.
func (b *block[T]) recentStep(round uint64) float64 {
	if b.round.Load() < round {
		return b.lastStep()
	}
	return max(b.lastStep(), math.Float64frombits(b.peaks[0].Load()), math.Float64frombits(b.peaks[1].Load()))
}

func (e *Epoch[T]) totals() Stats {
	t := Stats{Rounds: int(e.rounds.Load()), Pseudocycles: int(e.pseudocycles.Load())}
	for _, b := range e.blocks {
		t.Updates += b.sweeps.Load() * int64(b.own.Len())
		t.Building += time.Duration(b.buildNanos.Load())
		share := float64(b.own.Len()) / float64(max(1, e.layout.Len()))
		t.Step = math.Hypot(t.Step, b.recentStep(uint64(t.Rounds))*math.Sqrt(share))
		t.BudgetSpent = t.BudgetSpent || b.budget.Load() <= 0
		if fault := b.fault.Load(); fault != nil && t.Fault == nil {
			t.Fault = *fault
		}
	}
	return t
}

// Stats adds up the blocks' own counters; workers share none.
func (e *Epoch[T]) Stats() Stats {
	t := e.totals()
	t.Updates -= e.atStart.Updates
	t.Rounds -= e.atStart.Rounds
	t.Pseudocycles -= e.atStart.Pseudocycles
	t.Building -= e.atStart.Building
	return t
}

// SweepTimes returns the mean seconds that a sweep of each block has taken,
// exchange included, or 0 for a block that has not been swept.
func (e *Epoch[T]) SweepTimes() []float64 {
	times := make([]float64, len(e.blocks))
	for k, b := range e.blocks {
		if sweeps := b.sweeps.Load(); sweeps > 0 {
			times[k] = time.Duration(b.sweepNanos.Load()).Seconds() / float64(sweeps)
		}
	}
	return times
}

// Step returns the step that the last activation of block b found.
func (e *Epoch[T]) Step(b int) float64 { return e.blocks[b].lastStep() }

// Overdue lists the blocks whose present activation has already taken grace plus factor
// times the usual. Installing an epoch that touches them hands them to other workers. A
// block that is merely slow is not handed on for ever, since lost activations count too.
func (e *Epoch[T]) Overdue(grace time.Duration, factor int64) (blocks []int) {
	now := e.it.now()
	for k, b := range e.blocks {
		since := b.since.Load()
		if since != 0 && now-since > int64(grace)+factor*b.mailbox.usualNanos.Load() {
			blocks = append(blocks, k)
		}
	}
	return blocks
}

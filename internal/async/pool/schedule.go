package pool

import (
	"context"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/base/par"
)

// In a pass, each awake block is activated once a stage. Passes keep fast workers from
// sweeping their own blocks over and over while a slow worker's blocks go stale. A pass
// is not a barrier: the next begins as soon as the last block has been claimed.

// Work implements [par.Background]: it activates one block.
func (it *Iteration[T]) Work(worker int) bool {
	tuning := it.tuning.Load()
	if tuning == nil || tuning.Sync || it.rests(worker) {
		return false
	}
	e := it.current.Load()
	e.deliver()
	b := e.claimNext(worker, tuning)
	if b == nil {
		return false
	}
	if e.gather(b) {
		e.sweepAndPublish(b, tuning, worker)
	}
	if tuning.Ordered && len(e.blocks) > 1 {
		it.team.Wake(1) // it may now be a neighbour's turn
	}
	return true
}

// Pending implements [par.Background].
func (it *Iteration[T]) Pending(worker int) bool {
	tuning := it.tuning.Load()
	if tuning == nil || tuning.Sync || it.rests(worker) {
		return false
	}
	return it.current.Load().claimable(tuning)
}

// claimable reports whether some block is ready for a worker.
func (e *Epoch[T]) claimable(tuning *Tuning) bool {
	return slices.ContainsFunc(e.blocks, func(b *block[T]) bool { return e.ready(b, tuning) })
}

// ready reports whether b is awake, has no worker and need not wait for its turn.
func (e *Epoch[T]) ready(b *block[T], tuning *Tuning) bool {
	return b.mailbox.awake.Load() && !b.busy.Load() && (!tuning.Ordered || e.hasTurn(b))
}

// claimNext claims a block of the present stage, in the order of a [par.Deal]. Workers that
// take turns on a core own its blocks together, so that these are still swept in order.
// When the stage has none left, it begins the next.
func (e *Epoch[T]) claimNext(worker int, tuning *Tuning) *block[T] {
	shares, turns := max(1, min(e.it.team.Size(), e.it.team.Threads())), e.turnsInPass(tuning)
	for {
		turn := e.it.turn.Load()
		stage, stride := e.stages[turn%uint64(len(e.stages))], 1
		if tuning.Ordered {
			stage.Lo, stride = int(turn%2), 2
		}
		for {
			k, ok := e.it.deal.Take(&e.it.turn, turn, worker%shares, shares, (stage.Hi-stage.Lo+stride-1)/stride)
			if !ok {
				break
			}
			if b := e.blocks[stage.Lo+stride*k]; e.ready(b, tuning) && b.claim() {
				b.turn.Store(turn)
				return b
			}
		}
		if !e.claimable(tuning) {
			return nil
		}
		if e.it.turn.CompareAndSwap(turn, turn+1) && (turn+1)%turns == 0 {
			e.it.passes.Add(1)
			e.countRounds()
		}
	}
}

func (e *Epoch[T]) turnsInPass(tuning *Tuning) uint64 {
	if tuning.Ordered {
		return 2
	}
	return uint64(len(e.stages))
}

// restartPass skips to the first turn of a pass.
func (e *Epoch[T]) restartPass(tuning *Tuning) {
	if turns := e.turnsInPass(tuning); turns > 1 {
		e.it.turn.Add(turns - e.it.turn.Load()%turns)
	}
}

// countRounds ends the round, and the pseudocycle, if every block has done its part.
// For a pseudocycle that is to commit an activation that began within it, or to
// sleep with nothing to change; for a round, any activation or any sleep will do.
func (e *Epoch[T]) countRounds() {
	journal := e.it.journal
	if journal != nil {
		journal.mu.Lock()
		defer journal.mu.Unlock()
	}
	round, cycle := e.rounds.Load(), e.pseudocycles.Load()
	roundEnds, cycleEnds, swept := true, true, false
	for _, b := range e.blocks {
		asleep := !b.mailbox.awake.Load() && !b.busy.Load()
		committed := b.pseudocycle.Load() == cycle+1
		roundEnds = roundEnds && (asleep || b.round.Load() == round+1)
		cycleEnds = cycleEnds && (committed || e.atFixedPoint(b))
		swept = swept || committed
	}
	if n := e.it.network; n != nil {
		// Blocks that sweep on while their neighbours' values are on the way complete no round.
		roundEnds = roundEnds && e.it.now() >= e.roundTrip.Load()
		if roundEnds {
			e.roundTrip.Store(n.lastDue.Load())
		}
		if cycleEnds && swept {
			e.expiry.Store(n.lastDue.Load())
		}
	}
	if roundEnds {
		e.rounds.CompareAndSwap(round, round+1)
	}
	if cycleEnds && swept && e.pseudocycles.CompareAndSwap(cycle, cycle+1) && journal != nil {
		e.noteSleepers(cycle)
	}
}

// Pass makes the caller worker 0 for about one pass. It returns early if ctx ends,
// and reports whether the blocks have all gone to sleep.
func (e *Epoch[T]) Pass(ctx context.Context) (quiescent bool) {
	tuning := e.it.tuning.Load()
	if tuning == nil {
		return true
	}
	if e.it.slowdown > 1 {
		e.passContext.Store(new(ctx))
	}
	if tuning.Sync {
		return e.syncPass(ctx, tuning)
	}
	for pass := e.it.passes.Load(); ctx.Err() == nil && e.it.current.Load() == e; {
		switch {
		case e.it.Work(0):
			e.it.team.Yield()
		case e.Quiescent():
			e.countRounds()
			return true
		case e.it.network.busy():
			e.awaitMessage()
		case !e.awaitActivation(ctx, tuning):
			return false
		}
		if e.it.passes.Load() != pass {
			break
		}
	}
	return false
}

// Quiescent reports whether all blocks are asleep, with nothing on its way to them. It scans
// them twice, since a block that has not been scanned yet can wake one that has, and then go to sleep.
func (e *Epoch[T]) Quiescent() bool {
	var activations [2]int64
	for look := range activations {
		for _, b := range e.blocks {
			if b.busy.Load() || b.mailbox.awake.Load() {
				return false
			}
			activations[look] += b.activations.Load()
		}
		if e.it.network.busy() {
			return false
		}
	}
	return activations[0] == activations[1]
}

// awaitActivation blocks the driver until some worker has ended an activation. It
// returns false if ctx ends first, or the longest wait that the tuning allows.
func (e *Epoch[T]) awaitActivation(ctx context.Context, tuning *Tuning) bool {
	e.waiting.Store(true)
	defer e.waiting.Store(false)
	if e.claimable(tuning) || e.Quiescent() {
		return true
	}
	par.Spin(par.SpinTime, func() bool { return len(e.activationEnded) > 0 })
	var timeout <-chan time.Time
	maxWait := tuning.MaxWait
	if tuning.Ordered && (maxWait == 0 || maxWait > turnPatience) {
		maxWait = turnPatience
	}
	if maxWait > 0 {
		timeout = time.After(maxWait)
	}
	select {
	case <-e.activationEnded:
		return true
	case <-timeout:
	case <-ctx.Done():
	}
	return false
}

// notifyDriver ends awaitActivation.
func (it *Iteration[T]) notifyDriver() {
	if e := it.current.Load(); e.waiting.Load() {
		select {
		case e.activationEnded <- struct{}{}:
		default:
		}
	}
}

package pool

import "context"

// syncPass is a synchronous pass: blocks gather together and then sweep together,
// so the result does not depend on who does what.
func (e *Epoch[T]) syncPass(ctx context.Context, tuning *Tuning) (quiescent bool) {
	var group []*block[T]
	for _, stage := range e.stages {
		for colour, last := 0, 0; colour <= last && ctx.Err() == nil; colour++ {
			group = group[:0]
			for k := stage.Lo; k < stage.Hi; k++ {
				own := e.colourOf(k, stage, tuning)
				last = max(last, own)
				if own == colour && e.blocks[k].claim() {
					group = append(group, e.blocks[k])
				}
			}
			e.sweepTogether(group, tuning)
			e.awaitAllMessages(ctx)
		}
	}
	e.countRounds()
	if !tuning.Jacobi {
		return e.Quiescent()
	}
	for _, b := range e.blocks {
		if b.mailbox.awake.Load() && b.lastStep() > tuning.Threshold {
			return false
		}
	}
	return true
}

// colourOf returns when block k sweeps within a synchronous stage. Even blocks before odd
// ones keep Gauss-Seidel exact where each block reads only the two beside it.
func (e *Epoch[T]) colourOf(k int, stage Stage, tuning *Tuning) int {
	switch {
	case tuning.Jacobi:
		return 0
	case e.colours != nil:
		return e.colours[k]
	}
	return (k - stage.Lo) % 2
}

// sweepTogether activates claimed blocks, all from the same state. It overwrites group.
func (e *Epoch[T]) sweepTogether(group []*block[T], tuning *Tuning) {
	e.it.team.Each(len(group), func(thread, k int) {
		if b := group[k]; e.gather(b) {
			e.dawdle(b, thread, b.gathered.time)
		} else {
			group[k] = nil
		}
	})
	e.it.team.Each(len(group), func(thread, k int) {
		if group[k] != nil {
			e.sweepAndPublish(group[k], tuning, thread)
		}
	})
}

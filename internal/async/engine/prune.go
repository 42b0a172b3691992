package engine

import "github.com/asolve/asolve/internal/async/problem"

// sweepsBeforePruning cost more than pruning does, and a local change needs fewer.
const sweepsBeforePruning = 3

// pruner returns nil unless the state may hold stale parts that the problem can find.
func (r *Run[T]) pruner() problem.Pruner[T] {
	if r.engine.OnlySweeps() || r.Number == 0 && r.start == nil {
		return nil
	}
	pruner, _ := r.Problem.(problem.Pruner[T])
	return pruner
}

// prune pauses the workers if there is a pruner, and lets it edit the state.
func (r *Run[T]) prune() {
	if pruner := r.pruner(); pruner != nil && r.ctx.Err() == nil {
		r.epoch.Pause()
		if x := r.epoch.State().Flat(); pruner.Prune(x) {
			r.epoch.Put(x)
		}
	}
}

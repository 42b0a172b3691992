package engine

import (
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
)

// passesBetweenBalances is nearly two. A correction costs about a third of a pass, so more
// frequent ones would cost more than they save.
const passesBetweenBalances = 1.8

// A sumCorrection restores, now and then, the sum that a [problem.Balancer] knows its answer to have.
type sumCorrection[T any] struct {
	problem problem.Balancer[T] // nil if there is nothing to do
	correct func(x []T) bool    // made when first needed, which a local change never does
	due     float64             // in sweeps
}

// newSumCorrection returns the correction for a run that has done so many sweeps. It
// acts only in the epoch's first sweeps, since what is still slow then is
// not the sum.
func (r *Run[T]) newSumCorrection(done float64, tuning pool.Tuning) sumCorrection[T] {
	if r.engine.OnlySweeps() || done >= longProbe {
		return sumCorrection[T]{}
	}
	p, _ := r.Problem.(problem.Balancer[T])
	return sumCorrection[T]{problem: p, due: done + balanceInterval(tuning)}
}

// balanceInterval returns the sweeps between two corrections.
func balanceInterval(tuning pool.Tuning) float64 {
	return passesBetweenBalances * float64(min(tuning.Sweeps, 3))
}

// correctSum makes the correction if it is due. It leaves alone a state that is nearly
// an answer, since it wakes every block.
func (r *Run[T]) correctSum(b *sumCorrection[T], done, step float64, tuning pool.Tuning) {
	if b.problem == nil || done < b.due || !(step > 3*tuning.Threshold) {
		return
	}
	b.due = done + balanceInterval(tuning)
	if b.correct == nil {
		b.correct = b.problem.Balance()
	}
	r.epoch.Pause()
	if x := r.epoch.State().Flat(); b.correct(x) {
		r.epoch.Put(x)
	}
	r.epoch.Resume(tuning, slices.Repeat([]float64{step}, r.epoch.Layout().Blocks()))
}

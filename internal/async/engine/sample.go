package engine

import (
	"math"
	"time"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/solver/spec"
)

// sweepCount returns the epoch's updates of single nodes, divided by the number of nodes.
func (r *Run[T]) sweepCount(stats pool.Stats) float64 {
	return float64(max(0, stats.Updates-r.uncountedUpdates.Load())+r.extraUpdates.Load()) / float64(max(1, r.shape.Nodes))
}

// iterations returns the count that users are told. The caller holds r.mu.
func (r *Run[T]) iterations(stats pool.Stats) float64 {
	if r.driverCounts {
		return float64(r.steps)
	}
	return r.sweepCount(stats)
}

// AddUpdates counts updates of single nodes that a driver has made outside the pool.
func (r *Run[T]) AddUpdates(updates int) { r.extraUpdates.Add(int64(updates)) }

// Iterations returns the epoch's iterations so far, rounded up.
func (r *Run[T]) Iterations() int {
	stats := r.epoch.Stats()
	r.mu.Lock()
	defer r.mu.Unlock()
	return int(math.Ceil(r.iterations(stats)))
}

// SetIterations sets the epoch's count of iterations, which is the driver's to keep from then on.
func (r *Run[T]) SetIterations(total int) {
	r.update(func() { r.driverCounts, r.steps = true, total })
}

// Progress is [Run.SetIterations], and also adds to the history the driver's estimate of
// the residual, unless that is NaN, with the name of what is running.
func (r *Run[T]) Progress(total int, residual float64, stage string) {
	r.update(func() { r.driverCounts, r.steps, r.stage = true, total, stage })
	if !math.IsNaN(residual) {
		r.sample(residual, false)
	}
}

// sample adds a point to the history, and tells the user's monitor. If that panics,
// the epoch fails.
func (r *Run[T]) sample(residual float64, verified bool) {
	stats := r.epoch.Stats()
	s := spec.Sample{
		Epoch: r.Number, Elapsed: time.Since(r.began),
		Pseudocycles: stats.Pseudocycles, Residual: residual, Verified: verified,
	}
	kept := false
	r.update(func() {
		s.Iterations, s.Stage = r.iterations(stats), r.stage
		kept = r.history.add(s) && r.fault == nil
	})
	if monitor := r.engine.settings.Monitor; kept && monitor != nil {
		r.engine.monitorLock.Lock()
		defer r.engine.monitorLock.Unlock()
		if err := callback.Call("Settings.Monitor", func() { monitor(s) }); err != nil {
			r.Abort(err)
		}
	}
}

// Abort cancels the epoch, and makes it fail with err whatever its driver returns. It
// is for an error in a user's function that has no way to return one.
func (r *Run[T]) Abort(err error) {
	r.update(func() {
		if r.fault == nil {
			r.fault = err
		}
	})
	r.cancel(err)
}

// maxTimeline bounds the activations that a report lists.
const maxTimeline = 100_000

// Observe adds an activation to the timeline.
func (r *Run[T]) Observe(worker, block int, begin, end time.Time) {
	r.update(func() {
		if len(r.report.Timeline) < maxTimeline && !begin.Before(r.began) {
			r.report.Timeline = append(r.report.Timeline, spec.Activation{Worker: worker, Block: block, Begin: begin.Sub(r.began), End: end.Sub(r.began)})
		}
	})
}

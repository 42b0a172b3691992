package engine

import (
	"time"

	"github.com/asolve/asolve/solver/spec"
)

// SetLevels reports the levels of a multilevel iteration, from the finest, and keeps the
// histories of those that were reported before. It keeps the slice, which must not be empty.
func (r *Run[T]) SetLevels(levels []spec.Level) {
	r.update(func() {
		for l := range min(len(levels), len(r.report.Levels)) {
			levels[l].History = r.report.Levels[l].History
		}
		r.report.Levels, r.report.Blocks = levels, levels[0].Blocks
	})
}

// SampleLevels adds the last estimate of [Run.Progress] to the history of each level. The
// residuals, one for each level, may be in any unit: the finest stands for that estimate.
func (r *Run[T]) SampleLevels(residuals []float64) {
	r.update(func() {
		samples, levels := r.history.samples, r.report.Levels
		if len(samples) == 0 || len(levels) != len(residuals) || !(residuals[0] > 0) {
			return
		}
		last, sampled := samples[len(samples)-1], time.Duration(-1)
		if h := levels[0].History; len(h) > 0 {
			sampled = h[len(h)-1].Elapsed
		}
		if last.Verified || last.Elapsed == sampled {
			return // the history did not keep that estimate
		}
		for l, residual := range residuals {
			s := last
			s.Residual *= residual / residuals[0]
			levels[l].History = append(levels[l].History, s)
		}
	})
}

package engine

import (
	"cmp"
	"math"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// These trade an early end of a hopeless run against giving up one that would have
// converged. The public matrices and the slow cases in the solver's tests set them.
const (
	// surge is the growth of the workers' steps that calls for a checkpoint.
	surge = 100
	// divergence is the growth of the residual that no passing hump explains.
	divergence = 1e6
	// improvement is the ratio to the best merit below which a checkpoint counts as progress.
	improvement = 0.99
	// lateWorkers is how many overflows are put down to sweeps that began with the
	// scale of an earlier epoch. A true one comes again at once.
	lateWorkers = 4
)

// A ProgressMonitor follows relaxation to tell when it diverges, stalls or is slow. It
// counts time in rounds (see [pool.Stats]), so that one slow worker does not make the
// others look stalled. A stretch is the sweeping between two checkpoints.
type ProgressMonitor struct {
	initialResidual float64
	recentMerits    [3]float64 // at the last checkpoints, newest first
	bestMerit       float64
	bestRound       int
	exploded        bool // the residual had grown by the factor divergence at the last checkpoint
	overflows       int  // checkpoints at which a sweep had overflowed

	// Blocks with small values sleep through the steps of those with large ones, even
	// if the residual is all theirs. So a stall counts only after a stretch with no sleep.
	withoutProgress int  // checkpoints in a row
	KeepAwake       bool // no block may sleep in the present stretch
	slept           bool // blocks could sleep in the last stretch
	awakeSince      int  // the round since which none has slept

	// A block that ran ahead of a held-up neighbour raises the residual for a while. So the
	// rounding floor must be seen several times, some rounds apart, with no progress between.
	timesAtFloor, floorRound int

	// The start of the interval over which tooSlow takes the rate, and how many
	// intervals in a row have been slow.
	rateFrom      pool.Stats
	rateFromSweep float64
	slowIntervals int
}

// NewProgressMonitor begins to follow sweeps from a checkpoint. A lower merit is better.
func NewProgressMonitor(residual, merit float64, stats pool.Stats) ProgressMonitor {
	return ProgressMonitor{initialResidual: residual, recentMerits: [3]float64{merit, merit, merit}, bestMerit: merit, bestRound: stats.Rounds}
}

// BeginStretch notes the start of a stretch. Workers sweep on during a checkpoint, so
// it may be many rounds after the end of the last.
func (m *ProgressMonitor) BeginStretch(stats pool.Stats) {
	if m.slept {
		m.awakeSince = stats.Rounds
	}
}

// Assess takes the verdict of a checkpoint. It returns an ending if there is no use in
// going on, and otherwise the zero value.
func (m *ProgressMonitor) Assess(v problem.Verdict, merit float64, stats pool.Stats, sweeps float64, method spec.Method) Ending {
	if v.Patience == 0 {
		if end := m.assessGrowth(v, merit, stats, sweeps, method); end.Status != "" {
			return end
		}
	}
	a, b, c := m.recentMerits[0], m.recentMerits[1], m.recentMerits[2]
	m.recentMerits = [3]float64{merit, a, b}
	m.withoutProgress++
	if merit < improvement*m.bestMerit {
		m.bestMerit, m.bestRound, m.withoutProgress, m.timesAtFloor = merit, stats.Rounds, 0, 0
	}
	idle := stats.Rounds - max(m.bestRound, m.awakeSince)
	m.slept = !m.KeepAwake && v.Patience == 0
	m.KeepAwake = v.Patience == 0 && (v.AtFloor || m.withoutProgress >= 2)
	if m.slept {
		return Ending{}
	}
	if v.AtFloor && min(idle, stats.Rounds-m.floorRound) > 4 {
		m.timesAtFloor, m.floorRound = m.timesAtFloor+1, stats.Rounds
	}
	if v.AtFloor && (m.timesAtFloor >= 3 || idle > max(200, m.bestRound)) {
		return Endf(spec.Stalled, "the residual stalled at %.1e, where rounding errors set a floor; the tolerance is too small for float64", v.Residual)
	}
	// A steady fall after a hump is progress, and a steady rise will end as divergence.
	falling := merit < improvement*a && a < improvement*b && b < improvement*c
	climbing := a < improvement*merit && b < improvement*a
	if idle <= max(cmp.Or(v.Patience, 200), m.bestRound) || v.Patience == 0 && (falling || climbing) {
		return Ending{}
	}
	end := Endf(spec.Stalled, "%s stalled at a residual of %.1e after %.0f sweeps", method, v.Residual, math.Ceil(sweeps))
	if v.Patience == 0 {
		return end.WithAdvice("there may be no solution, or this method may be too slow or unable to find it")
	}
	return end
}

// assessGrowth is the part of Assess that looks for divergence.
func (m *ProgressMonitor) assessGrowth(v problem.Verdict, merit float64, stats pool.Stats, sweeps float64, method spec.Method) Ending {
	exploded := v.Residual > divergence*max(1, m.initialResidual)
	if stats.Fault != nil {
		m.overflows++
	}
	if m.overflows > lateWorkers || !(v.Residual <= math.MaxFloat64) {
		return Endf(spec.Diverged, "%s diverges (the values overflowed within %.0f sweeps)", method, math.Ceil(sweeps))
	}
	if exploded && m.exploded && merit > m.recentMerits[0] && sweeps >= 32 {
		return Endf(spec.Diverged, "%s diverges (the residual grew %.0e-fold in %.0f sweeps)", method, v.Residual/m.initialResidual, sweeps)
	}
	m.exploded = exploded
	return Ending{}
}

// tooSlow reports whether the steps have twice in a row been shrinking too slowly to
// reach the threshold within maxSweeps more.
func (m *ProgressMonitor) tooSlow(stats pool.Stats, sweeps, threshold, maxSweeps float64) bool {
	const interval = 8 // sweeps
	if m.rateFrom.Step == 0 {
		m.rateFrom, m.rateFromSweep = stats, sweeps
	}
	if sweeps < m.rateFromSweep+interval || stats.Rounds < m.rateFrom.Rounds+2 {
		return false
	}
	rate := math.Log(m.rateFrom.Step/stats.Step) / (sweeps - m.rateFromSweep)
	m.slowIntervals++
	if math.Log(stats.Step/threshold) <= rate*maxSweeps {
		m.slowIntervals = 0
	}
	m.rateFrom, m.rateFromSweep = stats, sweeps
	return m.slowIntervals >= 2
}

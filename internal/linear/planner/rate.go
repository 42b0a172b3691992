package planner

import "math"

// A stopReason says why an attempt ended.
type stopReason int

const (
	running     stopReason = iota
	solved                 // the residual is small
	slow                   // another candidate would finish sooner
	stuck                  // the residual no longer falls
	atFloor                // rounding keeps the residual where it is
	exploded               // the residual grew beyond repair
	indefinite             // CG found that it does not apply
	interrupted            // by the context, the iteration limit or a user's function
)

const (
	// A residual that has grown by this factor has lost every digit that a solve could gain.
	explosion = 1e14
	// The rate means little before this many steps.
	minSteps = 6
)

// A rateMonitor follows the residuals of one attempt, and forecasts its end.
type rateMonitor struct {
	// alternative is the cost of the best other candidate, in steps of this attempt.
	alternative float64
	// patience is how many steps may pass without any gain, at the start.
	patience int

	levels   []float64 // the logarithm of the least residual up to each step
	lastGain int       // the step
	// remaining is the number of steps that the present rate still needs.
	remaining float64
}

func newRateMonitor(residual, alternative float64, patience int) rateMonitor {
	return rateMonitor{alternative: alternative, patience: patience, levels: []float64{math.Log(residual)}}
}

func (m *rateMonitor) steps() int { return len(m.levels) - 1 }

// observe takes the residual after a step, as a multiple of the target, and says whether to go on.
func (m *rateMonitor) observe(residual float64) stopReason {
	step, level := len(m.levels), math.Log(residual)
	best := min(level, m.levels[step-1])
	m.levels = append(m.levels, best)
	if best < m.levels[m.lastGain]-0.1 {
		m.lastGain = step
	}
	rate := (m.levels[step/2] - best) / float64(step-step/2)
	// An isolated small eigenvalue halts the residual for a few steps, so the mean rate counts too.
	rate = max(rate, (m.levels[0]-best)/float64(step)/8)
	m.remaining = max(0, best) / max(rate, 1e-9)
	switch share := float64(step) / m.alternative; {
	case level > m.levels[0]+math.Log(explosion):
		return exploded
	case step > 3*m.lastGain+m.patience:
		return stuck
	case step < minSteps:
		return running
	case share > 1.0/16 && m.remaining > 4*m.alternative, share > 1.0/4 && m.remaining > 1.2*m.alternative:
		// Krylov methods speed up as they go, so an early forecast must be far worse.
		return slow
	}
	return running
}

// condition returns the condition number at which CG would converge at the attempt's
// mean rate. A slow rate shows that much of any method.
func (m *rateMonitor) condition() float64 {
	gain := m.levels[0] - m.levels[m.steps()]
	if !(gain > 1) {
		return 0
	}
	root := 2 * float64(m.steps()) / gain
	return root * root
}

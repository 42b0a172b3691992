package asynchronous

import "math"

// A form is how cautiously the iteration runs. It starts undamped, and takes the next form
// whenever the residual grows or fails to fall.
type form int

// The forms, in the order in which they are tried.
const (
	undamped form = iota
	// damped takes a fraction of each step.
	damped
	// synchronous is damped, and has barriers whatever the options say.
	synchronous
)

// damping is the fraction of a step that the fall-back forms take. Energy falls for
// certain, even without revision, if each step is blind to one other and this is below 2/3.
const damping = 0.6

func (s *Solver) describeForm() string {
	switch {
	case s.form == synchronous:
		return "damped synchronous cycle, since the asynchronous one did not converge"
	case s.form == damped && s.opts.Sync:
		return "damped synchronous cycle, since the undamped one did not converge"
	case s.form == damped:
		return "damped asynchronous cycle, since the undamped one did not converge"
	}
	name := "asynchronous cycle"
	if s.opts.Sync {
		name = "synchronous cycle"
	}
	if s.plain {
		name += " on plain aggregates, since smoothed ones did not converge"
	}
	return name
}

// Synchronous reports whether the iteration has barriers, by the options or by a fall-back.
func (s *Solver) Synchronous() bool { return s.opts.Sync || s.form == synchronous }

// fallBack takes the next form, and reports whether there is one.
func (s *Solver) fallBack() bool {
	if s.form == synchronous || s.form == damped && s.opts.Sync {
		return false
	}
	s.form++
	return true
}

const (
	// maxGrowth is the rise of the residual over its least value that counts as divergence.
	// The first coarse correction of a smooth error may well raise it a thousandfold.
	maxGrowth = 1e6
	// The iteration has stalled if patience rounds do not bring the residual to the
	// fraction leastFall of what it was. At that rate a digit takes 400 cycles.
	patience  = 20
	leastFall = 0.9
)

// A progressMonitor follows the estimates of the residual in one run.
type progressMonitor struct {
	least float64
	mark  float64 // the estimate at the last such fall
	round int     // of mark
}

func newProgressMonitor(start float64) progressMonitor {
	return progressMonitor{least: start, mark: math.Inf(1)}
}

// healthy takes the estimate after the given number of rounds, and reports whether to go on.
func (m *progressMonitor) healthy(estimate float64, round int) bool {
	m.least = min(m.least, estimate)
	// The first rounds are left out, since their estimates are from before any rise.
	if estimate <= leastFall*m.mark || round <= 2 {
		m.mark, m.round = estimate, round
	}
	return estimate <= maxGrowth*m.least && round-m.round < patience
}

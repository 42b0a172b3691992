package par

import (
	"sync/atomic"
	"time"
)

// A PhaseTime is what one phase would give many workers to do.
type PhaseTime struct {
	Begin time.Time
	// Work adds up the times of its tasks, and Longest is the largest.
	Work, Longest time.Duration
}

// A profile is the phases of all teams, which run on their callers meanwhile so that no
// task's time includes a wait for a core.
type profile struct {
	phases  []PhaseTime
	inPhase atomic.Bool
}

var profiling atomic.Pointer[profile]

// Profile runs work with no help from any team, and returns the phases that workers could have
// shared. It is for predicting the speed on more cores than there are, and nothing else in the
// process may use a team meanwhile. A traversal of a [Forest] counts as one long task.
func Profile(work func()) []PhaseTime {
	p := new(profile)
	profiling.Store(p)
	defer profiling.Store(nil)
	work()
	return p.phases
}

func (p *profile) each(n int, task func(thread, i int)) {
	outermost := p.inPhase.CompareAndSwap(false, true)
	phase := PhaseTime{Begin: time.Now()}
	for i := range n {
		task(0, i)
		took := time.Since(phase.Begin) - phase.Work
		phase.Work, phase.Longest = phase.Work+took, max(phase.Longest, took)
	}
	if outermost {
		p.phases = append(p.phases, phase)
		p.inPhase.Store(false)
	}
}

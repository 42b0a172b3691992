package dynamic

import (
	"iter"

	"github.com/asolve/asolve/dynamic/model"
)

// Portable returns the schedule with the system's own epochs, for [Iteration.Replay] with the
// same operators, starting values and relaxation factor. It ends at the last epoch's answer, or in
// r.X if there is none. Exact says that the replay will. It will not if values were set outright, as
// on a restart, since no schedule can say that.
func (r *Recording[T]) Portable() (s model.Schedule, exact bool) {
	recorded := r.recorded
	p := &portable{schedule: recorded, lastTick: r.answeredAt, rosters: map[int][]bool{}}
	for k, stage := range r.stages {
		p.epochs, p.sets = append(p.epochs, stage.epoch), append(p.sets, stage.values != nil)
		p.rosters[stage.epoch] = recorded.participants[k]
	}
	return p, len(p.rosters) == len(r.stages)
}

type portable struct {
	*schedule
	lastTick int
	// By epoch of the recorded schedule: the system's epoch, and whether it sets values.
	epochs  []int
	sets    []bool
	rosters map[int][]bool
}

func (p *portable) Size() (nodes, ticks int) { return p.nodes, p.lastTick }

func (p *portable) Epoch(t int) int { return p.epochs[p.schedule.Epoch(t)] }

func (p *portable) Participants(epoch int) []bool { return p.rosters[epoch] }

func (p *portable) Active(t int) iter.Seq[int] {
	if p.sets[p.schedule.Epoch(t)] {
		return func(func(int) bool) {}
	}
	return p.schedule.Active(t)
}

package dynamic

import (
	"context"
	"errors"
	"fmt"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// StartRecorded is [Start] for a system that can give its [System.Recording]. It
// only relaxes, with one factor for each epoch: the method is Gauss-Seidel unless
// the settings name Jacobi or SOR. Its memory grows with every activation.
func StartRecorded[T any](ctx context.Context, op operators.Operator[T], x0 []T, settings *solver.Settings) (*System[T], error) {
	return start(ctx, op, x0, settings, new(pool.Journal[T]))
}

// Recording is a run in the terms of package model. It never changes.
type Recording[T any] struct {
	// Schedule is what the workers did. Its nodes are those of the largest epoch.
	// It has a tick for each update of a node, or for each Jacobi sweep of a block.
	Schedule model.Schedule
	// X is the state that they had reached. It may be a few sweeps past the last answer.
	X []T

	recorded        *schedule
	answeredAt      int        // the time of the last epoch's answer, or else the last tick
	stages          []stage[T] // by epoch of the schedule
	initial, bottom []T
}

// A stage is an epoch of the schedule. An epoch of the system has one for its
// sweeps, and more around any values that are set outright.
type stage[T any] struct {
	epoch   int
	nodes   int
	problem problem.Problem[T]
	rule    pool.Rule
	values  []T // if not nil, the stage's map is this constant
}

// Recording returns the run so far of a system from [StartRecorded], which may be
// running or closed. It takes about as long as [Recording.Replay].
func (s *System[T]) Recording() (*Recording[T], error) {
	if !s.engine.Recording() {
		return nil, errors.New("the system is not recorded; start it with StartRecorded")
	}
	entries, state, answered := s.engine.Recorded()
	r, err := transcribe(entries, answered)
	if err != nil {
		return nil, fmt.Errorf("the run cannot be recorded: %w", err)
	}
	r.X = r.answer(state.Flat(), len(r.stages)-1)
	return r, nil
}

// Epoch returns the system's epoch to which an epoch of the schedule belongs, or -1
// if there is none. The schedule has epochs of its own, one tick long, in which
// nodes are reset or the solver sets the whole state.
func (r *Recording[T]) Epoch(scheduled int) int {
	if scheduled < 0 || scheduled >= len(r.stages) {
		return -1
	}
	return r.stages[scheduled].epoch
}

// Replay evaluates the state function δ along s, one node at a time, with the
// operators of the recorded epochs, and returns the last state. For r.Schedule, or a
// saved copy of it, that is r.X bit for bit.
func (r *Recording[T]) Replay(s model.Schedule) ([]T, error) {
	if s == nil {
		return nil, errors.New("the schedule is nil")
	}
	_, ticks := s.Size()
	last := s.Epoch(max(0, ticks))
	if r.Epoch(last) < 0 {
		return nil, fmt.Errorf("the schedule ends in epoch %d, but the recording has epochs 0 to %d", last, len(r.stages)-1)
	}
	var fault error
	trace, err := model.Run(s, func(c model.Config, i int, read func(j int) T) T {
		if c.Epoch > last || i >= r.stages[c.Epoch].nodes {
			fault = fmt.Errorf("node %d is updated in epoch %d of the schedule, where the recording has no such node", i, c.Epoch)
			return r.bottom[i]
		}
		return r.stages[c.Epoch].update(i, read)
	}, r.initial, r.bottom)
	if err = errors.Join(err, fault); err != nil {
		return nil, err
	}
	return r.answer(trace.Final(), last), nil
}

func (s *stage[T]) update(i int, read func(j int) T) T {
	if s.values != nil {
		return s.values[i]
	}
	return s.problem.Update(i, s.rule, read)
}

// answer turns a state of the given stage into what [Snapshot.X] would show.
func (r *Recording[T]) answer(x []T, stage int) []T {
	return answerOf(r.stages[stage].problem, x)
}

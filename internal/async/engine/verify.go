package engine

import (
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// A verifier judges states of the pool. It keeps the last one with each block's
// reading, so that after a local change it measures only the blocks concerned.
type verifier[T any] struct {
	epoch    *pool.Epoch[T]
	roster   problem.Roster
	state    pool.State[T]     // the zero value if x is not a state of the pool
	x        []T               // by node
	readings []problem.Reading // of x, by block; nil where unknown
	tilings  []tiling          // by block; each is nil, or goes with the block's reading if there is one
	// stored says that x holds all of state, although a driver has stored it with no readings.
	stored bool
}

// largeProblem is the number of nodes from which it pays to avoid a pass over whole
// blocks: below it, a pass takes about as long as starting an epoch.
const largeProblem = 1 << 16

// measure freezes the epoch's state and judges it. A block keeps its reading only if
// its rows and the exact values of all that it reads are as they were.
func (v *verifier[T]) measure(test Criterion[T], epoch *pool.Epoch[T], fromZero bool) (*Checkpoint[T], error) {
	state, blocks := epoch.State(), test.Layout.Blocks()
	v.stored = false
	if len(v.x) != test.Layout.Len() {
		v.x = hugepage.Make[T](test.Layout.Len())
	}
	if p, ok := test.Problem.(problem.ZeroStarter); ok && fromZero && v.epoch != epoch && len(v.x) >= largeProblem {
		return v.estimate(test, epoch, state, p), nil
	}
	// A block with new rows counts as moved even at the same version, which a superseded
	// driver may have been the first to measure, under the roster of its own epoch.
	moved, renewed := make([]bool, blocks), make([]bool, blocks)
	for b := range blocks {
		renewed[b] = !epoch.Unchanged(v.epoch, b)
		moved[b] = renewed[b] || !v.hasMeasured(state, b)
	}
	v.load(test.Team, state, moved, v.roster == test.Roster)

	readings, anyMoved := make([]problem.Reading, blocks), slices.Contains(moved, true)
	for b := range blocks {
		sources, known := epoch.Sources(b)
		inputMoved := !known && anyMoved || slices.ContainsFunc(sources, func(s int32) bool { return moved[s] })
		if !renewed[b] && !moved[b] && !inputMoved {
			readings[b] = v.readings[b]
		}
	}
	c, err := v.tiled(test).complete(readings, v.x)
	before := v.readings
	v.epoch, v.roster, v.state, v.readings = epoch, test.Roster, state, readings
	if err != nil {
		return nil, err
	}
	c.state, c.disturbed = state, renewed
	for b, reading := range readings {
		c.disturbed[b] = renewed[b] || before[b] == nil || reading.Step() != before[b].Step()
	}
	return c, nil
}

// hasMeasured reports whether block b of x is that of the given state, and has a reading.
func (v *verifier[T]) hasMeasured(state pool.State[T], b int) bool {
	return state.Same(v.state, b) && v.readings[b] != nil
}

// load copies the marked blocks of a state into x. If compare is set, it takes the
// mark off those whose values prove to be the ones that were last measured.
func (v *verifier[T]) load(team *par.Team, state pool.State[T], marked []bool, compare bool) {
	var list []int
	for b, mark := range marked {
		if mark {
			list = append(list, b)
		}
	}
	compare = compare && v.state.Layout() == state.Layout()
	team.Each(len(list), func(_, k int) {
		b := list[k]
		if own := state.Layout().Block(b); compare && v.readings[b] != nil && holds(v.x, state.Block(b), own) {
			marked[b] = false
		} else {
			halo.Place(v.x, state.Block(b), own)
		}
	})
}

// holds reports whether x is known to have the given values at the given nodes. It
// compares only numbers.
func holds[T any](x, values []T, own halo.Nodes) bool {
	numbers, ok := any(&x).(*[]float64)
	if !ok {
		return false
	}
	for k, value := range *any(&values).(*[]float64) {
		if (*numbers)[own.At(k)] != value {
			return false
		}
	}
	return true
}

// estimate stands in for measure while the state is zero. Its readings serve to choose
// the method, and are not kept.
func (v *verifier[T]) estimate(test Criterion[T], epoch *pool.Epoch[T], state pool.State[T], p problem.ZeroStarter) *Checkpoint[T] {
	readings := make([]problem.Reading, test.Layout.Blocks())
	test.Team.Each(len(readings), func(_, b int) { readings[b] = p.EstimateAtZero(test.Layout.Block(b)) })
	v.epoch, v.state, v.readings = epoch, pool.State[T]{}, make([]problem.Reading, len(readings))
	c := test.checkpointOf(readings)
	c.state, c.disturbed = state, slices.Repeat([]bool{true}, len(readings))
	return c
}

// Exclusively runs work while no other epoch's driver is in such a call or is
// verifying. It returns [ErrEpochOver] if the epoch ends first.
func (r *Run[T]) Exclusively(work func() error) error {
	select {
	case r.engine.verifyLock <- struct{}{}:
		defer func() { <-r.engine.verifyLock }()
	case <-r.done:
	}
	select {
	case <-r.done:
		return ErrEpochOver
	default:
		r.engine.local.follow(r.touches)
		return work()
	}
}

// Measure judges the current state, and leaves no trace in the report.
func (r *Run[T]) Measure() (c *Checkpoint[T], err error) {
	err = r.Exclusively(func() error {
		c, err = r.engine.verifier.measure(r.Criterion(), r.epoch, r.fromZero)
		return err
	})
	return c, err
}

// Verify judges the current state, which becomes the epoch's result if it is the best so far.
func (r *Run[T]) Verify() (*Checkpoint[T], error) {
	c, err := r.Measure()
	if err == nil {
		r.record(c)
	}
	return c, err
}

// record notes a checkpoint of a frozen state.
func (r *Run[T]) record(c *Checkpoint[T]) {
	c.sweeps = r.sweepCount(r.epoch.Stats())
	r.update(func() {
		if r.best == nil || c.improvesOn(r.best) {
			r.best = c
		}
	})
	r.sample(c.Residual, true)
}

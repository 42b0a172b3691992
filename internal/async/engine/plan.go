package engine

import (
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/solver/spec"
)

// poolPlan says what the pool must do to get from the last epoch, if any, to next.
func (e *Engine[T]) poolPlan(next *pendingEpoch[T], last *Run[T], driver Driver[T]) pool.Plan[T] {
	config, before := next.Config, 0
	if last != nil {
		before = last.shape.Nodes
	}
	plan := pool.Plan[T]{
		Layout: e.nextLayout(next, last, driver), Start: next.startValues(before), Tag: &config,
		Recycle: next.recycles && e.settings.Executor == nil && !e.recording,
		Build: func(own halo.Nodes, previous pool.Sweeper[T]) pool.Sweeper[T] {
			return config.Problem.Build(problem.Block[T]{Own: own, Roster: config.Roster, Kernel: e.kernel, Previous: previous})
		},
	}
	if last == nil || plan.Layout != last.epoch.Layout() {
		return plan
	}
	plan.Touched = make([]bool, plan.Layout.Blocks())
	for _, i := range next.Touched {
		plan.Touched[plan.Layout.Owner(i)] = true
	}
	if comparer, ok := next.Problem.(problem.Comparer[T]); next.Replaced || next.restarted {
		e.teamFor(next.shape).Each(len(plan.Touched), func(_, b int) {
			plan.Touched[b] = plan.Touched[b] || next.restarted || !ok || !comparer.Same(last.Problem, plan.Layout.Block(b))
		})
	}
	return plan
}

// nextLayout keeps the last epoch's blocks unless a change or a new size calls for others.
func (e *Engine[T]) nextLayout(next *pendingEpoch[T], last *Run[T], driver Driver[T]) *halo.Layout {
	switch {
	case next.shape.Indivisible && (last == nil || last.epoch.Layout().Blocks() > 1 || next.repartitioned):
	case (next.repartitioned || next.enlarged) && next.Division.Layout != nil:
		return next.Division.Layout
	case next.repartitioned || last.shape.Nodes != next.shape.Nodes || last.shape.Indivisible != next.shape.Indivisible:
	case next.rebalance && e.settings.Schedule == spec.Async:
		return rebalanced(last.epoch.Layout(), last.epoch.SweepTimes())
	default:
		return last.epoch.Layout()
	}
	if d, ok := driver.(OffPoolDriver[T]); ok && d.AvoidsPool(&next.Config) {
		return offPoolLayout(next.shape.Nodes, next.Division.Blocks)
	}
	return e.chooseLayout(next.shape, next.Division.Blocks)
}

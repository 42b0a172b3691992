package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/anderson"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/solver/spec"
)

// An extrapolation is one attempt at Anderson acceleration. Its steps are sweeps on the pool.
type extrapolation struct {
	*accelerator
	sync   bool // a step's sweeps are synchronous
	heldUp bool // by a worker
	// plain is where the last step ended. It is nil unless overshoots are looked for.
	plain []float64
	// A state is measured when the workers' step has fallen to threshold, and in any case
	// when the epoch has done measureAt sweeps.
	threshold, measureAt float64
	answer               *Checkpoint[float64] // of the pool's state, if that is one
}

const (
	// sweepsPerStep of a stored problem cost about as much as the mixing that follows them.
	// A user's function gets as many as it takes to match that, or one. Set on BenchmarkDamping.
	sweepsPerStep = 9
	// sweepsBetweenMeasurements, at the least, keep their share of the work to a few percent.
	sweepsBetweenMeasurements = 32
)

// extrapolate makes one attempt of at most so many sweeps, and leaves in latest the checkpoint of where it ended.
func (a *accelerator) extrapolate(sweeps float64) Ending {
	if err := a.runPool(a.tuning, 0); err != nil { // no sweep may be under way when a step begins
		return Ending{}
	}
	e := &extrapolation{accelerator: a, sync: a.tuning.Sync || a.tightlyCoupled()}
	e.calibrate(a.latest.Total.Step(), a.latest)
	x, stopAt := a.epoch.State().Flat(), a.sweepsDone()+sweeps
	it := anderson.Iteration{Team: a.engine.team, Step: e.step, Sweeps: sweepsPerStep, Contracts: a.trustedToContract()}
	it.Stop = func() bool { return a.mustStop() || a.retired || e.heldUp || a.sweepsDone() >= stopAt }
	if a.callsUser() {
		it.Sweeps = min(1+int(a.mixingCost()), sweepsPerStep)
	}
	outcome := anderson.Abandoned
	switch {
	case a.latest.contracts() || !a.callsUser():
		e.describe()
		outcome = it.Run(x)
	case a.forced || e.hasSettled(x):
		start := slices.Clone(x)
		e.plain = slices.Clone(x)
		e.describe()
		outcome = it.Run(x)
		if a.retired || !a.forced && outcome != anderson.Drifting && !e.leadsTo(start, x) {
			x, outcome = start, anderson.Abandoned
		}
	}
	if outcome == anderson.Converged {
		a.latest = e.answer
		a.epoch.Put(x)
		a.record(e.answer)
		return Ending{}
	}
	a.epoch.Put(x)
	if outcome == anderson.Drifting && !a.latest.contracts() {
		return Endf(spec.Stalled, "the steps shrink to nothing while x keeps moving away; there may be no fixed point")
	}
	var err error
	if a.latest, err = a.Verify(); err != nil {
		return Failed(err)
	}
	return Ending{}
}

// tightlyCoupled reports whether the blocks read so much of each other that the schedule
// would blur the differences between steps. Asynchronous steps then take three times the
// evaluations on a random graph, and up to eight times on BenchmarkHEquation.
func (a *accelerator) tightlyCoupled() bool {
	const maxCut = 0.25 // the share of reads that cross blocks; grids and web graphs have less
	return a.Layout().Blocks() > 1 && (a.shape.Pattern == nil || a.cut() > maxCut)
}

// describe sets the relaxation factor of the accelerated sweeps, and reports the method and why it runs.
func (e *extrapolation) describe() {
	why := "the plain iteration was slow"
	if e.forced {
		why = "as asked"
	}
	plan := e.plan
	if plan.Guessed {
		plan.Omega = 1 // over-relaxation would leave no few slow modes to extrapolate
	}
	method := e.ReportRelaxation(plan)
	e.tuning.Omega = plan.Omega
	e.update(func() {
		e.report.Acceleration, e.stage = spec.Anderson, string(spec.Anderson)
		if e.sync {
			e.report.Schedule = spec.Sync
		}
		e.report.Why = fmt.Sprintf("%s sweeps with Anderson acceleration: %s", method, why)
	})
}

// calibrate plans the next measurement, given the last one and the workers' step before it.
func (e *extrapolation) calibrate(step float64, c *Checkpoint[float64]) {
	done := e.sweepsDone()
	e.threshold, e.measureAt = step/c.Excess, done+max(sweepsBetweenMeasurements, done/2)
}

// step implements [anderson.Iteration.Step].
func (e *extrapolation) step(dst, x []float64, sweeps int) (accepted []float64, err error) {
	if err := e.sweep(dst, x, sweeps); err != nil {
		return nil, err
	}
	stats := e.epoch.Stats()
	if err := e.checkOvershoot(dst, x); err != nil {
		e.retired = true
		return nil, err
	}
	if stats.Step > e.threshold && e.sweepCount(stats) < e.measureAt {
		e.sample(e.latest.Residual*(stats.Step/e.latest.Total.Step()), false)
		return nil, nil
	}
	c, err := e.Measure()
	if err != nil {
		return nil, err
	}
	e.calibrate(stats.Step, c)
	if c.Converged() {
		e.answer = c // not yet recorded, since the iteration has a test of its own
		return dst, nil
	}
	e.record(c)
	return nil, nil
}

// sweep stores x in the pool, sweeps every block the given number of times or as often as
// the epoch's limit allows, and copies the result to dst.
func (e *extrapolation) sweep(dst, x []float64, sweeps int) error {
	if _, ok := e.epoch.Put(x); !ok {
		return ErrEpochOver
	}
	tuning, layout := e.tuning, e.Layout()
	tuning.Sync, tuning.Threshold, tuning.Reduction, tuning.Scale = e.sync, -1, 0, e.latest.Scale
	err := e.runPool(tuning, int64(min(float64(sweeps), e.sweepsLeft())))
	e.heldUp = errors.Is(err, errHeldUp)
	state := e.epoch.State()
	e.engine.team.Each(layout.Blocks(), func(_, b int) { halo.Place(dst, state.Block(b), layout.Block(b)) })
	return err
}

var errHeldUp = errors.New("a worker is held up")

// runPool lets each block sweep so many times, waits for that and pauses the workers. It
// does not wait for one that is held up, since the plain iteration can go on without it.
func (a *accelerator) runPool(tuning pool.Tuning, sweeps int64) error {
	// An activation is overdue after grace plus so many times the mean time of a sweep.
	const grace, sweepTimes = 100 * time.Millisecond, 100
	defer a.epoch.Pause()
	tuning.MaxWait = grace
	a.epoch.SetBudget(sweeps)
	a.epoch.Resume(tuning, make([]float64, a.Layout().Blocks()))
	for !a.epoch.Pass(a.ctx) && a.ctx.Err() == nil {
		if len(a.epoch.Overdue(grace, sweepTimes)) > 0 {
			return errHeldUp
		}
	}
	return cmp.Or(a.ctx.Err(), a.epoch.Stats().Fault)
}

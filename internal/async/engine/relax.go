package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/solver/spec"
)

// A Relaxation says how to sweep.
type Relaxation struct {
	Method spec.Method
	Omega  float64
	// Guessed says that Omega is not the user's, and is to be lowered if it does harm.
	Guessed bool
	// Adaptive raises Omega as the rate of convergence shows room for that.
	Adaptive bool
	// MaxSweeps, if positive, cost as much as another method that is waiting. Sweeps that fail, or
	// that would need more, then end with [TooSlow].
	MaxSweeps float64
	// Accelerate lets a faster method take over from slow sweeps on real numbers.
	Accelerate bool
	// Why is the reason for the report, or empty.
	Why string
}

// TooSlow ends a relaxation that has a fallback. Users never see it.
const TooSlow spec.Status = "too slow"

// PlanRelaxation follows the settings, and the suggested factor where they are silent.
func (r *Run[T]) PlanRelaxation(suggestedOmega float64, why string) Relaxation {
	s := r.engine.settings
	plan := Relaxation{Method: s.Method, Omega: cmp.Or(s.Omega, 1), Accelerate: s.Acceleration == spec.Anderson, Why: why}
	if r.shape.Simultaneous {
		plan.Method = spec.Jacobi
	}
	if s.Omega == 0 && (s.Method == spec.SOR || s.Method == spec.Auto) && suggestedOmega > 1 && !r.engine.recording {
		plan.Omega, plan.Guessed = suggestedOmega, true
	}
	return plan
}

// ReportRelaxation puts the plan in the report, and returns the name of its method.
func (r *Run[T]) ReportRelaxation(plan Relaxation) spec.Method {
	method := plan.Method
	if method == spec.Auto {
		method = spec.GaussSeidel
		if plan.Omega != 1 {
			method = spec.SOR
		}
	}
	r.update(func() {
		r.report.Method, r.report.Omega, r.stage = method, plan.Omega, string(method)
		r.report.Schedule, r.report.Acceleration = r.engine.settings.Schedule, spec.NoAcceleration
		r.report.Why = fmt.Sprintf("%shronous %s sweeps", r.report.Schedule, method)
		if plan.Why != "" {
			r.report.Why += ": " + plan.Why
		}
	})
	return method
}

// SweepTuning returns the usual tuning of asynchronous sweeps, apart from the threshold and scale.
func SweepTuning(omega float64, jacobi bool) pool.Tuning {
	// More sweeps are cheap while the block is in cache, until its halo holds it back.
	t := pool.Tuning{Rule: pool.Rule{Omega: omega, Jacobi: jacobi}, Sweeps: 3, Reduction: 0.1}
	if omega > 1.25 {
		t.Sweeps = 1 // a second would undo the overshoot that speeds values across borders
		t.Ordered = !jacobi
	}
	return t
}

// maxCutToRepeat is the share of reads from other blocks beyond which a block's second sweep has
// too little that is new to work on.
const maxCutToRepeat = 0.6

// poolTuning adapts [SweepTuning] to the problem and the schedule.
func (r *Run[T]) poolTuning(plan Relaxation) pool.Tuning {
	t := SweepTuning(plan.Omega, plan.Method == spec.Jacobi)
	t.Sync, t.Reduction = r.engine.settings.Schedule == spec.Sync, cmp.Or(r.shape.Reduction, t.Reduction)
	if t.Sweeps > 1 {
		t.Sweeps = cmp.Or(r.shape.Sweeps, t.Sweeps)
	}
	switch {
	case t.Sync && t.Jacobi, r.cut() > maxCutToRepeat:
		t.Sweeps = 1
	case r.epoch.Layout().Blocks() == 1:
		t.Sweeps = max(t.Sweeps, 16)
	}
	return t
}

// A relaxationRun is one call of [Run.Relax]. It alternates stretches of sweeps with checkpoints.
type relaxationRun[T any] struct {
	*Run[T]
	plan     Relaxation
	method   spec.Method
	tuning   pool.Tuning
	progress ProgressMonitor
	adaptive omegaEstimator
	// accelerator is nil unless the plan allows one.
	accelerator *accelerator
	limit       int // on the epoch's sweeps

	past          WarmStart
	first, latest *Checkpoint[T]
	// margin allows for the difference between the workers' steps and the exact test.
	// It shrinks whenever all blocks sleep and the test fails.
	margin float64
	// trustSleepers says that what the last epoch left in undisturbed blocks may be good
	// enough. Only a test that fails after the other blocks have gone to sleep shows otherwise.
	trustSleepers bool
}

// Relax sweeps until there is a verified answer, or no hope of one. It starts from the
// checkpoint c of the current state.
func (r *Run[T]) Relax(c *Checkpoint[T], plan Relaxation) Ending {
	x := &relaxationRun[T]{Run: r, plan: plan, past: r.WarmStart(), first: c, latest: c, margin: 0.8}
	x.trustSleepers = x.past.Verified
	x.adoptPlan()
	x.progress = NewProgressMonitor(c.Residual, c.merit(), r.epoch.Stats())
	// The default allows some tens of seconds on a small problem.
	x.limit = cmp.Or(r.engine.settings.MaxIterations, max(10_000, 2*c.Patience, int(2e10/float64(r.shape.Work+200))))
	x.accelerator = newAccelerator(x)

	for quiescent, accelerated := true, false; !x.latest.Converged(); {
		if r.ctx.Err() != nil {
			return Interrupted(r.ctx)
		}
		left := x.sweepsLeft()
		if left < 1 {
			return Endf(spec.IterationLimit, "%s reached the iteration limit of %d", x.method, x.limit)
		}
		if r.sweepCount(r.epoch.Stats()) >= x.accelerator.nextDecision() {
			if end := x.accelerator.decide(); end.Status != "" {
				return end
			}
			quiescent, accelerated = true, true
			continue
		}
		if accelerated {
			x.adoptPlan()
			accelerated = false
		}
		if quiescent {
			r.epoch.SetBudget(int64(min(left, x.accelerator.budget(), 1e18)))
		}
		if x.latest == x.first && x.past.Inherited && r.engine.settings.MaxIterations > 0 {
			r.uncountedUpdates.Store(r.epoch.Stats().Updates)
		}
		var end Ending
		if quiescent, end = x.stretch(); end.Status != "" {
			return end
		}
	}
	return Ending{Status: spec.Converged}
}

func (x *relaxationRun[T]) sweepsLeft() float64 {
	return float64(x.limit) - x.sweepCount(x.epoch.Stats())
}

// adoptPlan brings the report and the pool's tuning in line with the plan.
func (x *relaxationRun[T]) adoptPlan() {
	x.method, x.tuning = x.ReportRelaxation(x.plan), x.poolTuning(x.plan)
}

// stretch sweeps up to the next checkpoint, and acts on it. It reports whether all
// blocks went to sleep, and returns an ending if relaxation is to stop without an answer.
func (x *relaxationRun[T]) stretch() (quiescent bool, end Ending) {
	trusted := x.resume()
	stats, quiescent, alarm := x.sweepUntilCheckpoint()
	if stats.Fault != nil && !errors.Is(stats.Fault, pool.ErrNotFinite) {
		return quiescent, Failed(stats.Fault)
	}
	x.trustSleepers = trusted && !quiescent
	if !quiescent {
		x.prune()
	}
	var err error
	if x.latest, err = x.Verify(); err != nil {
		return quiescent, Failed(err)
	}
	if quiescent && !stats.BudgetSpent && !trusted {
		x.margin /= 2
	}
	if x.latest.Converged() || x.ctx.Err() != nil {
		return quiescent, Ending{}
	}
	return quiescent, x.react(stats, alarm)
}

// resume sets the threshold under which blocks sleep, and wakes those above it. It
// reports whether it let undisturbed blocks sleep on from the last epoch.
func (x *relaxationRun[T]) resume() (trusted bool) {
	c, kept := x.latest, x.past.threshold
	threshold := x.margin * c.step() / c.Excess
	if math.IsNaN(threshold) || x.progress.KeepAwake {
		threshold, x.trustSleepers = 0, x.trustSleepers && c == x.first
	}
	// Keeping the last epoch's threshold lets its blocks sleep on. After another method
	// there is none, and they sleep wherever it left them.
	trusted = x.trustSleepers && kept <= 4*threshold && (threshold <= 4*kept || kept == 0)
	if trusted && kept > 0 {
		threshold = kept
	}
	steps := make([]float64, len(c.Readings))
	for b, reading := range c.Readings {
		if steps[b] = reading.Step(); trusted && !x.first.disturbed[b] && steps[b] == x.first.Readings[b].Step() {
			steps[b] = min(steps[b], threshold)
		}
	}
	x.tuning.Scale, x.tuning.Threshold = c.Scale, threshold
	x.update(func() { x.warm.threshold = threshold })
	x.epoch.Resume(x.tuning, steps)
	x.progress.BeginStretch(x.epoch.Stats())
	return trusted
}

// An alarm is what the workers' estimates suggest, ahead of an exact measurement.
type alarm int

const (
	noAlarm alarm = iota
	stepsRising
	stepsSlow
)

// sweepUntilCheckpoint works as one of the team until all blocks sleep, an alarm is
// raised, or the count of sweeps has grown enough to be worth a verification.
func (x *relaxationRun[T]) sweepUntilCheckpoint() (stats pool.Stats, quiescent bool, raised alarm) {
	c, done := x.latest, x.sweepCount(x.epoch.Stats())
	due, lowest := min(max(done+64, 1.3*done), x.accelerator.nextDecision()), c.step()
	if x.pruner() != nil && done < sweepsBeforePruning {
		due = sweepsBeforePruning
	}
	correction := x.newSumCorrection(done, x.tuning)
	for {
		quiescent = x.epoch.Pass(x.ctx)
		stats = x.epoch.Stats()
		done = x.sweepCount(stats)
		if quiescent || x.ctx.Err() != nil || stats.Fault != nil || done >= due {
			return stats, quiescent, noAlarm
		}
		x.sample(c.Residual*(stats.Step/c.step()), false)
		x.correctSum(&correction, done, stats.Step, x.tuning)
		if lowest = min(lowest, stats.Step); c.Patience == 0 && stats.Step > surge*lowest {
			return stats, false, stepsRising
		}
		if x.plan.MaxSweeps > 0 && x.progress.tooSlow(stats, done, x.tuning.Threshold, x.plan.MaxSweeps) {
			return stats, false, stepsSlow
		}
	}
}

// react adjusts the factor, or ends the relaxation, after a checkpoint that is no answer.
func (x *relaxationRun[T]) react(stats pool.Stats, raised alarm) Ending {
	c, sweeps := x.latest, x.sweepCount(stats)
	end := x.progress.Assess(c.Verdict, c.merit(), stats, sweeps, x.method)
	switch failing := end.Status != "" && !c.AtFloor; {
	case x.plan.Guessed && x.plan.Omega > 1 && (failing || raised == stepsRising):
		return x.lowerOmega(failing, stats)
	case x.plan.MaxSweeps > 0 && (failing || raised != noAlarm):
		return Ending{Status: TooSlow}
	case end.Status == "" && x.plan.Adaptive && !c.AtFloor:
		x.plan.Omega = x.adaptive.next(x.plan.Omega, c.step(), sweeps)
		x.adoptPlan()
	}
	return end
}

// lowerOmega applies [LowerOmega], and goes back to the best state.
func (x *relaxationRun[T]) lowerOmega(failing bool, stats pool.Stats) Ending {
	x.plan.Omega, x.plan.Adaptive = LowerOmega(x.plan.Omega, failing), false
	x.epoch.Pause()
	x.restoreBest()
	var err error
	if x.latest, err = x.Verify(); err != nil {
		return Failed(err)
	}
	x.adoptPlan()
	x.progress = NewProgressMonitor(x.latest.Residual, x.latest.merit(), stats)
	return Ending{}
}

package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// These count sweeps, and were set on BenchmarkHEquation, BenchmarkBellman and BenchmarkDamping.
const (
	// The rate is first judged after one of these. A user's function may be costly, so it gets
	// few sweeps. A problem that may be slow gets enough to absorb a local change. For any
	// other the first checkpoint will do, and a quick solve then pays nothing.
	shortProbe, mediumProbe, longProbe = 3, 18, 64
	// Acceleration must be expected to spare so many sweeps, of a user's function or of a stored
	// problem. With fewer, building up a history costs about what it saves.
	minUserSweepsSpared, minStoredSweepsSpared = 20, 80
	// For a user's function they must also pay for so many steps of mixing.
	mixingsToPay = 6
	// sweepsBeforeShortcut of Anderson acceleration cost about as much as a linear solver does.
	sweepsBeforeShortcut = 400
)

// An accelerator interrupts a slow relaxation on real numbers, for Anderson acceleration or
// the problem's [problem.Shortcut]. The sweeps between two
// interruptions grow in number and are never fewer than the last one used, so whatever
// converges without it converges with it.
type accelerator struct {
	*relaxationRun[float64]
	shortcut problem.Shortcut // nil if there is none, or once it has been taken
	outlook  problem.Outlook
	forced   bool // the settings ask for Anderson acceleration
	retired  bool // the map has proved unfit for it
	swerved  bool // momentum has done harm

	// The next decision is due after so many sweeps of the epoch, an interval after the last.
	due, interval float64
	// The residual and the count of sweeps from which the rate is taken.
	fromResidual, fromSweeps float64
}

// newAccelerator returns nil unless the plan and the type of the states allow one.
func newAccelerator[T any](run *relaxationRun[T]) *accelerator {
	x, onReals := any(run).(*relaxationRun[float64])
	if !onReals || !run.plan.Accelerate {
		return nil
	}
	a := &accelerator{relaxationRun: x, forced: x.engine.settings.Acceleration == spec.Anderson, interval: longProbe}
	if !a.forced {
		a.shortcut, _ = x.Problem.(problem.Shortcut)
	}
	if a.shortcut != nil {
		a.outlook = a.shortcut.Outlook()
	}
	switch {
	case x.callsUser() && (x.shape.Dense || !x.past.Verified):
		a.interval = shortProbe
	case x.callsUser() || a.forced || a.outlook != problem.Quick:
		a.interval = mediumProbe
	}
	a.beginInterval()
	if a.forced || a.outlook == problem.Slow && !x.past.Verified {
		a.due = a.fromSweeps
	}
	return a
}

func (a *accelerator) sweepsDone() float64 { return a.sweepCount(a.epoch.Stats()) }

func (a *accelerator) beginInterval() {
	a.fromResidual, a.fromSweeps = a.latest.Residual, a.sweepsDone()
	a.due = a.fromSweeps + a.interval
}

// nextDecision returns the count of sweeps at which decide is due. The receiver may be nil.
func (a *accelerator) nextDecision() float64 {
	if a == nil || a.retired {
		return math.Inf(1)
	}
	return a.due
}

// budget returns how often each block may be swept before the next decision. Only the
// costliest maps have a limit; otherwise the workers sweep on during the checkpoint, and
// while one of them is held up. The receiver may be nil.
func (a *accelerator) budget() float64 {
	if a == nil || a.retired || !a.callsUser() || !a.shape.Dense {
		return math.Inf(1)
	}
	return math.Ceil(a.due - a.sweepsDone())
}

// decide accelerates if the sweeps are slow, and leaves the checkpoint of the new state in
// latest. It returns an ending only if relaxation is not to go on.
func (a *accelerator) decide() (end Ending) {
	before := a.sweepsDone()
	if a.forced || a.slow(before) {
		if end = a.accelerate(); end.Status != "" {
			return end
		}
	}
	a.interval = max(2*a.interval, a.sweepsDone()-before)
	a.beginInterval()
	return Ending{}
}

func (a *accelerator) accelerate() Ending {
	if a.suitsMomentum() {
		return a.coast()
	}
	if a.shortcut == nil {
		return a.extrapolate(math.Inf(1))
	}
	if a.outlook != problem.Slow {
		end := a.extrapolate(sweepsBeforeShortcut)
		if end.Status != "" || a.latest.Converged() || a.latest.AtFloor || a.mustStop() {
			return end
		}
	}
	defer func() { a.shortcut = nil }()
	return a.takeShortcut()
}

func (a *accelerator) mustStop() bool { return a.ctx.Err() != nil || a.sweepsLeft() < 1 }

// slow reports whether many more sweeps are to be expected, at the rate of the last interval.
func (a *accelerator) slow(done float64) bool {
	c := a.latest
	switch {
	case done == a.fromSweeps:
		return true // the problem has said so
	case c.AtFloor || !(c.Residual <= math.MaxFloat64):
		return false
	case c.Residual > 2*a.fromResidual:
		return a.trustedToContract() // then it is only a hump
	}
	rate := a.decay()
	if a.callsUser() {
		return math.Log(c.Excess) > rate*a.userSweepsToSpare()
	}
	return a.outlook == problem.Slow || math.Log(c.Excess) > rate*minStoredSweepsSpared
}

// decay returns the logarithm of the factor by which each sweep of the last interval cut the residual.
func (a *accelerator) decay() float64 {
	return math.Log(a.fromResidual/a.latest.Residual) / (a.sweepsDone() - a.fromSweeps)
}

// userSweepsToSpare returns how many sweeps of a user's map must remain for acceleration to pay.
func (a *accelerator) userSweepsToSpare() float64 {
	if a.suitsMomentum() {
		return minUserSweepsSpared
	}
	return minUserSweepsSpared + mixingsToPay*a.mixingCost()
}

// mixingCost returns the time of Anderson's work in one step, over that of a sweep of a user's map.
func (a *accelerator) mixingCost() float64 {
	const (
		// The seconds of one core for mixing a node, and for a unit of a map's work.
		mixingTime, workTime = 50e-9, 2e-9
		// With fewer nodes the whole solve is brief unless the function is costly.
		fewNodes = 256
	)
	if a.shape.Nodes < fewNodes {
		return 0
	}
	sweepTime := floats.Sum(a.epoch.SweepTimes())
	if a.tuning.Sync || sweepTime == 0 { // a synchronous result must not depend on a clock
		sweepTime = workTime * float64(a.shape.Work)
	}
	return mixingTime * float64(a.shape.Nodes) / sweepTime
}

// trustedToContract does not take a user's word: if that were wrong, extrapolation would
// reach a fixed point that repels, and report it with an error bound that does not hold.
func (a *accelerator) trustedToContract() bool { return a.latest.contracts() && !a.callsUser() }

// takeShortcut lends the best state to the problem's own method, and verifies the result.
func (a *accelerator) takeShortcut() Ending {
	settings, test := &a.engine.settings, a.Criterion()
	err := a.Borrow(func(w *Workspace[float64]) (err error) {
		method := a.shortcut.Method()
		a.update(func() {
			r := &a.report
			r.Method, r.Schedule, r.Acceleration, r.Omega, r.Why, a.stage = spec.Method(method), spec.Sync, spec.NoAcceleration, 0, method, method
		})
		why := a.shortcut.Approach(a.ctx, problem.Search{
			Team: a.engine.team, Roster: a.Roster, X: w.X, Warm: a.past.Verified,
			Sync: settings.Schedule == spec.Sync, MemoryLimit: settings.MemoryLimit,
			Excess: func(r problem.Reading) float64 { return test.verdict(r).Excess },
			Continue: func(iterations int, r problem.Reading) bool {
				a.AddUpdates(min(iterations, int(a.sweepsLeft())) * a.shape.Nodes)
				a.sample(test.verdict(r).Residual, false)
				return !a.mustStop()
			},
		})
		a.Describe(func(r *spec.Report) { r.Why = why })
		a.latest, err = w.Commit()
		return err
	})
	if err != nil {
		return Failed(err)
	}
	return Ending{}
}

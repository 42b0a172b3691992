package planner

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/multilevel/asynchronous"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// multigridMethod is multigrid cycles with no Krylov method around them. It runs only if
// it is asked for, since CG with multigrid is faster while no worker is held up.
var multigridMethod = &methodRow{
	name: string(spec.Multigrid), Method: cycling{}, alone: true,
	stepWork: func(product, _ float64, _ int) float64 { return product },
}

// multigridLevels is the set-up of [multigridMethod].
var multigridLevels = &preconditionerRow{
	title: "multigrid", needsDiagonal: true, patches: true, neverStale: true, strong: true, multilevel: true, serves: multigridMethod,
	predict: func(*Solver) Cost { return unsuited },
	build: func(ctx context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
		solver, err := asynchronous.New(ctx, s.team, s.a, s.levelOptions())
		return &levels{solver, s}, s.inWork(Cost{Setup: levelsSetup, Apply: levelsApply}), err
	},
}

// The costs of building the levels with their blocks, and of a cycle, in products with the matrix.
const levelsSetup, levelsApply = 50, 4

// A PoolUser is the caller's side of a method that runs on the pool. Any field may be zero.
type PoolUser struct {
	// Division is the blocks that the user has asked for.
	Division engine.Repartition
	// Observe is told of every activation.
	Observe pool.Observer
	// Faults are what the method's iteration suffers.
	Faults pool.Faults
	// SetLevels and SampleLevels are the methods of [engine.Run].
	SetLevels    func([]spec.Level)
	SampleLevels func(residuals []float64)
}

// SetPoolUser applies to later solves.
func (s *Solver) SetPoolUser(user PoolUser) {
	s.poolUser = user
	if l := s.heldLevels(); l != nil && !l.Follows(s.levelOptions()) {
		s.held.halted = true
	}
}

func (s *Solver) levelOptions() asynchronous.Options {
	division := s.poolUser.Division
	return asynchronous.Options{Symmetric: s.facts.Symmetric, Sync: s.opts.Sync, Layout: division.Layout, Blocks: division.Blocks}
}

// heldLevels returns the held set-up if it is that of [multigridMethod], and otherwise nil.
func (s *Solver) heldLevels() *levels {
	if s.held == nil {
		return nil
	}
	l, _ := s.held.inverse.(*levels)
	return l
}

// describeCycles adds to an outcome which form of the multigrid iteration ran, if any did.
func (s *Solver) describeCycles(out *Outcome) {
	out.Async = s.method == multigridMethod && !s.opts.Sync
	if l := s.heldLevels(); l != nil && !s.held.halted && out.Iterations > 0 {
		out.Async, out.Why = !l.Synchronous(), out.Why+"; "+l.Describe()
	}
}

// levels makes a [Preconditioner] of the multigrid iteration.
type levels struct {
	*asynchronous.Solver
	owner *Solver
}

// Apply makes one cycle.
func (l *levels) Apply(dst, r []float64) {
	clear(dst)
	_, _, _ = l.Improve(context.Background(), dst, r, asynchronous.Goal{Cycles: 1}) // a failure leaves dst zero
}

func (l *levels) Update(ctx context.Context, a *paged.Matrix, _ paged.Change) (Reuse, error) {
	done, err := l.Solver.Update(ctx, a, l.owner.levelOptions())
	product := l.owner.productWork()
	return [...]Reuse{
		asynchronous.Kept: {Kept, 0}, asynchronous.Patched: {Updated, product}, asynchronous.Repartitioned: {Kept, 0}, asynchronous.Rebuilt: {Rebuilt, levelsSetup * product},
	}[done], err
}

// cycling is the [Method] of [multigridMethod]. Its step is as many sweeps of blocks as
// add up to one of the whole matrix.
type cycling struct{}

const (
	// maxReduction makes a run that starts just above the target gain enough to count as progress.
	maxReduction = 0.4
	// maxRoundCycles bounds the steps that are counted for one round, which as a rule takes one
	// or two. More are made only while a worker is held up, and would look like a stall.
	maxRoundCycles = 4
)

func (cycling) Improve(ctx context.Context, t *Task) (result krylov.Result) {
	l := t.Inverse.(*levels)
	user := l.owner.poolUser
	r, start := l.residual(t)
	if !finite(start) {
		return krylov.Result{Outcome: krylov.Breakdown}
	}
	result.Residual = start
	// stepTo reports the steps up to the given count, and whether to go on.
	stepTo := func(steps float64, p asynchronous.Progress) (more bool) {
		steps = min(steps, float64(maxRoundCycles*(p.Rounds+1)))
		if user.SetLevels != nil {
			user.SetLevels(l.Levels()) // a fall-back may have changed them
		}
		// Other workers may have made many cycles while this one was held up. Their gain is
		// spread over those steps, which would otherwise look like a stall.
		last, now := min(int(steps), t.MaxSteps), start*p.Levels[0]
		for more = true; more && result.Steps < last; {
			result.Residual *= math.Pow(now/result.Residual, 1/float64(last-result.Steps))
			result.Steps++
			if result.Steps == last || !finite(result.Residual) {
				result.Residual = now
			}
			more = t.Step(result.Steps, result.Residual)
			if user.SampleLevels != nil {
				user.SampleLevels(p.Levels)
			}
		}
		return more
	}
	done, outcome, err := l.Improve(ctx, t.X, r, asynchronous.Goal{
		Reduction: min(maxReduction, t.Target/start), Cycles: t.MaxSteps, Observe: user.Observe, Faults: user.Faults,
		Progress: func(p asynchronous.Progress) bool { return stepTo(math.Round(p.Cycles), p) },
	})
	t.Constrain(t.X)
	if err != nil { // the levels were being rebuilt
		l.owner.held.halted = true
		return krylov.Result{Outcome: krylov.Canceled}
	}
	if done.Cycles > 0 {
		stepTo(math.Ceil(done.Cycles), done)
	}
	result.Outcome = [...]krylov.Outcome{
		asynchronous.Reached: krylov.Converged, asynchronous.Stalled: krylov.Breakdown, asynchronous.Stopped: krylov.Stopped, asynchronous.Failed: krylov.Breakdown,
	}[outcome]
	return result
}

// residual returns b − Ax, and its norm under the task's weights.
func (l *levels) residual(t *Task) (r []float64, size float64) {
	r = t.B
	if !t.FromZero {
		r = l.owner.residual(l.owner.vector(correctionVector), t.B, t.X)
	}
	if t.Weights != nil {
		return r, system.Norm(floats.MulTo(make([]float64, len(r)), r, t.Weights))
	}
	return r, system.Norm(r)
}

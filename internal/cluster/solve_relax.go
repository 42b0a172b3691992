package cluster

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// A relaxation is the coordinator's side of the shares' sweeps under one plan. It follows
// [engine.Run.Relax], but never raises omega, since it would take the network's delays
// for too low a factor.
type relaxation struct {
	*solve
	method   spec.Method
	progress engine.ProgressMonitor

	stats       pool.Stats    // of the whole cluster, since the shares were started
	startedAt   float64       // the solve's iterations then
	roundsAt    []int         // by rank: its rounds when the last round of the cluster ended
	longestPass time.Duration // of the ranks' last ones
}

// relax alternates stretches of sweeps with checkpoints under the present plan.
func (s *solve) relax(ctx context.Context) (end engine.Ending, err error) {
	x := &relaxation{solve: s}
	guessed := s.Settings.Omega == 0 && (s.Settings.Method == spec.SOR || s.Settings.Method == spec.Auto)
	if s.omega == 0 && guessed {
		s.omega = system.Omega(s.total.Coupling(), s.plan.blocks.symmetric())
	}
	s.omega = cmp.Or(s.omega, s.Settings.Omega, 1)
	err = x.start(ctx)
	// margin allows for the difference between the shares' steps and the exact test.
	margin, quiescent := 0.8, true
	for limit := s.iterationLimit(); err == nil && !s.accepted; {
		left := float64(limit) - s.iterations
		if s.plan.outdated() {
			return end, errReplan
		} else if left < 1 {
			return x.advise(engine.Endf(spec.IterationLimit, "%s reached the iteration limit of %d", x.method, limit)), nil
		}
		budget := int64(0)
		if quiescent {
			budget = int64(min(left, 1e18))
		}
		x.resume(margin, budget)
		var rising bool
		if quiescent, rising, err = x.sweepUntilCheckpoint(ctx); err == nil {
			err = s.checkpoint(ctx)
		}
		if err != nil || s.accepted {
			break
		}
		if quiescent && !x.stats.BudgetSpent {
			margin /= 2
		}
		end = x.progress.Assess(s.verdict, s.verdict.Excess, x.stats, s.iterations, x.method)
		if failing := end.Status != "" && !s.verdict.AtFloor; guessed && s.omega > 1 && (failing || rising) {
			quiescent, err = true, x.lowerOmega(ctx, failing)
		} else if end.Status != "" {
			return x.advise(end), nil
		} else if s.hasFallback && s.iterations > slowSweeps && !s.verdict.AtFloor {
			return engine.Ending{Status: engine.TooSlow}, nil
		}
	}
	if err != nil {
		return engine.Ending{}, err
	}
	return engine.Ending{Status: spec.Converged}, nil
}

// start has the shares set up their sweeps from the vector of the last checkpoint.
func (x *relaxation) start(ctx context.Context) error {
	x.method = x.Settings.Method
	if x.method == spec.Auto && x.omega == 1 {
		x.method = spec.GaussSeidel
	} else if x.method == spec.Auto {
		x.method = spec.SOR
	}
	x.Run.Describe(func(r *spec.Report) {
		r.Method, r.Omega, r.Schedule, r.Why = x.method, x.omega, spec.Async, fmt.Sprintf("asynchronous %s sweeps: %s", x.method, x.why)
	})
	if x.accepted {
		return nil
	}
	x.plan.coarse = nil // the shares give up their levels
	ranks := x.plan.ranks
	x.stats, x.startedAt, x.roundsAt = pool.Stats{}, x.iterations, make([]int, len(ranks))
	x.progress = engine.NewProgressMonitor(x.verdict.Residual, x.verdict.Excess, x.stats)
	x.job.exchanges++
	request := startRelaxation{Exchange: x.job.exchanges, Blocks: (x.Settings.Blocks + len(ranks) - 1) / len(ranks)}
	if x.plan.session != nil {
		request.Session = x.plan.session.name
	}
	return x.setUp(func() error {
		blocks := 0
		err := ask(ctx, x.plan, ranks, func(*rank) any { return request }, func(_ int, status sweepStatus) bool {
			blocks += status.Blocks
			return true
		})
		x.Run.Describe(func(r *spec.Report) { r.Blocks = blocks })
		return err
	})
}

// lowerOmega halves the over-relaxation, or drops it if the sweeps are failing, and
// goes back to the best vector.
func (x *relaxation) lowerOmega(ctx context.Context, failing bool) error {
	x.omega = engine.LowerOmega(x.omega, failing)
	if err := x.restoreBest(ctx); err != nil {
		return err
	}
	return x.start(ctx)
}

// resume sets the threshold under which blocks sleep, and wakes the shares above it.
func (x *relaxation) resume(margin float64, budget int64) {
	tuning := engine.SweepTuning(x.omega, x.method == spec.Jacobi)
	tuning.Scale, tuning.Threshold = x.verdict.Scale, margin*x.total.Step()/x.verdict.Excess
	if math.IsNaN(tuning.Threshold) || x.progress.KeepAwake {
		tuning.Threshold = 0
	}
	for k, r := range x.plan.ranks {
		r.tell(resumeSweeps{Tuning: tuning, Step: x.readings[k].Step(), Budget: budget})
	}
	x.progress.BeginStretch(x.stats)
}

// sweepUntilCheckpoint polls the shares until all work has ceased, their steps are
// rising, or a checkpoint is due.
func (x *relaxation) sweepUntilCheckpoint(ctx context.Context) (quiescent, rising bool, err error) {
	began, due, lowest := time.Now(), max(x.iterations+64, 1.3*x.iterations), x.total.Step()
	for {
		// A sixteenth of the stretch so far is how late its end may be noticed. A large
		// cluster is asked less often, and there is no news within a pass.
		pause := max(min(time.Since(began)/16, 20*time.Millisecond), time.Millisecond,
			time.Duration(len(x.plan.ranks))*200*time.Microsecond, min(x.longestPass, checkpointInterval))
		if err := x.plan.wait(ctx, time.Now().Add(pause), x.plan.outdated); err != nil {
			return false, false, err
		}
		if quiescent, err = x.poll(ctx); err != nil {
			return false, false, err
		}
		if quiescent || x.stats.Fault != nil || x.iterations >= due || x.plan.outdated() || time.Now().After(x.checkpointAt) {
			return quiescent, false, nil //nolint:nilerr // an overflow is for the checkpoint to judge
		}
		x.Run.Progress(x.wholeIterations(), x.verdict.Residual*(x.stats.Step/x.total.Step()), string(x.method))
		lowest = min(lowest, x.stats.Step)
		if x.stats.Step > surge*lowest {
			return false, true, nil
		}
	}
}

// poll adds up the shares' counts, and reports whether they all sleep with no values under way.
func (x *relaxation) poll(ctx context.Context) (quiescent bool, err error) {
	ranks := x.plan.ranks
	statuses := make([]sweepStatus, len(ranks))
	err = ask(ctx, x.plan, ranks, func(*rank) any { return pollSweeps{} }, func(k int, status sweepStatus) bool {
		statuses[k] = status
		return true
	})
	if err != nil {
		return false, err
	}
	stats, asleep, underWay, rounds := pool.Stats{Rounds: x.stats.Rounds}, true, uint64(0), math.MaxInt
	x.longestPass = 0
	for k, status := range statuses {
		stats.Updates, stats.BudgetSpent = stats.Updates+status.Updates, stats.BudgetSpent || status.BudgetSpent
		stats.Step = math.Hypot(stats.Step, status.Step*math.Sqrt(float64(len(ranks[k].own))/float64(len(x.X))))
		if status.Overflowed {
			stats.Fault = pool.ErrNotFinite
		}
		underWay += status.Sent - status.Received
		if !status.Asleep {
			asleep, rounds, x.longestPass = false, min(rounds, status.Rounds-x.roundsAt[k]), max(x.longestPass, status.PassTime)
		}
	}
	quiescent, swept := asleep && underWay == 0, stats.Updates > x.stats.Updates
	// A round of the cluster is one of its slowest share that is awake.
	if asleep {
		rounds = 0
		if quiescent || swept {
			rounds = 1
		}
	}
	stats.Rounds += rounds
	if rounds > 0 {
		for k, status := range statuses {
			x.roundsAt[k] = status.Rounds
		}
	}
	x.stats, x.iterations = stats, x.startedAt+float64(stats.Updates)/float64(len(x.X))
	return quiescent, nil
}

// advise adds to an ending what the user might try next.
func (x *relaxation) advise(end engine.Ending) engine.Ending {
	failed := end.Status == spec.Diverged || end.Status == spec.Stalled && !x.verdict.AtFloor
	switch {
	case failed && (x.Settings.Method == spec.Jacobi || x.Settings.Omega != 0):
		return end.WithAdvice("leave out the method and omega to let asolve choose")
	case failed:
		return end.WithAdvice(adviceOneMachine)
	case end.Status == spec.IterationLimit && planner.ChoosesMultigridOnCluster(x.total.Coupling(), true):
		return end.WithAdvice("the diagonal is weak, so try multigrid, or else a Krylov method, " + driver.OnOneMachine)
	}
	return end
}

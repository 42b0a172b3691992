package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/sealed"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

const (
	// checkpointInterval bounds the work that is lost with a worker, unless checkpoints
	// would then take more than one part in checkpointTimeRatio of the time.
	checkpointInterval, checkpointTimeRatio = 2 * time.Second, 20
	// gracePeriod is how long an interrupted solve waits for the workers' last values.
	gracePeriod = time.Second
	// ranksAtOnce is how many ranks send their values together. With full links that is
	// below the 64 MiB at which a server cuts off a slow consumer.
	ranksAtOnce = 32
)

var (
	errClosed     = errors.New("the cluster has been closed")
	errNoSolution = errors.New("there is no solution")
)

// adviceOneMachine follows the message of a method that has failed.
const adviceOneMachine = "this matrix needs a Krylov method, " + driver.OnOneMachine

// A task is one system to solve. Nodes that do not take part have rows that keep them at 0.
type task struct {
	engine.Task[float64]
	matrix Matrix
	b      paged.Vector[float64]
	// streamed says that the coordinator is not to hold rows while it has workers.
	streamed bool
}

// Executor returns the value for solver.Settings.Executor.
func (j *Job) Executor() sealed.Box { return sealed.Wrap(j) }

// Solve implements [engine.Executor]. Solves take turns.
func (j *Job) Solve(t engine.Task[float64]) engine.Ending {
	switch p := t.Run.Problem.(type) {
	case driver.Linear:
		return j.solve(t.Run.Context(), &task{Task: t, matrix: storedMatrix{p.Matrix()}, b: p.RHS()})
	case *driver.Streamed:
		return j.solve(t.Run.Context(), &task{Task: t, matrix: p.A, b: paged.VectorOf(p.B), streamed: true})
	}
	return engine.Refused(errors.New("a cluster solves linear systems only"))
}

// A solve is the coordinator's work on one task, under one plan after another.
type solve struct {
	*task
	job  *Job
	plan *plan
	// loaded says that the plan's shares have this task's vectors.
	loaded bool

	// What the last checkpoint found of x.
	readings     []system.Reading // by rank
	total        system.Reading
	verdict      problem.Verdict
	checkpointAt time.Time // when the next is due
	accepted     bool      // x is the answer, and must not change

	nullSpace    *system.NullSpace // or nil
	outsideRange float64           // the norm of the part of b that lay in the null space

	best       []float64 // the x of the lowest excess
	bestExcess float64
	iterations float64

	// What is learnt of the method lasts from plan to plan.
	multigrid   bool
	hasFallback bool    // slow relaxation gives way to multigrid
	synchronous bool    // the cycles wait for all ranks
	omega       float64 // of relaxation, or 0 before it is chosen
	why         string
}

// solve iterates until there is a verified answer or no hope of one.
func (j *Job) solve(ctx context.Context, t *task) engine.Ending {
	select {
	case j.turn <- struct{}{}:
		defer func() { <-j.turn }()
	case <-ctx.Done():
		return engine.Interrupted(ctx)
	}
	if j.closed {
		return engine.Refused(errClosed)
	}
	// Closing the job ends the solve.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(j.life, func() { cancel(errClosed) })()

	s := &solve{task: t, job: j, synchronous: t.Settings.Schedule == spec.Sync}
	for {
		end, err := s.underOnePlan(ctx)
		if s.loaded {
			s.stopShares(ctx, err != nil && !errors.Is(err, errNoSolution))
		}
		switch {
		case s.accepted:
			return engine.Ending{Status: spec.Converged}
		case ctx.Err() != nil:
			end = engine.Interrupted(ctx)
		case errors.Is(err, errReplan):
			continue
		case errors.Is(err, errNoSolution):
			end = engine.Ending{Status: spec.Stalled, Cause: err}
		case err != nil:
			end = engine.Refused(err)
		}
		copy(s.X, s.best)
		return end
	}
}

// underOnePlan returns how the solve ended, or the error that cut the plan short.
func (s *solve) underOnePlan(ctx context.Context) (end engine.Ending, err error) {
	s.loaded = false
	err = s.setUp(func() (err error) {
		if s.plan, err = s.job.deploy(ctx, s.task); err != nil {
			return err
		}
		if err := s.removeNullSpace(ctx); err != nil {
			return err
		}
		return s.load(ctx)
	})
	if err == nil && s.best != nil && !(s.verdict.Residual <= math.MaxFloat64) {
		err = s.restoreBest(ctx) // the last plan ended with values that had overflowed
	}
	if err != nil {
		return end, err
	} else if s.why == "" {
		s.chooseMethod()
	}
	for {
		if s.multigrid {
			end, err = s.cycle(ctx)
			failing := end.Status == spec.Diverged || end.Status == spec.Stalled && !s.verdict.AtFloor
			// With symmetry, relaxation converges only where multigrid does.
			if !failing || s.Settings.Method != spec.Auto || s.plan.blocks.symmetric() {
				return end, err
			}
			s.multigrid, s.hasFallback, s.why = false, false, "multigrid did not converge"
		} else if end, err = s.relax(ctx); end.Status == engine.TooSlow {
			s.multigrid, s.why = true, "relaxation was too slow"
		} else {
			return end, err
		}
		if err := s.restoreBest(ctx); err != nil {
			return engine.Ending{}, err
		}
	}
}

// slowSweeps cost several times as much as a solve by multigrid, with its set-up.
const slowSweeps = 400

// chooseMethod follows the settings, or else the planner.
func (s *solve) chooseMethod() {
	symmetric := s.plan.blocks.nearlySymmetric()
	switch {
	case s.Settings.Method != spec.Auto:
		s.multigrid, s.why = s.Settings.Method == spec.Multigrid, "as asked"
	case planner.ChoosesMultigridOnCluster(s.total.Coupling(), symmetric):
		s.multigrid, s.why = true, "the diagonal is weak"
	case symmetric:
		s.hasFallback, s.why = true, "the diagonal is strong"
	default:
		s.hasFallback, s.why = true, "the matrix is far from symmetric"
	}
}

// setUp runs work, and counts its time as set-up.
func (s *solve) setUp(work func() error) error {
	began := time.Now()
	err := work()
	s.Run.Describe(func(r *spec.Report) { r.Setup += time.Since(began) })
	return err
}

// removeNullSpace projects b onto the range of a symmetric matrix whose rows all sum to zero,
// since the shares would otherwise drift along its null space.
func (s *solve) removeNullSpace(ctx context.Context) (err error) {
	blocks := s.plan.blocks
	if s.nullSpace != nil || blocks.grounded || !blocks.symmetric() {
		return nil
	}
	if blocks.nullSpace == nil {
		found := system.FindNullSpace(len(s.X), func(visit func(int, []int32, []float64)) { err = s.matrix.Scan(ctx, allRows, visit) }, true)
		if err != nil {
			return err
		}
		blocks.nullSpace = &found
	}
	s.nullSpace = blocks.nullSpace
	b := make([]float64, len(s.X))
	s.b.CopyTo(b, 0)
	for _, part := range s.nullSpace.Left {
		s.outsideRange = math.Hypot(s.outsideRange, system.SumOver(b, part)/math.Sqrt(float64(len(part))))
	}
	s.nullSpace.SpreadDefects(b, func(int) float64 { return 1 })
	s.b = paged.VectorOf(b)
	return nil
}

// load gives the shares b and x, and verifies x.
func (s *solve) load(ctx context.Context) error {
	for _, r := range s.plan.ranks {
		m := loadVectors{B: hugepage.Make[float64](len(r.own)), X: gather(s.X, r.own)}
		for k, i := range r.own {
			m.B[k] = s.b.At(int(i))
		}
		if r.member == nil {
			m.Workers = s.Settings.Workers
		}
		r.tell(m)
	}
	s.loaded = true
	return s.verify(ctx, time.Now())
}

func (s *solve) restoreBest(ctx context.Context) error {
	copy(s.X, s.best)
	return s.load(ctx)
}

// collect brings the shares' newest values into x. A share that does not answer keeps
// those of the last checkpoint.
func (s *solve) collect(ctx context.Context) (err error) {
	for ranks := range slices.Chunk(s.plan.ranks, ranksAtOnce) {
		err = cmp.Or(ask(ctx, s.plan, ranks, func(*rank) any { return freeze{} }, func(k int, values ownValues) bool {
			if len(values.X) != len(ranks[k].own) {
				return false
			}
			scatter(s.X, ranks[k].own, values.X)
			return true
		}), err)
	}
	return err
}

// checkpoint collects x and verifies it.
func (s *solve) checkpoint(ctx context.Context) error {
	began := time.Now()
	if err := s.collect(ctx); err != nil {
		return err
	}
	return s.verify(ctx, began)
}

// verify has each share compute its rows' residual for x, which they all hold frozen, and
// judges the sum. The work on this checkpoint began at the given time.
func (s *solve) verify(ctx context.Context, began time.Time) error {
	tolerance := s.Settings.Tolerance
	readings := make([]system.Reading, len(s.plan.ranks))
	for precise := false; ; precise = true {
		request := func(r *rank) any { return measure{Ghosts: gather(s.X, r.ghosts), Precise: precise} }
		err := ask(ctx, s.plan, s.plan.ranks, request, func(k int, m measurement) bool {
			readings[k] = m.Reading
			return m.Reading.Rows == len(s.plan.ranks[k].own)
		})
		if err != nil {
			return err
		}
		s.readings, s.total = readings, sumReadings(readings)
		s.verdict = s.total.Verdict(tolerance).Within(s.Settings.AbsoluteTolerance)
		// An answer is judged again, more precisely, if rounding might have made it one.
		if precise || s.verdict.Excess > 1 || !s.total.Doubtful(max(tolerance, s.verdict.Residual)) {
			break
		}
	}
	// The shares' word is not enough for an answer: the coordinator judges it too.
	s.Run.SetIterations(s.wholeIterations())
	if s.verdict.Excess <= 1 {
		if err := s.offer(); err != nil || s.accepted {
			return err
		}
	}
	if s.best == nil || s.verdict.Excess <= s.bestExcess {
		if s.best == nil {
			s.best = hugepage.Make[float64](len(s.X))
		} else {
			s.Show()
		}
		copy(s.best, s.X)
		s.bestExcess = s.verdict.Excess
	}
	s.checkpointAt = time.Now().Add(max(checkpointInterval, checkpointTimeRatio*time.Since(began)))
	return nil
}

// offer has the coordinator judge x, with zero mean where the matrix leaves that open.
func (s *solve) offer() (err error) {
	if s.nullSpace != nil {
		s.nullSpace.RemoveFrom(s.X)
	}
	if s.verdict, err = s.Verify(); err != nil {
		return err
	}
	s.accepted = s.verdict.Excess <= 1
	relative := s.outsideRange / math.Hypot(s.total.B, s.outsideRange)
	if !s.accepted && relative > s.Settings.Tolerance && s.outsideRange > s.Settings.AbsoluteTolerance {
		s.best = nil // x, the solution in least squares, stays
		return fmt.Errorf("%w: %w, and %.1e of b lies outside its range; b must sum to zero on each connected part", errNoSolution, planner.ErrSingular, relative)
	}
	return nil
}

// wholeIterations rounds the count of iterations up. The count is a sum of fractions, so
// one that exceeds a whole number only by rounding error counts as that number.
func (s *solve) wholeIterations() int { return int(math.Ceil(s.iterations - 1e-9)) }

// iterationLimit allows by default some tens of seconds on a small problem.
func (s *solve) iterationLimit() int {
	work := len(s.X) + s.plan.blocks.totalEntries() + 200
	return cmp.Or(s.Settings.MaxIterations, max(10_000, int(2e10/float64(work))))
}

// stopShares pauses the shares at the end of a plan. If that was cut short, it keeps what
// progress it can: for the next plan, or within the grace period for the result.
func (s *solve) stopShares(ctx context.Context, cutShort bool) {
	for _, r := range s.plan.ranks {
		r.tell(pauseSweeps{})
	}
	cutShort = cutShort && !s.accepted
	if cutShort && ctx.Err() == nil {
		_ = s.collect(ctx)
	} else if cutShort {
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), gracePeriod)
		defer cancel()
		_ = s.checkpoint(grace)
	}
}

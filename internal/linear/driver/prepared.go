package driver

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// Prepared solves with one matrix for one right-hand side after another. Each is an epoch of an engine,
// until the planner holds complete factors. From then on it calls the planner itself, since a step
// may take less time than starting an epoch does. It serves one call at a time, apart from Close.
type Prepared struct {
	engine *engine.Engine[float64]
	driver *driver
	matrix *sparse.CSR
	// behind says that the planner has a later matrix than the engine.
	behind bool
	// rhs is the copy of b that the last epoch has. A late sweep may read it until the
	// next epoch has begun, so that one gets spare.
	rhs, spare []float64

	solves int
	blank  spec.Report // what all reports share
	limit  stepContext
	// stage names the last step in samples, and stagePrecond is the part of it that may change.
	stage, stagePrecond string
}

// A stepContext also ends when it is closed, and at a deadline. Unlike one from package context it
// takes no allocation. Only its Err tells of those two, and that is what the factors ask.
type stepContext struct {
	context.Context
	closed   atomic.Bool
	deadline time.Time // or zero
}

func (c *stepContext) Err() error {
	switch {
	case c.closed.Load():
		return context.Canceled
	case !c.deadline.IsZero() && time.Now().After(c.deadline):
		return context.DeadlineExceeded
	}
	return c.Context.Err()
}

// UsualSolves is what a set-up expects if it is not told: nobody prepares for one solve.
const UsualSolves = 8

// Prepare does the set-up for a. If ofTranspose is not nil, any factors of it are shared.
func Prepare(ctx context.Context, a *sparse.CSR, settings engine.Settings, ofTranspose *Prepared) (*Prepared, error) {
	settings.NoLocalChanges = true
	if settings.ExpectedSolves == 0 {
		settings.ExpectedSolves = UsualSolves
	}
	rows, _ := a.Dims()
	zeros := make([]float64, rows)
	system, err := NewLinear(a, zeros)
	if err != nil {
		return nil, err
	}
	e, r, err := engine.Start(context.Background(), system, nil, settings, nil)
	if err != nil {
		return nil, err
	}
	p := &Prepared{engine: e, matrix: a, rhs: zeros}
	r.Describe(func(report *spec.Report) {
		p.blank = spec.Report{ErrorBound: math.Inf(1), Acceleration: report.Acceleration, Kernel: report.Kernel, Workers: report.Workers, Blocks: report.Blocks}
	})
	if err := p.setUp(ctx, r, ofTranspose); err != nil {
		e.Close()
		return nil, err
	}
	return p, nil
}

// setUp takes the place of driving the epoch.
func (p *Prepared) setUp(ctx context.Context, r *run, ofTranspose *Prepared) (err error) {
	defer r.Within(ctx)()
	r.DriveWith(func(driven engine.Driver[float64]) engine.Ending {
		p.driver = driven.(*driver)
		if ofTranspose != nil {
			p.driver.ofTranspose = ofTranspose.driver.planner
		}
		err = p.driver.prepare(r)
		return engine.Endf(spec.Canceled, "the epoch was only prepared")
	})
	return err
}

// Matrix returns the present matrix.
func (p *Prepared) Matrix() *sparse.CSR { return p.matrix }

// Settings returns the resolved settings, which must not be modified.
func (p *Prepared) Settings() *engine.Settings { return p.engine.Settings() }

// settled returns the planner if it can take a step without the engine, and starts the step's clock.
func (p *Prepared) settled(ctx context.Context) *planner.Solver {
	p.limit.Context = ctx
	if timeout := p.driver.settings.Timeout; timeout > 0 {
		p.limit.deadline = time.Now().Add(timeout)
	}
	if !p.driver.offPool || !p.driver.planner.Settled() || p.limit.Err() != nil {
		return nil
	}
	return p.driver.planner
}

// Solve solves for b from the guess x0, or from zero if that is nil, and puts the result in x. x may
// be x0, and then b too. If the solve is refused, ran is false and x is as it was. The report of
// a step with settled factors has no history.
func (p *Prepared) Solve(ctx context.Context, report *spec.Report, x, b, x0 []float64) (ran bool, err error) {
	p.solves++
	s := p.settled(ctx)
	if n, _ := p.matrix.Dims(); s == nil || len(b) != n || x0 != nil && len(x0) != n || n == 0 {
		return p.solveAsEpoch(ctx, report, x, b, x0)
	}
	began := time.Now()
	if x0 == nil {
		clear(x)
	} else if &x0[0] != &x[0] {
		copy(x, x0)
	}
	out := s.Solve(&p.limit, b, x, planner.Goal{Rule: p.driver.rule, MaxIterations: p.driver.settings.MaxIterations})
	if refusal := engine.Refusal(out.Cause); refusal != nil {
		return false, refusal
	}
	p.describe(report, &out)
	report.Solve = time.Since(began) - report.Setup
	return true, cmp.Or(p.tellMonitor(report), out.Err())
}

// tellMonitor gives the user's monitor the sample of a step. If that panics, the step has failed.
func (p *Prepared) tellMonitor(report *spec.Report) error {
	monitor := p.driver.settings.Monitor
	if monitor == nil {
		return nil
	}
	sample := p.Sample(report)
	err := callback.Call("Settings.Monitor", func() { monitor(sample) })
	if err == nil {
		return nil
	}
	report.Status = spec.Diverged
	return engine.Failed(err).Err()
}

func (p *Prepared) describe(report *spec.Report, out *planner.Outcome) {
	if out.Precond != p.stagePrecond {
		p.stage, p.stagePrecond = out.Method+"+"+out.Precond, out.Precond
	}
	*report = p.blank
	out.Describe(report)
	report.Status, report.Residual, report.Iterations, report.Setup = out.Status, out.Residual, out.Iterations, out.Setup
}

// Sample returns the one sample of a step that has no history, given its report.
func (p *Prepared) Sample(report *spec.Report) spec.Sample {
	return spec.Sample{
		Epoch: p.solves, Elapsed: report.Setup + report.Solve, Iterations: float64(report.Iterations),
		Residual: report.Residual, Verified: true, Stage: p.stage,
	}
}

func (p *Prepared) solveAsEpoch(ctx context.Context, report *spec.Report, x, b, x0 []float64) (ran bool, err error) {
	if p.engine.Settings().Executor != nil {
		p.spare = nil // nothing says when a cluster has done with it
	}
	p.spare = hugepage.Resize(p.spare, len(b))
	copy(p.spare, b)
	changes := []engine.Change{engine.ReplaceRHS(p.spare), engine.Restart[float64]{Start: x0, Recycle: true}}
	if p.behind {
		system, err := NewLinear(p.matrix, p.spare)
		if err != nil {
			return false, err
		}
		changes[0] = engine.Replace[float64]{Problem: system}
	}
	r, err := p.engine.Apply(changes...)
	if err != nil {
		return false, err
	}
	p.rhs, p.spare, p.behind = p.spare, p.rhs, false
	defer r.Within(ctx)()
	r.Drive()
	out, err := r.Outcome()
	if refusal := engine.Refusal(err); refusal != nil {
		return false, refusal
	}
	out.AppendX(x[:0])
	*report = out.Report
	return true, err
}

// SolveColumns solves for those columns of b that the straight line can take, and sets their
// answers in x, their reports and their errors. It returns false if the factors are not settled.
func (p *Prepared) SolveColumns(ctx context.Context, reports []spec.Report, errs []error, x, b blas64.General) (settled bool) {
	s := p.settled(ctx)
	if s == nil {
		return false
	}
	began := time.Now()
	s.StepColumns(&p.limit, x, b, p.driver.rule, func(column int, out *planner.Outcome) { p.describe(&reports[column], out) })
	share, samples := time.Since(began)/time.Duration(b.Cols), make([]spec.Sample, b.Cols)
	for k := range reports {
		if report := &reports[k]; report.Status != "" {
			p.solves++
			report.Solve = share
			samples[k] = p.Sample(report)
			report.History, errs[k] = samples[k:k+1:k+1], p.tellMonitor(report)
		}
	}
	return true
}

// Update makes a, which has the same size, the matrix. If a is refused, the old matrix stays.
func (p *Prepared) Update(ctx context.Context, a *sparse.CSR) error {
	if s := p.settled(ctx); s != nil {
		if done, err := s.Refactor(&p.limit, a); done {
			p.matrix, p.behind = a, true
			return err
		}
	}
	rows, _ := a.Dims()
	system, err := NewLinear(a, make([]float64, rows))
	if err != nil {
		return err
	}
	r, err := p.engine.Apply(engine.Replace[float64]{Problem: system}, engine.Restart[float64]{})
	if err != nil {
		return err
	}
	p.matrix, p.behind = a, false
	return p.setUp(ctx, r, nil)
}

// Close cancels any solve and stops the workers.
func (p *Prepared) Close() {
	p.limit.closed.Store(true)
	p.engine.Close()
}

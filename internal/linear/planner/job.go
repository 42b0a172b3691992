package planner

import (
	"context"
	"math"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// A job makes the residual of one system small. It gives one candidate after another its attempt.
type job struct {
	*selection
	Outcome
	ctx     context.Context
	goal    Goal
	b, x    []float64
	normB   float64
	weights []float64 // of the residual's rows; nil is 1
	weighed bool

	now, best  score // of x, and of the best vector so far
	bestIsZero bool  // otherwise it is in the solver's bestVector
	lastStop   stopReason
}

// A score is ‖b − Ax‖/‖b‖, and the factor by which the residual must still shrink.
type score struct{ residual, excess float64 }

func (s *Solver) runJob(ctx context.Context, b, x []float64, goal Goal) Outcome {
	begin := time.Now()
	j := &job{selection: s.newSelection(), ctx: ctx, goal: goal, b: b, x: x, normB: system.Norm(b)}
	j.Setup = time.Since(begin)
	if j.goal.MaxIterations <= 0 {
		j.goal.MaxIterations = min(max(10*s.n, 10_000), 100_000)
	}
	if j.normB > 0 {
		j.goal.Tolerance = max(goal.Tolerance, goal.AbsoluteTolerance/j.normB)
	}
	j.run()
	j.Residual, j.Candidates = j.best.residual, j.report()
	return j.Outcome
}

// run tries candidates in turn until one solves the system, or they or the iterations run
// out. Without an answer it leaves the best vector in x, and says why it stopped.
func (j *job) run() {
	if j.start() {
		if c := j.leader(); c != nil {
			j.Method, j.Precond = c.method.name, j.heldName(c.method, c.row)
		}
		j.Status, j.Why = spec.Converged, startIsAnswer
		return
	}
	j.progress(j.now.residual, "")
	j.stage = func(name string) { j.progress(j.now.residual, name) }
	defer func() { j.stage = nil }()
	record := j.project()
	for j.Status == "" && j.fault == nil && j.Iterations < j.goal.MaxIterations {
		begin := time.Now()
		c := j.next(j.ctx)
		j.Setup += time.Since(begin)
		if c == nil {
			break
		}
		j.Method, j.Precond, j.Why = c.method.name, j.heldName(c.method, c.row), j.why(c)
		if j.null.news {
			j.Status = nullSpaceFound
			break
		}
		if j.goal.isCorrection && j.singular() {
			break // rounding has put a part of the residual outside the range
		}
		t := j.attempt(c)
		j.lastStop = t.stop
		switch t.stop {
		case solved:
			j.Status, c.outcome, j.winner = spec.Converged, "solved", t.asWinner()
			if record {
				j.sequence.Record(&j.krylov, j.x)
			}
			return
		case interrupted:
		default:
			j.giveUp(t)
		}
	}
	j.restoreBest()
	if j.Status == "" {
		j.Ending = j.explain()
	}
}

const startIsAnswer = "the start already meets the tolerance"

func (j *job) progress(residual float64, stage string) {
	if j.goal.Progress != nil {
		j.goal.Progress(j.Iterations, residual, stage)
	}
}

// start scores the guess, keeps it as the best vector so far, and reports whether its residual is
// small. A guess that is so far off that no digit of it can be right gives way to zero.
func (j *job) start() bool {
	if j.normB == 0 {
		clear(j.x)
	}
	j.bestIsZero = system.Norm(j.x) == 0
	switch {
	case j.bestIsZero:
		j.now = score{1, 1 / j.goal.Tolerance}
	case j.goal.Changed != nil:
		j.now = j.scoreAfterChange()
	}
	if j.normB == 0 || j.now.excess <= 1 {
		j.score()
	}
	if !(j.now.residual < explosion) || !finite(j.now.excess) {
		clear(j.x)
		j.score()
		j.goal.Changed, j.bestIsZero = nil, true
	}
	j.best = j.now
	if !j.bestIsZero && j.now.excess > 1 {
		j.copyVector(j.vector(bestVector), j.x)
	}
	return j.now.excess <= 1
}

// scoreAfterChange estimates the score of the last answer from the rows that have changed.
func (j *job) scoreAfterChange() score {
	r := system.Reading{Rows: j.n, Norms: j.goal.Previous.Norms}
	for _, i := range j.goal.Changed {
		cols, vals := j.a.Row(int(i))
		residual := system.PreciseResidual(cols, vals, j.b[i], j.x)
		r.R = math.Hypot(r.R, residual)
		r.ScaledR = math.Hypot(r.ScaledR, residual/system.RowSize(j.a, int(i)))
	}
	if !(j.normB < 2*r.B && r.B < 2*j.normB) {
		return score{} // too much has changed
	}
	r.B = j.normB
	v := j.goal.Verdict(&r)
	return score{v.Residual, v.Excess}
}

// score takes the null space out of x, and measures it.
func (j *job) score() {
	j.null.RemoveFrom(j.x) // which changes no residual, so an iteration can go on
	j.Reading = j.measure(j.b, j.x, j.goal.Rule)
	v := j.goal.Verdict(&j.Reading)
	j.now = score{v.Residual, v.Excess}
}

// verify scores x, saves it if it is the best so far, and reports whether its residual is small.
func (j *job) verify() bool {
	j.score()
	j.goal.Changed = nil
	if j.now.excess <= 1 {
		j.best = j.now
		return true
	}
	if j.now.excess < j.best.excess {
		j.best, j.bestIsZero = j.now, false
		j.copyVector(j.vector(bestVector), j.x)
	}
	return false
}

// restoreBest makes x the best vector so far.
func (j *job) restoreBest() {
	switch {
	case j.now == j.best:
	case j.bestIsZero:
		clear(j.x)
	default:
		j.copyVector(j.x, j.vector(bestVector))
	}
	j.now = j.best
}

// giveUp revises the costs after a failed attempt, or ends the job if no candidate can do better.
func (j *job) giveUp(t *attempt) {
	c, p := t.candidate, j.held
	if t.stop != atFloor {
		j.restoreBest()
	}
	switch {
	case t.stop == atFloor || t.stop == stuck && j.atRoundingLevel():
		j.Ending, j.best = j.explainRounding(), j.now
		c.outcome, j.winner = "solved", t.asWinner()
	case t.stop == indefinite && j.method == nil:
		j.replaceMethod(c.method)
		j.abandon(c, "found the matrix indefinite")
	case !p.row.given && (p.a != j.a || p.oldStructure):
		p.fail()
		return
	case t.stop == slow:
		c.solveWork, c.doubt = max(t.remaining*t.stepWork, 2*t.work(), 1.5*c.solveWork*c.doubt), 1
		j.abandon(c, "was too slow")
	case c.row.exact:
		j.eliminate(c, "did not converge")
		j.leaveOnlyFallback(c)
	default:
		j.eliminate(c, "did not converge")
	}
	if j.Status == "" && j.null.discover(j.Solver) {
		j.Ending = engine.Ending{Status: nullSpaceFound}
	}
}

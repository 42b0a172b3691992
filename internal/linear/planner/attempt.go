package planner

import (
	"math"
	"strings"
	"time"

	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/system"
)

const (
	// One Krylov run is trusted to gain at most this factor; beyond it the
	// recurrence has drifted from the true residual.
	longestRun = 1e-13
	// margin aims a little below the tolerance, so that one verification is enough.
	margin = 0.9
)

// An attempt is one candidate's turn: runs of its method, each from the true residual.
type attempt struct {
	*job
	rateMonitor
	candidate *candidate
	stop      stopReason
	stepWork  float64
	target    float64 // the norm of the run's residual at which x should pass
	stageName string
}

func (t *attempt) work() float64 { return float64(t.steps()) * t.stepWork }

// asWinner returns what later solves should know of an attempt that has gone as far as any can.
func (t *attempt) asWinner() *winner {
	digits := max(1, (t.levels[0]-t.levels[t.steps()])/math.Ln10)
	return &winner{t.candidate.row, t.candidate.method, t.work(), t.work() / digits, t.Why, t.n}
}

// attempt runs c, whose preconditioner is held, until it has an answer or must be given up.
func (j *job) attempt(c *candidate) *attempt {
	p, begin, digits := j.held, time.Now(), math.Log10(j.now.excess)
	cost := p.cost
	cost.Steps = 100
	if c.row.exact {
		cost.Steps = 1
	}
	t := &attempt{job: j, candidate: c, stepWork: j.stepWork(c.method, c.row, cost), stageName: strings.TrimSuffix(c.method.name+"+"+j.Precond, "+")}
	stale, alternative := p.a != j.a, j.alternative(c)/t.stepWork
	switch {
	case stale:
		alternative = p.renewalSteps(digits)
	case c.row.exact:
		alternative = never
	}
	t.rateMonitor = newRateMonitor(j.now.excess, alternative, j.patience(c.row, stale))
	if first, ok := p.inverse.(corrector); ok && !stale {
		t.correct(first)
	}
	for idle := 0; t.stop == running; {
		from := j.best.excess
		t.runOnce()
		if j.best.excess > from/2 {
			idle++
		}
		if t.stop == running && j.exhausted(idle) {
			t.stop = stuck
		}
	}
	if t.stop == solved {
		p.record(t.steps(), digits, j.spent(begin, t.work()), stale)
	}
	c.actual += time.Since(begin)
	p.condition = max(p.condition, t.condition())
	return t
}

// patience returns how many steps may pass without any gain. Weak preconditioners have
// long plateaus; exact ones have none.
func (s *Solver) patience(row *preconditionerRow, stale bool) int {
	switch {
	case row.exact && !stale:
		return 30
	case row.strong:
		return 200
	case s.analysis.refusal != nil && !s.facts.MayBeDefinite():
		return 300 // it is the last resort, on a matrix that it hardly ever solves
	}
	return 100 + min(5*s.n, 3000)
}

// exhausted reports whether another run is futile, after idle ones that gained little.
func (j *job) exhausted(idle int) bool {
	switch {
	case !finite(j.now.excess):
		return true
	case j.best.excess < 2 && j.a == nil:
		return idle > 12 // just above the tolerance rounding decides, and another try may pass
	}
	return idle > 2 || (idle > 0 || j.best.excess > 1000) && j.atRoundingLevel()
}

// task returns what a method or a corrector needs of the job as it stands.
func (t *attempt) task() *Task {
	task := &Task{Solver: &t.krylov, X: t.x, B: t.b, Matrix: t.a, Inverse: t.held.inverse, Constrain: t.constrain}
	task.A, task.M, task.Restart = t.op, nil, t.restart(t.candidate.row)
	if t.held.inverse != nil {
		task.M = constrained{t.Solver}
	}
	task.FromZero, task.Changed = t.bestIsZero && t.now == t.best, t.goal.Changed
	return task
}

// correct lets the preconditioner improve x directly, which counts as a step.
func (t *attempt) correct(c corrector) {
	task := t.task()
	task.Target = margin * t.now.residual * t.normB / t.now.excess
	if !c.Correct(t.ctx, task) {
		return
	}
	t.Iterations++
	t.progress(math.NaN(), t.stageName)
	accepted := t.verify()
	t.observe(t.now.excess)
	switch {
	case accepted:
		t.stop = solved
	case t.isInterrupted():
		t.stop = interrupted
	case t.candidate.row.exact && t.atRoundingLevel():
		t.stop = atFloor
	case !(t.now.excess < explosion*t.best.excess):
		t.restoreBest()
	}
}

func (j *job) isInterrupted() bool {
	return j.ctx.Err() != nil || j.fault != nil || j.Iterations >= j.goal.MaxIterations
}

// runOnce runs the method until its own residual says that x is an answer.
func (t *attempt) runOnce() {
	task := t.task()
	t.weigh()
	t.aim()
	floor, verifiedAt := t.distance()*longestRun, -1
	task.Weights, task.Target, task.MaxSteps = t.weights, max(t.target, floor), t.goal.MaxIterations-t.Iterations
	task.Step = func(_ int, residual float64) bool {
		t.Iterations++
		t.progress(residual/t.normB, t.stageName)
		t.stop = t.observe(residual / t.target)
		return t.stop == running
	}
	task.Reached = func(residual float64) (float64, bool) {
		verifiedAt = t.Iterations
		if t.verify() {
			return 0, false
		}
		t.aim()
		drifted := t.distance() > 2*residual
		return max(t.target, floor), !drifted && t.stop == running
	}
	result := improve(t.ctx, t.candidate.method, task)
	task.Step, task.Reached, task.Weights = nil, nil, nil
	t.held.condition = max(t.held.condition, result.RitzRatio)
	if verifiedAt != t.Iterations {
		t.verify()
	}
	switch {
	case t.now.excess <= 1:
		t.stop = solved
	case t.isInterrupted():
		t.stop = interrupted
	case result.Outcome == krylov.Indefinite:
		t.stop = indefinite
	}
}

// distance is the last verified residual, in the norm that the runs measure.
func (j *job) distance() float64 {
	if j.weights != nil {
		return j.now.excess * j.goal.Tolerance * j.normB
	}
	return j.now.residual * j.normB
}

// aim sets the target from the last verification. If the runs do not measure
// the test that is the harder one, it assumes that the two fall nearly together.
func (t *attempt) aim() {
	t.target = max(margin*t.distance()/t.now.excess, math.SmallestNonzeroFloat64)
	if t.Iterations > 0 && t.target < 0.99*margin*t.goal.Tolerance*t.normB {
		t.target /= 2
	}
}

// weigh finds, once, weights under which one norm of the residual bounds both the plain
// and the row-scaled test. It leaves them nil if the rows are alike enough to do without,
// which is faster.
func (j *job) weigh() {
	const alike, heaviest = 1e5, 1e150
	if j.weighed || j.facts.Largest <= alike*j.facts.Smallest {
		return
	}
	j.weighed = true
	sizes, scaled := make([]float64, j.n), j.vector(correctionVector)
	j.eachChunk(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sizes[i] = system.RowSize(j.a, i)
			scaled[i] = j.b[i] / sizes[i]
		}
	})
	if ratio := j.normB / system.Norm(scaled); finite(ratio) {
		for i, size := range sizes {
			sizes[i] = min(max(1, ratio/size), heaviest)
		}
		j.weights = sizes
	}
}

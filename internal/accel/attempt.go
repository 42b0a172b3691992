package accel

import (
	"context"
	"math"
	"time"

	"github.com/asolve/asolve/internal/krylov"
)

const (
	// One Krylov run is trusted to gain at most this factor; beyond it the
	// recurrence has drifted from the true residual.
	longestRun = 1e-13
	// margin aims a little below the tolerance, so that one verification is enough.
	margin = 0.9
)

// An attempt is one candidate's turn: Krylov runs, each from the true residual.
type attempt struct {
	*job
	*watch
	candidate *candidate
	verdict   verdict
	stepWork  float64
	target    float64 // the relative residual at which Verify should accept
}

func (t *attempt) work() float64 { return float64(t.steps()) * t.stepWork }

func (j *job) attempt(c *candidate) *attempt {
	p, begin, before := j.held, time.Now(), j.now.excess
	t := &attempt{job: j, candidate: c, stepWork: j.stepWork(c)}
	rival := j.rival(c) / t.stepWork
	if c.complete() {
		rival = never
	}
	stale := p.a != j.a
	if stale {
		rival = p.renewalSteps(math.Log10(before))
	}
	t.watch = newWatch(before, rival, j.patience(c))
	for idle := 0; t.verdict == running; {
		from := j.best.excess
		t.runOnce()
		if j.best.excess > from/2 {
			idle++
		}
		if t.verdict == running && (idle > 2 || !finite(j.now.excess)) {
			t.verdict = stuck
		}
	}
	if t.verdict == solved {
		p.record(t.steps(), math.Log10(before), j.spent(begin, t.work()), stale)
	}
	return t
}

// runOnce runs the Krylov method until its own residual says that x is an answer.
func (t *attempt) runOnce() {
	c, k := t.candidate, &t.krylov
	stage := c.method + "+" + c.kind
	t.aim()
	floor := t.now.residual * longestRun
	k.A, k.M, k.Restart = t.op, t.held.inverse, t.restart(c)
	k.Target, k.MaxSteps = max(t.target, floor)*t.normB, t.goal.MaxIterations-t.Iterations
	k.Step = func(_ int, residual float64) bool {
		t.Iterations++
		if t.goal.Progress != nil {
			t.goal.Progress(t.Iterations, residual/t.normB, stage)
		}
		t.verdict = t.observe(residual/t.normB/t.target, 1)
		return t.verdict == running
	}
	verified := -1
	k.Reached = func(residual float64) (float64, bool) {
		if verified = t.Iterations; t.verify() {
			return 0, false
		}
		t.aim()
		drifted := t.now.residual > 2*residual/t.normB
		return max(t.target, floor) * t.normB, !drifted && t.verdict == running
	}
	method := map[string]krylovMethod{cg: k.CG, bicgstab: k.BiCGStab, gmres: k.GMRES}[c.method]
	result := method(t.ctx, t.x, t.b)
	k.Step, k.Reached = nil, nil
	if verified != t.Iterations {
		t.verify()
	}
	switch {
	case t.now.excess <= 1:
		t.verdict = solved
	case t.ctx.Err() != nil || t.Iterations >= t.goal.MaxIterations:
		t.verdict = interrupted
	case result.Outcome == krylov.Indefinite:
		t.verdict = indefinite
	}
}

// aim sets the target from the last verification. Where the row-scaled test is
// the harder one, it assumes that both residuals fall together.
func (t *attempt) aim() {
	t.target = max(margin*t.now.residual/t.now.excess, math.SmallestNonzeroFloat64)
	if t.Iterations > 0 && t.target < t.goal.Tolerance*margin*0.99 {
		t.target /= 2
	}
}

func (s *Solver) stepWork(c *candidate) float64 {
	work, n := s.unit()+s.held.applyWork, float64(s.n)
	switch c.method {
	case cg:
		return work + 4*n
	case bicgstab:
		return 2*work + 8*n
	}
	return work + float64(4+s.restart(c)/2)*n
}

// restart returns the length of a GMRES cycle. Multigrid needs few steps, and
// is held to vectors that take about as much memory as the matrix.
func (s *Solver) restart(c *candidate) int {
	const shortest, longest = 4, 100
	bytes := float64(s.opts.MemoryLimit) / 4
	if c.kind == multigrid {
		bytes = 8*s.unit() + 16e6
	}
	return int(min(max(bytes/(16*float64(s.n)), shortest), longest))
}

// patience returns how many steps c may take without any gain. Weak
// preconditioners have long plateaus; exact ones have none.
func (s *Solver) patience(c *candidate) int {
	switch {
	case c.complete() && s.held.a == s.a:
		return 10
	case c.kind == multigrid || c.kind == factors:
		return 200
	}
	return 100 + min(5*s.n, 3000)
}

type krylovMethod func(ctx context.Context, x, b []float64) krylov.Result

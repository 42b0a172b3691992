package auto

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/solver/spec"
)

// Goal says when a solve is over.
type Goal struct {
	// Tolerance is relative to b. It guides the solve; Verify ends it.
	Tolerance float64
	// MaxIterations bounds the steps of all attempts together. The default is ten for
	// each row, but from 10,000 to 100,000.
	MaxIterations int
	// Verify returns ‖b − Ax‖/‖b‖, and the factor by which the residual must still shrink,
	// which is at most 1 if x is an answer. x does not change once it has been accepted.
	// If it is nil, x is judged by the two residual tests of a stored system.
	Verify func(x []float64) (residual, excess float64)
	// Start, if set, saves measuring the starting guess.
	Start *Start
	// Progress, if set, is told an estimate of ‖b − Ax‖/‖b‖ after each step and during a
	// long set-up, with a name such as "cg+amg". The estimate is NaN after a step that
	// gives none.
	Progress func(iterations int, residual float64, stage string)

	inSequence bool // it is one of the user's solves, and not one for a correction
}

// Start is what the caller already knows of the starting guess.
type Start struct {
	// Residual and Excess are what Verify would return.
	Residual, Excess float64
	NormB            float64
	Zero             bool // the guess is
	// Changed is [Task.Changed].
	Changed []int32
}

// Outcome describes a finished solve.
type Outcome struct {
	// Ending comes from [engine.Refused] if the options cannot work on the matrix.
	engine.Ending
	// Method and Precond ran last, and Why says in a line why.
	Method, Precond, Why string
	// Async says that the method ran without barriers.
	Async bool
	// Reuse is [Reuse.Action], or empty if there was nothing to reuse.
	Reuse      string
	Iterations int
	// Residual is what Verify said of the x returned.
	Residual float64
	// Setup is the part of this call that went into choosing and building.
	Setup      time.Duration
	Candidates []spec.Candidate
	// Sensitivity is what the iteration has shown of the scaled matrix's condition
	// number, from below, or 0.
	Sensitivity float64
}

// A job is one call of Solve.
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
	untouched  bool  // x is still the starting guess
	lastStop   stopReason
}

// A score is what Verify said of a vector.
type score struct{ residual, excess float64 }

// Solve improves x, the starting guess, until goal.Verify accepts it. Otherwise it
// leaves in x the best finite vector that it met.
func (s *Solver) Solve(ctx context.Context, b, x []float64, goal Goal) Outcome {
	goal.inSequence = true
	out := s.solve(ctx, b, x, goal)
	s.solves, s.sharedSolves = s.solves+1, s.sharedSolves+1
	if p := s.held; p != nil {
		p.served = p.inverse != nil && p.row != usersOwn
	}
	out.Reuse, s.reuse = s.reuse, ""
	s.describeCycles(&out)
	return out
}

// solve is Solve without the accounts that are kept from one of the user's solves to the next.
func (s *Solver) solve(ctx context.Context, b, x []float64, goal Goal) Outcome {
	if len(b) != s.n || len(x) != s.n {
		return Outcome{Ending: engine.Refused(fmt.Errorf("the matrix has %d rows, but b has %d and x has %d", s.n, len(b), len(x)))}
	}
	begin := time.Now()
	s.fault = nil
	if err := s.inspect(); err != nil {
		return Outcome{Ending: engine.Refused(err)}
	}
	if goal.MaxIterations <= 0 {
		goal.MaxIterations = min(max(10*s.n, 10_000), 100_000)
	}
	if goal.Verify == nil {
		goal.Verify = s.verifier(b, goal.Tolerance)
	}
	if s.held != nil && s.held.served && s.reuse == "" {
		s.reuse = Kept
	}
	inspecting := time.Since(begin)
	out := s.solveAroundNullSpace(ctx, b, x, goal)
	if out.Setup += inspecting; s.fault != nil {
		out.Ending = engine.Failed(s.fault)
	}
	return out
}

// runJob tries one candidate after another.
func (s *Solver) runJob(ctx context.Context, b, x []float64, goal Goal) Outcome {
	begin := time.Now()
	j := &job{selection: s.newSelection(ctx), ctx: ctx, goal: goal, b: b, x: x, untouched: true}
	j.Setup = time.Since(begin)
	if goal.Start != nil {
		j.normB = goal.Start.NormB
	} else {
		j.normB = norm(b)
	}
	if j.normB > 1e200 || j.normB < 1e-200 && j.normB > 0 {
		j.runRescaled()
	} else {
		j.run()
	}
	j.Residual, j.Candidates = j.best.residual, j.report()
	return j.Outcome
}

// runRescaled works on b times a power of two, so that neither norms nor small
// residuals leave the range of float64.
func (j *job) runRescaled() {
	_, exponent := math.Frexp(floats.Norm(j.b, math.Inf(1)))
	if j.facts.Largest > 0 { // b and x then stay equally far from the ends of the range
		exponent -= (math.Ilogb(j.facts.Largest) + math.Ilogb(j.facts.Smallest)) / 4
	}
	shift := func(dst, src []float64, by int) []float64 {
		for i, v := range src {
			dst[i] = math.Ldexp(v, by)
		}
		return dst
	}
	x, verify := j.x, j.goal.Verify
	j.b, j.x = shift(make([]float64, j.n), j.b, -exponent), shift(make([]float64, j.n), x, -exponent)
	j.goal.Verify = func(scaled []float64) (float64, float64) { return verify(shift(x, scaled, exponent)) }
	j.normB, j.goal.Start, j.goal.inSequence = norm(j.b), nil, false
	if j.run(); j.Status != spec.Converged {
		shift(x, j.x, exponent)
	}
}

// run tries candidates in turn until one solves the system, or they or the iterations run
// out. Without an answer it leaves the best vector in x, and says why it stopped.
func (j *job) run() {
	if j.start() {
		if c := j.leader(); c != nil {
			j.Method, j.Precond = c.method.name, c.row.name
		}
		j.Status, j.Why = spec.Converged, "the start already meets the tolerance"
		return
	}
	j.stage = func(name string) { j.progress(j.now.residual, name) }
	defer func() { j.stage = nil }()
	record := j.project()
	for j.Status == "" && j.fault == nil && j.Iterations < j.goal.MaxIterations {
		begin := time.Now()
		c := j.next(j.ctx)
		if j.Setup += time.Since(begin); c == nil {
			break
		}
		if j.analysis.metNullPivots && j.null.discover(j.Solver) {
			j.Status = nullSpaceFound
			break
		}
		j.Method, j.Precond, j.Why = c.method.name, j.heldName(c), j.why(c)
		t := j.attempt(c)
		switch j.lastStop = t.stop; t.stop {
		case solved:
			j.Status, c.outcome = spec.Converged, "solved"
			if j.winner = t.asWinner(); record {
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

func (j *job) progress(residual float64, stage string) {
	if j.goal.Progress != nil {
		j.goal.Progress(j.Iterations, residual, stage)
	}
}

// start measures the guess, keeps it as the best vector so far, and reports whether it is an
// answer. A guess that is so far off that no digit of it can be right gives way to zero.
func (j *job) start() bool {
	known := j.goal.Start
	if known != nil && known.Excess > 1 && j.normB > 0 {
		j.now, j.bestIsZero = score{known.Residual, known.Excess}, known.Zero
	} else {
		if j.normB == 0 {
			clear(j.x)
		}
		if j.now.residual, j.now.excess = j.goal.Verify(j.x); j.now.excess <= 1 {
			j.best = j.now
			return true
		}
		j.bestIsZero = !slices.ContainsFunc(j.x, func(v float64) bool { return v != 0 })
	}
	if !(j.now.residual < explosion) || !finite(j.now.excess) {
		clear(j.x)
		j.now.residual, j.now.excess = j.goal.Verify(j.x)
		j.goal.Start, j.bestIsZero = nil, true
	}
	if j.best = j.now; !j.bestIsZero {
		j.copyVector(j.vector(bestVector), j.x)
	}
	return j.now.excess <= 1
}

// verify scores x, saves it if it is the best so far, and reports whether it is an answer.
func (j *job) verify() bool {
	j.now.residual, j.now.excess = j.goal.Verify(j.x)
	if j.untouched = false; j.now.excess <= 1 {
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
	j.restoreBest()
	switch {
	case t.stop == stuck && j.atRoundingLevel():
		j.Ending = j.explainRounding()
		j.winner = t.asWinner()
	case t.stop == indefinite && j.method == nil:
		for _, other := range j.list {
			if other.method == cg {
				other.method, other.handicap = gmres, other.handicap*indefiniteHandicap
			}
		}
		j.abandon(c, "found the matrix indefinite")
	case p.inverse != nil && p.row != usersOwn && (p.a != j.a || p.oldStructure):
		p.fail()
		return
	case t.stop == slow:
		c.solveWork, c.handicap = max(t.remaining*t.stepWork, 2*t.work(), 1.5*c.solveWork*c.handicap), 1
		j.abandon(c, "was too slow")
	case c.row.exact:
		j.afterExactFailure(c)
	default:
		j.eliminate(c, "did not converge")
	}
	if j.Status == "" && j.null.discover(j.Solver) {
		j.Ending = engine.Ending{Status: nullSpaceFound}
	}
}

// afterExactFailure leaves only stricter pivoting, since nothing looser can do better.
func (j *job) afterExactFailure(failed *candidate) {
	j.eliminate(failed, "did not converge")
	for _, c := range j.list {
		if c.handicap = never; c.row == strictFactors && failed.row != strictFactors {
			c.setupWork, c.solveWork, c.handicap = 2*failed.setupWork, failed.solveWork, 1
		}
	}
}

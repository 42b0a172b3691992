package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// ErrHugeRHS ends a solve whose numbers leave the range of float64.
var ErrHugeRHS = errors.New("the right-hand side is too large for float64: its norm, or the answer, would overflow; scale it down")

// Goal says when a solve is over, and what is known of its start.
type Goal struct {
	system.Rule
	// MaxIterations bounds the steps of all attempts together. The default is ten for
	// each row, but from 10,000 to 100,000.
	MaxIterations int
	// Changed, if not nil, says that x is the answer to the last system, from which this one differs
	// only in those rows, listed in order. Previous is then the reading of that answer.
	Changed  []int32
	Previous *system.Reading
	// Progress, if set, is told an estimate of ‖b − Ax‖/‖b‖ after each step and during a
	// long set-up, with a name such as "cg+amg". The estimate is NaN after a step that
	// gives none.
	Progress func(iterations int, residual float64, stage string)

	isCorrection bool // the solve is for a correction, and not one of the user's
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
	// Reading is that of the x returned, and Residual its ‖b − Ax‖₂/‖b‖₂.
	Reading  system.Reading
	Residual float64
	// Setup is the part of this call that went into choosing and building.
	Setup      time.Duration
	Candidates []spec.Candidate

	// The rest is as in [spec.Report].
	ErrorEstimate, Condition float64
	Factors                  spec.Factors
	Warnings                 []string
}

// Verdict returns the verdict on the x returned, whose excess is at most 1 only for an answer.
func (out *Outcome) Verdict(rule system.Rule) problem.Verdict {
	v := rule.Verdict(&out.Reading)
	if out.Status == spec.Converged {
		v.Excess = min(v.Excess, 1)
	}
	return v
}

// DescribeAccuracy puts into a report what is known of the error.
func (out *Outcome) DescribeAccuracy(report *spec.Report) {
	report.ErrorEstimate, report.Condition, report.Warnings = out.ErrorEstimate, out.Condition, out.Warnings
}

// Describe puts into a report how the system was solved. It leaves out the verdict and the times.
func (out *Outcome) Describe(report *spec.Report) {
	if out.Method != "" {
		report.Method = spec.Method(out.Method)
	}
	if !out.Async { // a Krylov solve is synchronised, whatever its preconditioner does
		report.Schedule = spec.Sync
	}
	report.Precond, report.Omega, report.Factors = spec.Precond(out.Precond), 0, out.Factors
	report.Why, report.Reuse, report.Candidates = out.Why, out.Reuse, out.Candidates
	out.DescribeAccuracy(report)
}

// Solve improves x, the starting guess, until it meets the goal. Otherwise it leaves in x the best
// finite vector that it met. b may be x itself.
func (s *Solver) Solve(ctx context.Context, b, x []float64, goal Goal) (out Outcome) {
	if len(b) != s.n || len(x) != s.n {
		return Outcome{Ending: engine.Refused(fmt.Errorf("the matrix has %d rows, but b has %d and x has %d", s.n, len(b), len(x)))}
	}
	s.fault = nil
	var following time.Duration
	if !s.Settled() {
		begin := time.Now()
		if err := s.follow(ctx, goal.Changed); err != nil {
			return Outcome{Ending: engine.Refused(err)}
		}
		following = time.Since(begin)
	}
	var offered []float64
	if ctx.Err() == nil {
		offered = s.step(&out, b, x, &goal)
	}
	if out.Status != spec.Converged {
		out = s.solveInFull(ctx, b, x, offered, goal)
	}
	out.Setup += following
	return out
}

// solveInFull is the path that can do everything. offered is nil, or what the straight line
// has found and could not vouch for.
func (s *Solver) solveInFull(ctx context.Context, b, x, offered []float64, goal Goal) (out Outcome) {
	if err := cmp.Or(s.checkFinite(b), s.inspect()); err != nil {
		return Outcome{Ending: engine.Refused(err)}
	}
	if s.n > 0 && &b[0] == &x[0] {
		b = slices.Clone(b)
	}
	if offered != nil {
		copy(x, offered)
		goal.Changed = nil
	}
	s.noteKept()
	s.inRange(b, x, &goal, &out, func(b, x []float64) {
		out = s.reduceResidual(ctx, b, x, goal)
		if out.Status == spec.Converged || errors.Is(out.Cause, errRoundingFloor) {
			s.refine(ctx, b, x, goal, &out)
		}
	})
	if s.held != nil && s.winner != nil && out.Why == startIsAnswer && (offered != nil || out.Iterations > 0) {
		out.Method, out.Precond, out.Why, out.Iterations = s.winner.method.name, s.heldName(s.winner.method, s.held.row), s.winner.why, max(1, out.Iterations)
	}
	s.describeCycles(&out)
	s.finish(&out)
	return out
}

// checkFinite refuses a right-hand side that the caller has not checked.
func (s *Solver) checkFinite(b []float64) error {
	if !s.opts.Repeats || s.opts.Inner {
		return nil
	}
	return system.CheckVector("the right-hand side", b, s.n)
}

// Confirm takes a vector that the caller's own method has given a small residual, with its reading.
// It finds evidence for the error, and corrects x where need be. It counts no solve.
func (s *Solver) Confirm(ctx context.Context, b, x []float64, reading system.Reading, goal Goal) Outcome {
	out := Outcome{Reading: reading}
	s.fault = nil
	if err := s.inspect(); err != nil {
		return Outcome{Ending: engine.Refused(err)}
	}
	s.inRange(b, x, &goal, &out, func(b, x []float64) { s.refine(ctx, b, x, goal, &out) })
	out.Residual, s.reuse = goal.Verdict(&out.Reading).Residual, ""
	return out
}

// inRange has solve work on b and x, times a power of two if norms or small residuals might
// otherwise leave the range of float64. It leaves in out the reading of x.
func (s *Solver) inRange(b, x []float64, goal *Goal, out *Outcome, solve func(b, x []float64)) {
	const least, most = 1e-150, 1e150
	largest := system.LargestElement(b)
	rescaled := largest > most || largest < least && largest > 0
	if rescaled {
		s.solveRescaled(b, x, goal, out, solve)
	} else {
		solve(b, x)
	}
	if rescaled || out.Status != spec.Converged {
		out.Reading = s.measure(b, x, goal.Rule)
	}
	out.Residual = goal.Verdict(&out.Reading).Residual
	switch r := &out.Reading; {
	case s.fault != nil:
		out.Ending = engine.Failed(s.fault)
	case !finite(max(r.B, r.ScaledB)) || !finite(r.X) && rescaled:
		clear(x)
		out.Ending, out.Reading = engine.Ending{Status: spec.Stalled, Cause: ErrHugeRHS}, s.measure(b, x, goal.Rule)
	}
}

func (s *Solver) solveRescaled(b, x []float64, goal *Goal, out *Outcome, solve func(b, x []float64)) {
	exponent := math.Ilogb(system.LargestElement(b))
	if s.facts.Largest > 0 { // b and x then stay equally far from the ends of the range
		exponent -= (math.Ilogb(s.facts.Largest) + math.Ilogb(s.facts.Smallest)) / 4
	}
	shift := func(dst, src []float64, by int) []float64 {
		for i, v := range src {
			dst[i] = math.Ldexp(v, by)
		}
		return dst
	}
	given := *goal
	goal.AbsoluteTolerance, goal.Changed = math.Ldexp(goal.AbsoluteTolerance, -exponent), nil
	scaledB, scaledX := shift(make([]float64, s.n), b, -exponent), shift(make([]float64, s.n), x, -exponent)
	out.Reading, s.sequence = s.measure(scaledB, scaledX, goal.Rule), sequence{}
	solve(scaledB, scaledX)
	shift(x, scaledX, exponent)
	*goal, s.sequence = given, sequence{}

	// Scaling back is exact, unless x has left the range of float64.
	if back := shift(scaledB, x, -exponent); out.Status == spec.Converged && floats.Distance(back, scaledX, math.Inf(1)) > goal.Tolerance*system.LargestElement(scaledX) {
		out.Ending = engine.Endf(spec.Stalled, "the answer is too small for float64; scale the right-hand side up")
	}
}

// noteKept notes that a set-up of an earlier solve is at hand, unless more than that has become of it.
func (s *Solver) noteKept() {
	if s.held != nil && s.held.served && s.reuse == "" {
		s.reuse = Kept
	}
}

// finish keeps the accounts that last from one of the user's solves to the next.
func (s *Solver) finish(out *Outcome) {
	s.answered = s.a
	s.solves++
	s.sharedSolves++
	if p := s.held; p != nil {
		p.served = !p.row.given
	}
	out.Reuse, s.reuse = s.reuse, ""
	if f := s.heldFactors(); f != nil {
		out.Factors = f.summary()
	}
}

// measure returns the reading of x. An operator without entries has no rows to scale.
func (s *Solver) measure(b, x []float64, rule system.Rule) system.Reading {
	if s.a != nil {
		return system.ReadAll(s.team, s.a, b, x, rule)
	}
	normX, normB := system.Norm(x), system.Norm(b)
	normR := normB
	if normX != 0 {
		normR = system.Norm(s.residual(s.vector(correctionVector), b, x))
	}
	return system.Reading{
		Rows: s.n, LargestX: system.LargestElement(x),
		Norms: system.Norms{R: normR, B: normB, ScaledR: normR, ScaledB: normB, X: normX, Steps: math.Inf(1)},
	}
}

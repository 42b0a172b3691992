package planner

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

const (
	maxRounds = 30
	// A correction is solved for to a tolerance between these.
	finestCorrection, coarsestCorrection = 1e-9, 1e-2
	// polishedEntries is the size up to which a first answer is refined although it would pass.
	// That takes a fraction of a millisecond.
	polishedEntries = 5000
	// backwardStable is the backward error up to which x is as good as direct solvers leave it, where
	// the matrix is too ill conditioned for refinement to contract.
	backwardStable = 1000 * system.Epsilon
)

// A refinement takes a vector whose residual is small, or as small as rounding lets it be, and
// makes it an answer. While there is no evidence that the error is small, it computes r = b − Ax in
// twice the precision, solves A·d = r and adds d to x. The size of d is itself such evidence.
//
// J. Demmel et al., "Error bounds from extra-precise iterative refinement", ACM TOMS 32 (2006).
type refinement struct {
	*Solver
	*Outcome
	ctx  context.Context
	goal Goal
	b, x []float64

	// r is the residual of x, with its componentwise backward error and the typical size of its terms.
	r, d            []float64
	backward, terms float64
	// stable is the first x that had a small residual and was backward stable, once x has moved on.
	stable []float64
	// iterates says that complete factors alone no longer make the corrections shrink fast.
	iterates bool
	steps    int // of all solves for corrections
	// amplification is the first correction over the backward error, or 0.
	amplification float64
	// corrector is the solver of the last correction, or nil.
	corrector *Solver
}

// refine is the second half of a solve. out has the reading of x, unless it has ended at the rounding floor.
func (s *Solver) refine(ctx context.Context, b, x []float64, goal Goal, out *Outcome) {
	f := refinement{Solver: s, Outcome: out, ctx: ctx, goal: goal, b: b, x: x}
	if out.Cause != nil {
		f.measure()
	}
	first := s.winner
	out.Ending = f.run()
	if w := s.winner; first != nil && w != first && w != nil && w.row == first.row {
		w.solveWork, w.why = w.solveWork+first.solveWork, first.why
	}
	if out.Status != spec.Converged || out.Reading.B == 0 {
		return
	}
	if held := f.factorsAtHand(); held != nil {
		held.estimateCondition(b, x, f.amplification)
		out.Condition = held.condition
		if out.Warnings == nil {
			out.Warnings = held.warnings
		}
	}
	if held := s.heldFactors(); held != nil && (s.solves > 0 || s.opts.ExpectedSolves > 1) {
		held.measureAmplification(b, x, f.amplification)
	}
}

// Polishes reports whether the next answer is to be refined although it would pass.
func (s *Solver) Polishes(rule system.Rule) bool {
	return s.solves == 0 && !s.opts.Inner && s.a != nil && s.a.Entries() <= polishedEntries &&
		rule.Tolerance <= engine.DefaultTolerance && rule.AbsoluteTolerance == 0
}

func (f *refinement) measure() { f.Reading = f.Solver.measure(f.b, f.x, f.goal.Rule) }

func (f *refinement) residualIsSmall() bool { return f.goal.Verdict(&f.Reading).Excess <= 1 }

func (f *refinement) accept(estimate float64) engine.Ending {
	if finite(estimate) {
		f.ErrorEstimate = max(estimate, system.Epsilon/2)
	}
	return engine.Ending{Status: spec.Converged}
}

func (f *refinement) run() engine.Ending {
	polishes := f.Polishes(f.goal.Rule)
	if f.Reading.B == 0 || f.a == nil && f.opts.Inner && f.residualIsSmall() {
		return f.accept(never) // zero is exact; and products by differences cannot tell more
	}
	last := never // the size of the last correction that was evidence
	for round := range maxRounds {
		allowed, estimate := f.goal.AllowedError(&f.Reading), never
		if f.residualIsSmall() && !polishes {
			estimate = f.cheapEstimate(allowed)
			if estimate <= allowed {
				return f.accept(estimate)
			}
		}
		f.takeResidual()
		if f.singular() && f.residualIsSmall() {
			return f.acceptSingular()
		}

		// If there is an estimate, a correction need only gain what it lacks.
		isEvidence, tolerance := true, f.toleranceOfEvidence(allowed)
		if finite(estimate) && round < 2 {
			isEvidence, tolerance = false, max(tolerance, min(allowed/estimate/4, 0.1))
		}
		before := f.steps
		complete, failure := f.solveForCorrection(tolerance)
		if failure.Status != "" {
			return f.afterFailure(failure, polishes)
		}
		size := relativeSize(f.d, f.x)
		if size > allowed {
			f.Iterations += f.steps - before // they have made the answer, and not only checked it
		}
		if round == 0 && f.backward < backwardUsable {
			f.amplification = size / max(f.backward, system.Epsilon/2)
		}
		if isEvidence && round > 1 && !(size <= last/2) {
			return f.withoutContraction(max(size, last))
		}
		f.correct(size > allowed)
		if !isEvidence || !complete {
			continue
		}
		f.iterates = f.iterates || size > last/8
		last, polishes = size, polishes && size*size > system.Epsilon
		if max(size, system.Epsilon/2) > allowed || polishes {
			continue
		}
		if f.residualIsSmall() {
			return f.accept(size)
		}
		if f.atRoundingFloor() {
			return f.accept(size)
		}
	}
	return f.withoutContraction(last)
}

// atRoundingFloor reports whether rounding alone keeps the residual of x above the tolerance. That is
// true too of a vector that has run off along a null vector, or along one that only the rounding
// of the entries keeps from being null. Such a vector leaves the part of b that is outside the range,
// so a large residual needs factors, to show by the condition number that the entries determine x.
func (f *refinement) atRoundingFloor() bool {
	const small = 1e-4
	if f.a == nil || f.singular() || !(f.takeResidual() <= system.StableBackwardError) {
		return false
	}
	if f.goal.Verdict(&f.Reading).Residual < small {
		return true
	}
	held := f.factorsAtHand()
	return held != nil && !held.Singular() && held.conditionAt(f.b, f.x) < singularCondition
}

// factorsAtHand returns those of this solver or of the last correction, or nil.
func (f *refinement) factorsAtHand() *factors {
	if held := f.heldFactors(); held != nil {
		return held
	}
	return f.corrector.heldFactors()
}

// cheapEstimate returns the estimate of the error from the cheapest evidence that meets the
// allowance, or else the least that it has, which may be +Inf.
func (f *refinement) cheapEstimate(allowed float64) float64 {
	if f.HasFactors() && finite(allowed) {
		return never // their correction is as cheap, and gains digits
	}
	estimate := f.Reading.DominanceBound()
	if estimate > allowed {
		estimate = f.ErrorByDominance(&f.Reading)
	}
	if estimate > allowed {
		estimate = min(estimate, f.errorByPreconditioner(f.b, f.x, &f.Reading))
	}
	if f.null.news { // x must first lose its part in the null space
		f.null.news = false
		f.null.RemoveFrom(f.x)
		f.measure()
		return never
	}
	return estimate
}

// takeResidual sets r, in twice the precision if the matrix has entries, and returns the backward error.
func (f *refinement) takeResidual() float64 {
	f.r, f.d = f.vector(residualVector), f.vector(refinementVector)
	if f.a == nil {
		f.residual(f.r, f.b, f.x)
		f.backward, f.terms = never, f.Reading.B
		return never
	}
	f.backward, f.terms = system.Backward(f.team, f.a, f.r, f.b, f.x)
	f.null.SpreadDefects(f.r, func(i int) float64 { return system.RowSize(f.a, i) })
	return f.backward
}

// toleranceOfEvidence returns how far a correction must be solved for, to show any error that hides
// behind the residual. In general what is left of r must be no more than the rounding of one row, as
// a stable direct solver leaves in each mode. In a matrix of n rows that has no weak spot, a mode's
// residual is at least about 1/(10n) of its error.
func (f *refinement) toleranceOfEvidence(allowed float64) float64 {
	left := system.Epsilon * f.terms
	if !f.HasFactors() && f.wellTied() {
		left = max(left, min(allowed, 1)/float64(10*f.n)*f.Reading.B)
	}
	return min(max(left/system.Norm(f.r), finestCorrection), coarsestCorrection)
}

// solveForCorrection sets d. It is complete if it met the tolerance, or if rounding alone has stopped it.
func (f *refinement) solveForCorrection(tolerance float64) (complete bool, failure engine.Ending) {
	switch {
	case f.ctx.Err() != nil:
		return false, engine.Interrupted(f.ctx)
	case system.Norm(f.r) == 0:
		clear(f.d)
		return true, failure
	case f.HasFactors() && !f.iterates:
		constrained{f.Solver}.Apply(f.d, f.r)
		return true, failure
	}
	goal := Goal{Rule: system.Rule{Tolerance: tolerance}, isCorrection: true}
	if progress, done, scale := f.goal.Progress, f.Iterations, system.Norm(f.r)/f.Reading.B; progress != nil {
		goal.Progress = func(iterations int, left float64, stage string) { progress(done+iterations, left*scale, stage) }
	}
	if f.goal.ErrorTolerance > 0 && f.goal.MaxIterations > 0 {
		goal.MaxIterations = max(1, f.goal.MaxIterations-f.Iterations)
	}
	var out Outcome
	for _, solver := range f.correctors() {
		if f.a != nil {
			solver.SetMatrix(f.a, f.absent)
		}
		if err := solver.inspect(); err != nil {
			return false, engine.Refused(err)
		}
		clear(f.d)
		out = solver.reduceResidual(f.ctx, f.r, f.d, goal)
		f.steps += out.Iterations
		f.Setup += out.Setup
		f.corrector = solver
		if out.Status == spec.Converged || errors.Is(out.Cause, errRoundingFloor) {
			if solver.held != nil && tolerance < coarsestCorrection {
				solver.held.proven = true
			}
			return true, failure
		}
		if f.ctx.Err() != nil || f.fault != nil || out.Status == spec.IterationLimit && goal.MaxIterations > 0 {
			return false, out.Ending
		}
	}
	if out.Residual < 0.1 && !f.singular() {
		return false, failure
	}
	return false, out.Ending
}

// correctors lists the solvers that may find a correction, in turn. A method that was asked for has
// done its work, and may be unable to do more, so one with a free choice stands behind it.
func (f *refinement) correctors() []*Solver {
	const smallEntries = 50_000 // whose factors take milliseconds
	if f.a == nil || !f.restricted() || f.HasFactors() {
		return []*Solver{f.Solver}
	}
	if f.free == nil {
		f.free = New(f.team, Options{Sync: f.opts.Sync, MemoryLimit: f.opts.MemoryLimit, ExpectedSolves: f.opts.ExpectedSolves})
	}
	if f.a.Entries() <= smallEntries || f.free.HasFactors() || !f.wellTied() {
		return []*Solver{f.free, f.Solver}
	}
	return []*Solver{f.Solver, f.free}
}

// correct adds d to x, and measures the result. Before a large step it keeps x if that is stable.
func (f *refinement) correct(large bool) {
	if large && f.stable == nil && f.isStable() {
		f.stable = slices.Clone(f.x)
	}
	f.eachChunk(func(lo, hi int) { floats.Add(f.x[lo:hi], f.d[lo:hi]) })
	f.null.RemoveFrom(f.x)
	f.null.news = false
	f.measure()
	if f.goal.Progress != nil {
		f.goal.Progress(f.Iterations, f.Reading.R/f.Reading.B, "refining")
	}
}

func (f *refinement) isStable() bool {
	return (f.backward <= backwardStable || f.a == nil) && f.residualIsSmall()
}

// restoreStable makes x one that has a small residual and is backward stable, if there has been any.
func (f *refinement) restoreStable() bool {
	if f.stable == nil {
		return f.isStable()
	}
	copy(f.x, f.stable)
	f.measure()
	return true
}

// withoutContraction ends a refinement whose corrections have stopped shrinking, at the given size.
func (f *refinement) withoutContraction(size float64) engine.Ending {
	f.ErrorEstimate = min(max(size, system.Epsilon/2), math.MaxFloat64)
	lost := size > 1e3*system.Epsilon // and not just the last digits, to a tolerance that is too small
	switch {
	case f.ctx.Err() != nil:
		return engine.Interrupted(f.ctx)
	case f.goal.ErrorTolerance > 0 && size > f.goal.ErrorTolerance:
		return engine.Endf(spec.Stalled, "the corrections to x stopped shrinking, at about %.0e of its size; float64 cannot give this system an error below %.1e",
			f.ErrorEstimate, f.goal.ErrorTolerance)
	case f.restoreStable():
		if lost {
			f.Warnings = lostDigits("refinement leaves a relative error of about %.0e", size)
		}
		return f.accept(size)
	case f.a != nil && (lost || f.Reading.R > f.Reading.B/1000):
		if !(f.Reading.R < f.Reading.B) { // x has run off, and zero is better
			clear(f.x)
			f.measure()
		}
		return engine.Endf(spec.Stalled, "refinement does not converge, and leaves a residual of %.2g: %w or nearly so, and there may be no solution that float64 can hold",
			f.Reading.R/f.Reading.B, ErrSingular)
	}
	verdict := f.goal.Verdict(&f.Reading)
	if f.factorsAtHand() != nil && f.ErrorEstimate <= f.goal.AllowedError(&f.Reading) {
		return engine.Endf(spec.Stalled, "the residual stopped at %.2g: %w within the rounding of its entries, and there may be no solution",
			verdict.Residual, ErrSingular)
	}
	return engine.Endf(spec.Stalled, "the residual stopped at %.2g, where %w; a tolerance of about %.0e can be met",
		verdict.Residual, errRoundingFloor, 2*verdict.Excess*f.goal.Tolerance)
}

// afterFailure ends a refinement that could not solve for a correction.
func (f *refinement) afterFailure(failure engine.Ending, onlyPolishing bool) engine.Ending {
	switch small := f.residualIsSmall(); {
	case f.ctx.Err() != nil:
		return engine.Interrupted(f.ctx)
	case small && f.singular():
		return f.acceptSingular()
	case small && onlyPolishing && f.goal.Accepts(&f.Reading, f.Reading.DominanceBound()):
		return f.accept(f.Reading.DominanceBound())
	case f.goal.ErrorTolerance == 0 && f.restoreStable():
		return f.accept(never)
	}
	return engine.Endf(failure.Status, "the error of x could not be estimated, since the solve for its correction failed: %w", failure.Cause)
}

// singular reports whether the factors of this solver, or of the one that stands behind it, have
// found null vectors that x is not kept clear of.
func (f *refinement) singular() bool {
	return f.Solver.singular() || f.corrector != nil && f.corrector.singular()
}

// singularWarnings is shared by reports, and has no room to be appended to.
var singularWarnings = []string{"the matrix is singular to working precision: x is one of many solutions, and may have no correct digit"}

func (f *refinement) acceptSingular() engine.Ending {
	if f.goal.ErrorTolerance > 0 {
		return engine.Endf(spec.Stalled, "%w to working precision, so x is one of many solutions and its error has no bound", ErrSingular)
	}
	f.Warnings = singularWarnings
	return f.accept(never)
}

// relativeSize returns ‖d‖∞/‖x + d‖∞.
func relativeSize(d, x []float64) float64 {
	step, size := 0.0, 0.0
	for i, v := range d {
		if !(math.Abs(v) <= step) {
			step = math.Abs(v)
		}
		if sum := math.Abs(x[i] + v); sum > size {
			size = sum
		}
	}
	switch {
	case step == 0:
		return 0
	case !finite(step) || !finite(system.Norm(d)):
		return never
	}
	return step / size
}

package auto

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// Refinement is the result of [Solver.Refine].
type Refinement struct {
	// Ending is Converged if the estimate met the target.
	engine.Ending
	// Estimate is the relative size of the last correction, which estimates the error of x
	// before it. It is 0 if no correction could be solved for.
	Estimate float64
	// Moved adds up the relative sizes of all corrections.
	Moved       float64
	Iterations  int
	Sensitivity float64 // as in [Outcome]
}

// RefineGoal says how far [Solver.Refine] goes.
type RefineGoal struct {
	// Target is the relative error to reach. 0 is the limit of float64.
	Target        float64
	MaxIterations int
	// Progress is as in [Goal].
	Progress func(iterations int, residual float64, stage string)
}

// Refine improves x, which already has a small residual, by iterative refinement: it
// computes r = b − Ax in twice the precision, solves A d = r and adds d to x, until d is
// small enough. See Demmel et al., "Error bounds from extra-precise iterative refinement",
// ACM TOMS 32 (2006).
//
// An error that hides behind a small residual is a tiny part of r. So each correction is
// solved for until what is left of r is at the rounding level of b.
func (s *Solver) Refine(ctx context.Context, b, x []float64, goal RefineGoal) (result Refinement) {
	const maxRounds, finestTolerance, coarsestTolerance = 30, 1e-9, 1e-3
	if err := s.inspect(); err != nil {
		return Refinement{Ending: engine.Refused(err)}
	}
	r, d, normB := make([]float64, s.n), make([]float64, s.n), norm(b)
	s.null.removeFrom(x)
	for last, round := math.Inf(1), 0; round < maxRounds; round++ {
		s.preciseResidual(r, b, x)
		s.spreadDefects(r, func(i int) float64 { return system.RowSize(s.a, i) })
		residual := norm(r) / normB
		if !(residual > 0) && s.fault == nil {
			result.Ending, result.Estimate = engine.Ending{Status: spec.Converged}, epsilon/2
			return result
		}
		if round == 0 && goal.Target == 0 && s.refineOnce(x, r, d) {
			result.Status = spec.Converged
			return result
		}
		inner := Goal{Tolerance: min(max(epsilon/8/residual, finestTolerance), coarsestTolerance)}
		if goal.MaxIterations > 0 {
			if inner.MaxIterations = goal.MaxIterations - result.Iterations; inner.MaxIterations <= 0 {
				result.Ending = engine.Endf(spec.IterationLimit, "the error had not been shown to be below %.1e at the iteration limit", goal.Target)
				return result
			}
		}
		if goal.Progress != nil {
			inner.Progress = func(iterations int, left float64, stage string) {
				goal.Progress(result.Iterations+iterations, left*residual, stage)
			}
		}
		clear(d)
		out := s.solve(ctx, r, d, inner)
		result.Iterations, result.Sensitivity = result.Iterations+out.Iterations, max(result.Sensitivity, out.Sensitivity)
		// A correction that rounding alone has stopped is as good as one can be.
		complete := out.Status == spec.Converged || errors.Is(out.Cause, errRoundingFloor)
		if !complete && !(out.Status == spec.Stalled && out.Residual < 0.1) {
			result.Ending = engine.Endf(out.Status, "the error of x could not be estimated, since the solve for its correction failed: %w", out.Cause)
			return result
		}
		size := relativeSize(d, x)
		if size > last/2 && round > 1 {
			result.Estimate = max(size, last)
			break
		}
		floats.Add(x, d)
		if last, result.Moved = size, result.Moved+size; !complete {
			continue
		}
		// With exact factors, the error left is about the square of the one removed.
		atLimit := size <= 4*epsilon || s.held != nil && s.held.row.exact && size*max(size, out.Residual) <= epsilon
		if result.Estimate = max(size, epsilon/2); size <= goal.Target || goal.Target == 0 && atLimit {
			result.Status = spec.Converged
			return result
		}
	}
	result.Ending = engine.Endf(spec.Stalled, "the corrections to x stopped shrinking, at about %.0e of its size; float64 cannot give this system an error below %.1e",
		max(result.Estimate, epsilon), goal.Target)
	return result
}

// refineOnce adds to x what the held factors make of its residual r, if that is so small
// that nothing will be left of the error. It reports whether it has. d is scratch space.
func (s *Solver) refineOnce(x, r, d []float64) bool {
	if f := s.Factors(); f == nil || f.Singular() {
		return false
	}
	constrained{s}.Apply(d, r)
	if size := relativeSize(d, x); !(size*size <= epsilon/100) {
		return false
	}
	floats.Add(x, d)
	return true
}

// relativeSize returns ‖d‖/‖x + d‖, in the 2-norm or the maximum norm, whichever is more.
func relativeSize(d, x []float64) float64 {
	sum := floats.AddTo(make([]float64, len(x)), x, d)
	largest := floats.Norm(d, math.Inf(1))
	if largest == 0 {
		return 0
	}
	return min(max(norm(d)/norm(sum), largest/floats.Norm(sum, math.Inf(1))), math.MaxFloat64)
}

// preciseResidual sets r to b − Ax, in twice the precision if the matrix has entries.
func (s *Solver) preciseResidual(r, b, x []float64) {
	if s.a == nil {
		s.op.Apply(r, x)
		floats.SubTo(r, b, r)
		return
	}
	s.eachChunk(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, vals := s.a.Row(i)
			r[i] = system.PreciseResidual(cols, vals, b[i], x)
		}
	})
}

// polish refines the best vector with the held exact factors, and reports whether that
// made it an answer. It gains the last digit, which the rounding of ordinary residuals hides.
func (j *job) polish() bool {
	const rounds, reach = 4, 100
	if j.restoreBest(); j.now.excess > reach {
		return false
	}
	r, correction := make([]float64, j.n), j.vector(correctionVector)
	for range rounds {
		j.preciseResidual(r, j.b, j.x)
		constrained{j.Solver}.Apply(correction, r)
		if floats.Add(j.x, correction); j.verify() {
			return true
		}
	}
	return false
}

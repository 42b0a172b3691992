package planner

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// nullSpaceFound ends a job that must start again with the null space known. Callers never see it.
const nullSpaceFound spec.Status = "null space found"

// reduceResidual runs one job if the matrix has no known null space. Otherwise it
// solves for the part of b that lies in the range, and gives x a mean of zero.
func (s *Solver) reduceResidual(ctx context.Context, b, x []float64, goal Goal) Outcome {
	var before Outcome
	if s.null.Empty() {
		before = s.runJob(ctx, b, x, goal)
		if before.Status != nullSpaceFound {
			return before
		}
	}
	s.null.news = false
	tolerance := max(goal.Tolerance, goal.AbsoluteTolerance/max(system.Norm(b), math.SmallestNonzeroFloat64))
	reachable, distance, conflict := s.projectOnRange(b, tolerance)
	inner := Goal{Rule: system.Rule{Tolerance: tolerance}, isCorrection: goal.isCorrection}
	if goal.MaxIterations > 0 {
		inner.MaxIterations = max(1, goal.MaxIterations-before.Iterations)
	}
	if conflict == nil {
		// The residual of the nearest system and the distance to it are at right angles.
		inner.Tolerance *= max(0.01, 0.99*math.Sqrt(1-distance*distance))
	} else {
		inner.AbsoluteTolerance = system.Epsilon * system.Norm(b) // what is left of b may be mere rounding
	}
	if goal.Progress != nil {
		inner.Progress = func(iterations int, residual float64, stage string) {
			goal.Progress(before.Iterations+iterations, residual, stage)
		}
	}
	out := s.runJob(ctx, reachable, x, inner)
	out.Iterations, out.Setup = out.Iterations+before.Iterations, out.Setup+before.Setup
	if goal.isCorrection {
		return out // what lies outside the range of a residual is rounding
	}
	if len(s.null.Right) > 0 {
		out.Why += "; the matrix is singular, and x is the solution of zero mean"
	}
	out.Reading = s.measure(b, x, goal.Rule)
	switch excess := goal.Verdict(&out.Reading).Excess; {
	case excess <= 1:
		out.Ending = engine.Ending{Status: spec.Converged}
	case out.Status == spec.Canceled || out.Status == spec.Timeout || engine.Refusal(out.Cause) != nil:
	case conflict != nil:
		out.Ending = engine.Ending{Status: spec.Stalled, Cause: conflict}
	case out.Status == spec.Converged:
		out.Ending = engine.Endf(spec.Stalled, "%w, and b lies outside its range by about the tolerance; a tolerance of %.0e can be met",
			ErrSingular, 2*excess*goal.Tolerance)
	}
	return out
}

// projectOnRange returns the vector nearest to b that adds up to zero wherever a left
// null vector demands it, and its distance from b as a share of what the tolerance allows.
// If that is above 1, there is no answer, and conflict says so.
func (s *Solver) projectOnRange(b []float64, tolerance float64) (reachable []float64, distance float64, conflict error) {
	reachable = slices.Clone(b)
	var worst []int32
	var outside, worstSum, worstShare float64
	for _, rows := range s.null.Left {
		sum := system.SumOver(b, rows)
		share := math.Abs(sum) / math.Sqrt(float64(len(rows)))
		outside = math.Hypot(outside, share)
		if share > worstShare {
			worst, worstSum, worstShare = rows, sum, share
		}
	}
	if outside == 0 {
		return reachable, 0, nil
	}
	normB := system.Norm(b)
	if outside > tolerance*normB {
		s.null.SpreadDefects(reachable, func(int) float64 { return 1 }) // the least-squares solution
		if len(worst) == 1 {
			conflict = indexed.Errorf("row %d is empty but its right-hand side is not zero: %w, and there may be no solution; b lies outside its range by %.1e of ‖b‖",
				indexed.Index(worst[0]), ErrSingular, outside/normB)
		} else {
			conflict = indexed.Errorf("the %d rows connected to row %d add up to zero but their right-hand sides add up to %.3g: %w, and there may be no solution; b lies outside its range by %.1e of ‖b‖",
				len(worst), indexed.Index(worst[0]), worstSum, ErrSingular, outside/normB)
		}
		return reachable, outside / normB / tolerance, conflict
	}
	// Light rows get less of the defect, which minimises the two tests' sum of squares.
	sizes, scaled := make([]float64, s.n), make([]float64, s.n)
	for i := range sizes {
		sizes[i] = system.RowSize(s.a, i)
	}
	normScaled := system.Norm(floats.DivTo(scaled, b, sizes))
	s.null.SpreadDefects(reachable, func(i int) float64 {
		lightness := min(normB/normScaled/sizes[i], 1e100)
		return 1 / (1 + lightness*lightness)
	})
	plain := system.Norm(floats.SubTo(scaled, b, reachable)) / normB
	return reachable, min(1, max(plain, system.Norm(floats.DivTo(scaled, scaled, sizes))/normScaled)/tolerance), nil
}

package lsq

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/solver/spec"
)

// Result is solver.Fit, which documents the fields.
type Result struct {
	X []float64
	spec.Report
	ResidualNorm, Optimality float64
	Rank                     int
}

// statusOf returns the status of a solve that err has cut short, or "" if err refuses it.
func statusOf(ctx context.Context, err error) spec.Status {
	switch {
	case ctx.Err() != nil:
		return engine.Interrupted(ctx).Status
	case errors.Is(err, errMaxSteps):
		return spec.IterationLimit
	case errors.Is(err, errStalled):
		return spec.Stalled
	}
	return ""
}

// conclude judges res.X, whose refinement ended with the given error, and completes the report.
func (s *Solver) conclude(ctx context.Context, res *Result, b []float64, began time.Time, failure error) error {
	s.measure(res, b)
	s.describe(res)
	tolerance, errorTolerance := s.settings.Tolerance, s.settings.ErrorTolerance
	var ending engine.Ending
	switch {
	case failure != nil && ctx.Err() != nil:
		ending = engine.Interrupted(ctx)
	case failure != nil:
		ending = engine.Endf(statusOf(ctx, failure), "%w", failure)
	case !(res.Optimality <= tolerance):
		ending = engine.Endf(spec.Stalled, "stalled: the optimality of x is %.1e, and float64 allows no better", res.Optimality)
	case errorTolerance > 0 && !(res.ErrorEstimate <= errorTolerance):
		ending = engine.Endf(spec.Stalled, "stalled: the error of x is about %.1e, and float64 allows no better", res.ErrorEstimate)
	case res.ErrorEstimate <= 100*tolerance:
		ending.Status = spec.Converged
	case s.factors != nil && res.Optimality <= 16*epsilon && res.ErrorEstimate < 0.1:
		ending.Status = spec.Converged
		res.Warnings = append(res.Warnings, fmt.Sprintf("the matrix is so ill conditioned that the data determine x only to about %.0e of its size", res.ErrorEstimate))
	default:
		ending = engine.Endf(spec.Stalled, "stalled: the error of x is about %.1e; some damping would make the problem better conditioned", res.ErrorEstimate)
	}
	s.sample(res, began, res.Optimality, true)
	res.Status, res.Setup, res.Solve = ending.Status, s.setupTime, time.Since(began)
	s.setupTime = 0
	return ending.Err()
}

// measure recomputes the residual and the gradient from the user's own A, b and x.
func (s *Solver) measure(res *Result, b []float64) {
	p, r, weightedB := s.problem, make([]float64, len(b)), make([]float64, len(b))
	s.residual(r, matrixOf(p.A), b, res.X)
	for i := range r {
		r[i], weightedB[i] = p.rootWeight(i)*r[i], p.rootWeight(i)*b[i]
	}
	normB, normC := floats.Norm(weightedB, 2), floats.Norm(s.norms, 2)
	res.ResidualNorm = floats.Norm(r, 2)
	if normB > 0 {
		res.Residual = res.ResidualNorm / normB
	}
	// ‖AᵀWr − λ²x‖ / (‖C‖(‖W^½b‖ + ‖C‖‖x‖)), divided first so that nothing overflows.
	size := normB + normC*floats.Norm(res.X, 2)
	if size == 0 || normC == 0 {
		return
	}
	for i := range r {
		r[i] = r[i] / size * (p.rootWeight(i) / normC)
	}
	gradient := make([]float64, len(res.X))
	p.A.MulVecTo(mat.NewVecDense(len(gradient), gradient), true, mat.NewVecDense(len(r), r))
	floats.AddScaled(gradient, -p.Damping/normC*(p.Damping/size), res.X)
	res.Optimality = floats.Norm(gradient, 2)
}

// describe reports what ran, and the rank.
func (s *Solver) describe(res *Result) {
	res.Method, res.Precond = spec.Direct, "cholesky"
	res.Why = "factors of the normal equations, refined on A"
	switch {
	case s.regime == unknown:
		res.Method, res.Precond, res.Why = s.settings.Method, "", ""
	case s.factors == nil:
		res.Method, res.Precond = spec.CG, "diagonal"
		res.Why = "conjugate gradients on A and Aᵀ, with no factors"
	case s.regime == illConditioned:
		res.Why = "conjugate gradients on A and Aᵀ, with factors of the shifted normal equations"
	case s.regime == clearGap || s.dense != nil:
		res.Precond = "ldl"
	}
	res.Schedule, res.Acceleration, res.Kernel = spec.Sync, spec.NoAcceleration, string(s.kernel)
	res.Workers, res.Blocks, res.Iterations, res.ErrorBound = s.team.Size(), 1, s.steps, math.Inf(1)
	res.Reuse, s.reuse = s.reuse, "kept"

	res.Rank = -s.nullity
	for _, norm := range s.norms {
		if norm > 0 {
			res.Rank++
		}
	}
	const leastNorm = "x is the solution of least norm"
	res.Rank /= s.Width
	full := min(s.problem.A.Dims()) / s.Width
	switch {
	case s.regime == unknown || s.problem.Damping > 0:
		res.Rank = -1
	case s.regime == iteratedBare:
		res.Rank = -1
		res.Warnings = append(res.Warnings, "the matrix is rank deficient: "+leastNorm)
	case res.Rank < full:
		res.Warnings = append(res.Warnings, fmt.Sprintf("the matrix is rank deficient, with rank %d of %d: %s", res.Rank, full, leastNorm))
	}
}

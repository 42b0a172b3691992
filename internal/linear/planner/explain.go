package planner

import (
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// explain returns the ending of a job that has no answer and nothing left to try.
func (j *job) explain() engine.Ending {
	switch {
	case j.ctx.Err() != nil:
		return engine.Interrupted(j.ctx)
	case j.Iterations >= j.goal.MaxIterations:
		return engine.Endf(spec.IterationLimit, "the residual was still %s at the iteration limit of %d", j.level(), j.Iterations)
	case j.Method == "" && errors.Is(j.refusal, direct.ErrTooLarge):
		return engine.Refused(fmt.Errorf("%w; raise the memory limit, or let asolve choose the method", j.refusal))
	case j.Method == "" && j.refusal != nil:
		return engine.Endf(spec.Stalled, "the preconditioner could not be built: %w", j.refusal)
	case j.lastStop == exploded:
		return engine.Ending{Status: spec.Diverged, Cause: j.likelyCause(fmt.Sprintf("the residual grew %.0e-fold", explosion))}
	}
	return engine.Ending{Status: spec.Stalled, Cause: j.likelyCause("the residual stopped falling at " + j.level())}
}

// level states the best residual, and the row-scaled one if that is what fails.
func (j *job) level() string {
	if scaled := j.best.excess * j.goal.Tolerance; scaled > 2*j.best.residual {
		return fmt.Sprintf("%.2g (%.2g with the rows scaled to one size)", j.best.residual, scaled)
	}
	return fmt.Sprintf("%.2g", j.best.residual)
}

// likelyCause adds to what happened the best explanation that the job has found.
func (j *job) likelyCause(happened string) error {
	switch {
	case j.unpaired > 0:
		return fmt.Errorf("%s: %w by its pattern alone, with a rank of at most %d for %d rows, and there may be no solution",
			happened, ErrSingular, j.n-j.unpaired, j.n)
	case j.analysis.metNullPivots:
		return fmt.Errorf("%s: %w to working precision, and there may be no solution for this right-hand side", happened, ErrSingular)
	case j.lastStop == indefinite:
		return fmt.Errorf("cg needs a definite matrix, and %w: it is indefinite, or singular so that there may be no solution; use gmres, or let asolve choose the method", ErrNotDefinite)
	case j.held != nil && j.held.row.exact:
		return fmt.Errorf("%s even with complete factors: %w or nearly so, and there may be no solution that float64 can hold", happened, ErrSingular)
	case errors.Is(j.refusal, direct.ErrTooLarge):
		return fmt.Errorf("%s, and %w; if the matrix is singular there may be no solution", happened, j.refusal)
	case j.a == nil || j.opts.Custom != nil:
		return fmt.Errorf("%s: a better preconditioner may help, but if the matrix is singular there may be no solution", happened)
	}
	return fmt.Errorf("%s: let asolve choose the method and the preconditioner; if the matrix is singular there may be no solution", happened)
}

// atRoundingLevel reports whether x solves the system as well as float64 allows. A vector that has
// run off along a null vector also has a residual of the size of its own rounding, but not a small
// one. Only with complete factors can refinement tell the two apart.
func (j *job) atRoundingLevel() bool {
	const small, slack = 1e-4, 8
	switch {
	case j.a == nil:
		return j.now.residual < 1000*system.Epsilon
	case !finite(j.now.excess), j.now.residual > small && (!j.HasFactors() || j.singular()):
		return false
	}
	r := j.vector(correctionVector)
	backward, terms := system.Backward(j.team, j.a, r, j.b, j.x)
	hidesLightRows := j.now.excess*j.goal.Tolerance > 100*j.now.residual
	return backward <= backwardStable || !hidesLightRows && system.Norm(r) <= slack*system.Epsilon*terms*math.Sqrt(float64(j.n))
}

// errRoundingFloor marks the ending of a solve that has gone as far as float64 allows.
var errRoundingFloor = errors.New("rounding in float64 hides any further gain")

func (j *job) explainRounding() engine.Ending {
	return engine.Endf(spec.Stalled, "the residual stopped at %s, where %w; a tolerance of about %.0e can be met",
		j.level(), errRoundingFloor, 2*j.best.excess*j.goal.Tolerance)
}

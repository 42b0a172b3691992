package krylov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// Preconditioner approximates the inverse of the operator.
type Preconditioner interface {
	// Apply sets all of dst to about A⁻¹r and leaves r alone. They never overlap.
	Apply(dst, r []float64)
}

// Solver holds the settings of a run, and work vectors that later runs of any
// method reuse. Its fields may change between runs. It serves one run at a time.
type Solver struct {
	Team *par.Team // nil runs on the caller alone
	A    Operator
	M    Preconditioner // nil is none

	// Target is the residual norm to reach. It is absolute, not relative to b.
	Target float64
	// Weights, if set, are positive, and multiply the rows of every residual
	// whose norm is minimised, reported or compared with Target.
	Weights []float64
	// MaxSteps bounds the steps of a run; 0 is no bound.
	MaxSteps int
	// Restart is the length of a GMRES cycle; 0 is 30.
	Restart int

	// Step, if set, is told the residual norm after each step, and stops the run
	// by returning false. It must not rely on x, which GMRES updates late.
	Step func(step int, residual float64) bool
	// Reached, if set, is called with x up to date whenever the residual meets the
	// target. To go on in the same Krylov space it returns true and a target below
	// the residual. That cannot mend drift between the recurrence and the true
	// residual; a new run does.
	Reached func(residual float64) (target float64, more bool)

	vectors [][]float64
	lanczos Lanczos
}

// Release frees the work vectors.
func (s *Solver) Release() { s.vectors = nil }

// Outcome says why a run ended. In every case a finite x stays finite.
type Outcome int

// The outcomes of a run.
const (
	Converged  Outcome = iota // the recurrence's residual met the target
	Stopped                   // Solver.Step said so
	StepLimit                 // Solver.MaxSteps were taken
	Canceled                  // the context ended
	Breakdown                 // no further step is possible, or a value was not finite
	Indefinite                // CG met curvature of both signs, or none
)

func (o Outcome) String() string {
	return [...]string{"converged", "stopped", "step limit", "canceled", "breakdown", "indefinite"}[o]
}

// Result describes a finished run.
type Result struct {
	Outcome  Outcome
	Steps    int
	Residual float64 // the recurrence's estimate of ‖b − Ax‖₂
	// RitzRatio is the ratio of CG's extreme Ritz values, and 0 for the other methods. It
	// estimates from below the condition number of the preconditioned operator.
	RitzRatio float64
}

// A run is the state that all methods share. Its vectors are in units of scale.
type run struct {
	*Solver
	space
	Result
	ctx    context.Context
	x      []float64
	scale  float64
	target float64
	taken  int // work vectors in use

	rowScale, gauge []float64 // the weights, in the one of these roles that the method gives them
	unscaled        []float64
}

func (s *Solver) newRun(ctx context.Context, x []float64) *run {
	if len(s.vectors) > 0 && len(s.vectors[0]) != len(x) {
		s.Release()
	}
	return &run{Solver: s, space: newSpace(s.Team, s.A, len(x)), ctx: ctx, x: x, target: s.Target, rowScale: s.Weights}
}

// vector returns a work vector with arbitrary contents.
func (k *run) vector() []float64 {
	if k.taken == len(k.vectors) {
		k.vectors = append(k.vectors, hugepage.Make[float64](k.n))
	}
	k.taken++
	return k.vectors[k.taken-1]
}

// begin sets r to (b − Ax)/scale, with scale its norm, and reports whether to go on.
func (k *run) begin(r, b []float64) bool {
	squares := k.space.product(r, k.x, func(lo, hi int) sums {
		floats.SubTo(r[lo:hi], b[lo:hi], r[lo:hi])
		if k.rowScale != nil {
			floats.Mul(r[lo:hi], k.rowScale[lo:hi])
		}
		return sums{k.squares(r, lo, hi)}
	})
	k.scale = k.length(r, squares[0])
	k.Residual = k.scale
	if !finite(k.scale) {
		return k.end(Breakdown)
	}
	if !k.proceed(nil) {
		return false
	}
	k.each(func(lo, hi int) { divide(r[lo:hi], k.scale) })
	return true
}

// stepped records a step that left a residual of the given scaled norm, and
// reports whether to go on. settle, if not nil, brings x up to date.
func (k *run) stepped(residual float64, settle func() bool) bool {
	k.Steps++
	if !finite(residual) {
		return k.end(Breakdown)
	}
	k.Residual = residual * k.scale
	if k.Step != nil && !k.Step(k.Steps, k.Residual) && k.Residual > k.target {
		return k.end(Stopped)
	}
	return k.proceed(settle)
}

func (k *run) proceed(settle func() bool) bool {
	if k.Residual <= max(k.target, 0) {
		if settle != nil && !settle() {
			return k.end(Breakdown)
		}
		more := false
		if k.Reached != nil {
			k.target, more = k.Reached(k.Residual)
		}
		if !more || k.Residual <= max(k.target, 0) {
			return k.end(Converged)
		}
	}
	if k.ctx.Err() != nil {
		return k.end(Canceled)
	}
	if k.MaxSteps > 0 && k.Steps >= k.MaxSteps {
		return k.end(StepLimit)
	}
	return true
}

func (k *run) end(o Outcome) bool {
	k.Outcome = o
	return false
}

// precondition returns M·r, which is in dst unless there is no preconditioner.
func (k *run) precondition(dst, r []float64) []float64 {
	if k.M == nil {
		return r
	}
	k.M.Apply(dst, k.unscale(r))
	return dst
}

// preconditioned returns room for the results of [run.precondition].
func (k *run) preconditioned() []float64 {
	if k.M == nil {
		return nil
	}
	return k.vector()
}

// descend moves x by alpha·p and r by −alpha·q, where q = Ap, and returns ‖r‖.
// It returns NaN if that would overflow x.
func (k *run) descend(alpha float64, p, q, r []float64) float64 {
	squares := k.sum(func(lo, hi int) sums {
		if !advance(k.x[lo:hi], alpha*k.scale, p[lo:hi]) {
			return sums{math.NaN()}
		}
		floats.AddScaled(r[lo:hi], -alpha, q[lo:hi])
		return sums{k.squares(r, lo, hi)}
	})
	return math.Sqrt(squares[0])
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

package planner

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// vectorGrain keeps the chunks of a few vectors in a core's cache.
const vectorGrain = 4096

// teamForVectors returns the team, or nil if a pass over a vector would be over before
// another worker could start.
func (s *Solver) teamForVectors() *par.Team {
	if s.n < 8*vectorGrain {
		return nil
	}
	return s.team
}

// eachChunk runs a pass over the rows.
func (s *Solver) eachChunk(pass func(lo, hi int)) {
	s.teamForVectors().Ranges(s.n, vectorGrain, func(_, lo, hi int) { pass(lo, hi) })
}

func (s *Solver) copyVector(dst, src []float64) {
	s.eachChunk(func(lo, hi int) { copy(dst[lo:hi], src[lo:hi]) })
}

// The vectors that a solver keeps from call to call.
const (
	bestVector       = iota // of a job
	correctionVector        // scratch space
	residualVector          // of a refinement, whose solves are jobs
	refinementVector
	vectorCount
)

// vector returns one of them, with whatever it last held.
func (s *Solver) vector(which int) []float64 {
	if len(s.scratch[which]) != s.n {
		s.scratch[which] = hugepage.Make[float64](s.n)
	}
	return s.scratch[which]
}

// residual sets r to b − Ax, and returns it.
func (s *Solver) residual(r, b, x []float64) []float64 {
	s.op.Apply(r, x)
	s.eachChunk(func(lo, hi int) { floats.SubTo(r[lo:hi], b[lo:hi], r[lo:hi]) })
	return r
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

package planner

import (
	"math"
	"math/rand/v2"

	"github.com/asolve/asolve/internal/linear/system"
)

// A small residual does not show that the error is small. This file has the evidence that costs
// less than a solve for the correction, which refinement takes where none of it holds.

const (
	// leastAmplification allows for the errors that even a good preconditioner understates.
	leastAmplification = 4
	// fastCondition bounds the condition number of the preconditioned matrix, as its rate of
	// convergence shows it, for a multilevel preconditioner to be taken at its word.
	fastCondition = 100
)

// ErrorByDominance estimates the relative error of a vector from its reading, if the matrix is
// dominant by rows or by columns, and is otherwise +Inf. It needs no facts.
//
// With a margin m of the columns, ‖D(x − A⁻¹b)‖₁ ≤ ‖r‖₁/m, where D is the diagonal. So no error
// can hide, and the same factor is taken for the other norms.
func (s *Solver) ErrorByDominance(r *system.Reading) float64 {
	const heavyDiagonal = 0.999 // a mean coupling above it leaves no room for dominant columns
	if bound := r.DominanceBound(); finite(bound) || s.a == nil || r.Coupling() > heavyDiagonal || r.ZeroDiagonals > 0 {
		return bound
	}
	if s.inspected == s.a && s.facts.Symmetric {
		return math.Inf(1) // its columns are its rows
	}
	margin := s.columns.Of(s.team, s.a)
	if margin < system.MinMargin {
		return math.Inf(1)
	}
	return max(r.LargestStep/r.LargestX, r.Steps/r.X, system.Epsilon) / margin
}

// errorByPreconditioner estimates the relative error of x, or is +Inf. With the preconditioner M,
//
//	x − A⁻¹b = −(M⁻¹A)⁻¹ M⁻¹r,
//
// and ‖(M⁻¹A)⁻¹‖ is about the condition number that the iteration has met. That holds unless there are
// errors to which M is blind and which no iteration has met. So the matrix must have no weak spot,
// and M must be one that sees all scales, or have served in a solve for a correction.
func (s *Solver) errorByPreconditioner(b, x []float64, reading *system.Reading) float64 {
	p := s.held
	if p == nil || p.halted || p.row.exact && p.a == s.a || !s.trusts(p) || !s.wellTied() {
		return math.Inf(1)
	}
	r, z := s.residual(s.vector(residualVector), b, x), s.vector(correctionVector)
	s.null.SpreadDefects(r, func(int) float64 { return 1 })
	if p.inverse == nil {
		return p.condition * system.LargestElement(r) / s.facts.Smallest / reading.LargestX
	}
	constrained{s}.Apply(z, r)
	return max(leastAmplification, p.condition) * system.LargestElement(z) / reading.LargestX
}

func (s *Solver) trusts(p *heldPreconditioner) bool {
	return p.proven || p.row.multilevel && s.facts.Symmetric && 0 < p.condition && p.condition <= fastCondition
}

// WellTied reports whether the matrix is known to have no weak spot.
func (s *Solver) WellTied() bool { return s.inspect() == nil && s.wellTied() }

// wellTied is [system.WellTied], once for each matrix. A part that floats is no weak spot once it
// is known as a part of the null space.
func (s *Solver) wellTied() bool {
	if s.a == nil {
		return false
	}
	if s.tiesOf != s.a {
		s.tiesOf, s.tied = s.a, system.WellTied(s.a, &s.facts, &s.null.NullSpace)
		if !s.tied && s.null.discover(s) {
			s.tied = system.WellTied(s.a, &s.facts, &s.null.NullSpace)
		}
	}
	return s.tied
}

// errorByBackwardError estimates the relative error of a solve with the factors from its
// componentwise backward error. If the smallest pivot has fallen since the ratio of the two was
// measured, that ratio has risen as much.
func (f *factors) errorByBackwardError(backward float64) float64 {
	// The ratio depends on the right-hand side, and on how the rounding errors add up.
	const safety = 8
	growth := 1.0
	if ratio := f.PivotRatio(); ratio < f.measuredPivotRatio {
		growth = f.measuredPivotRatio / ratio
	}
	return safety * f.amplification * growth * max(backward, system.Epsilon/2)
}

// measureAmplification finds how much A⁻¹ amplifies the rounding errors of a solve whose answer is
// like x. It gives each row an error of the size of |A||x| + |b|, with a random sign. seen is the
// amplification that refinement has met, which may be more, or less by luck.
func (f *factors) measureAmplification(b, x []float64, seen float64) {
	const drift = 4 // of the pivots, within which an earlier measurement stands
	s, ratio := f.solver, f.PivotRatio()
	if f.amplification > 0 && ratio <= drift*f.measuredPivotRatio && f.measuredPivotRatio <= drift*ratio {
		f.amplification = max(f.amplification, seen)
		return
	}
	errors := s.vector(correctionVector)
	s.eachChunk(func(lo, hi int) {
		signs := rand.NewPCG(uint64(lo), 1)
		for i := lo; i < hi; i++ {
			errors[i] = math.Copysign(termsOfRow(s.a, i, b, x), float64(int64(signs.Uint64())))
		}
	})
	s.null.SpreadDefects(errors, func(int) float64 { return 1 })
	f.Apply(errors, errors)
	s.constrain(errors)
	f.amplification, f.measuredPivotRatio = max(1, seen, system.LargestElement(errors)/system.LargestElement(x)), ratio
}

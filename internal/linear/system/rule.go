package system

import (
	"math"

	"github.com/asolve/asolve/internal/async/problem"
)

const (
	// Epsilon is the spacing of float64 at 1.
	Epsilon = 0x1p-52
	// ErrorFactor times the tolerance is the error that an answer may have, as a share of ‖x‖∞.
	ErrorFactor = 100
	// StableBackwardError is the "few ε" of componentwise backward error that a stable direct solver leaves.
	StableBackwardError = 16 * Epsilon
	// MinMargin is the share of its diagonal entry by which a row or a column must be dominant for
	// that to serve as evidence. The bound from a smaller margin asks for too many further digits.
	MinMargin = 1e-4
)

// A Rule says which vectors are answers to Ax = b. With r = b − Ax, and S dividing each row
// by its largest entry, both of these must hold:
//
//  1. ‖r‖₂ ≤ tol·‖b‖₂ and ‖Sr‖₂ ≤ tol·‖Sb‖₂. Where rounding keeps r above that, it is enough that the
//     componentwise backward error is a few ε and that refinement contracts.
//  2. There is evidence that ‖x − A⁻¹b‖∞ ≤ 100·tol·‖x‖∞, or that the error is no more than a stable
//     direct solver leaves.
//
// A [Reading] decides the first, and the second if all rows are dominant. The planner finds
// any other evidence.
type Rule struct {
	Tolerance float64
	// AbsoluteTolerance, if positive, also accepts any x with ‖r‖₂ at most that.
	AbsoluteTolerance float64
	// ErrorTolerance, if positive, is a further bound on the error, which stability alone does not meet.
	ErrorTolerance float64
}

// Verdict judges the reading of all rows. Its excess is at most 1 if the residual is small.
func (rule Rule) Verdict(r *Reading) problem.Verdict {
	return r.Verdict(rule.Tolerance).Within(rule.AbsoluteTolerance)
}

// AllowedError returns the relative error that a vector with this reading may have.
func (rule Rule) AllowedError(r *Reading) float64 {
	allowed := ErrorFactor * rule.Tolerance
	if r.B == 0 || allowed >= 1 || rule.AbsoluteTolerance > 0 && r.R <= rule.AbsoluteTolerance {
		allowed = math.Inf(1)
	}
	if rule.ErrorTolerance > 0 && r.B > 0 {
		return min(allowed, rule.ErrorTolerance)
	}
	return allowed
}

// Accepts reports whether a vector is an answer, given its reading and an estimate of its relative error.
func (rule Rule) Accepts(r *Reading, estimate float64) bool {
	return rule.Verdict(r).Excess <= 1 && estimate <= rule.AllowedError(r)
}

// DominanceBound bounds the relative error if every row is dominant, and is otherwise +Inf:
//
//	‖x − A⁻¹b‖∞ ≤ max |rᵢ| / (|aᵢᵢ| − Σⱼ≠ᵢ |aᵢⱼ|)
//
// J. Varah, "A lower bound for the smallest singular value of a matrix", Linear Algebra Appl. 11 (1975).
func (r *Reading) DominanceBound() float64 {
	switch {
	case r.Dominant < r.Rows:
		return math.Inf(1)
	case r.Varah == 0:
		return Epsilon / 2
	}
	// The sum is at least ‖A⁻¹b‖∞, and keeps the quotient finite while x is still far off.
	return max(r.Varah/(r.LargestX+r.Varah), Epsilon/2)
}

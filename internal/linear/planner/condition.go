package planner

import (
	"fmt"

	"github.com/asolve/asolve/internal/linear/system"
)

// singularCondition is the condition number from which a matrix is within the rounding of its entries
// of a singular one.
const singularCondition = 0.5 / system.Epsilon

// scaledCondition estimates the condition number of the equilibrated matrix, once for each matrix.
func (f *factors) scaledCondition() float64 {
	if f.scaled == 0 {
		f.scaled = f.Condition()
	}
	return f.scaled
}

// estimateCondition sets the condition number, and a warning if it leaves x no digit. That takes a
// few solves. So it is done once for each matrix, and only if the factors were asked for, if it is cheap
// beside them, or if their pivots or the amplification that refinement has seen are suspect.
func (f *factors) estimateCondition(seen float64) {
	const (
		estimateSolves = 5
		cheapShare     = 0.03
		tinyEntries    = 1000
		// suspect is a ratio that may come of a condition number near 1/ε.
		suspect = 1e10
	)
	if f.estimated || f.warnings != nil || f.Singular() {
		return
	}
	f.estimated = true
	s := f.solver
	cost := s.factorsCost(f.Cost())
	cheap := estimateSolves*cost.Apply < cheapShare*cost.Setup || s.a.Entries() <= tinyEntries
	if !s.opts.Inner && (cheap || s.method == directMethod) {
		f.condition = f.UnscaledCondition()
	}
	// From a condition number of 0.1/ε on, rounding the entries of the matrix may change x by a tenth.
	if max(f.condition, seen, 1/f.PivotRatio()) > suspect && f.scaledCondition()*system.Epsilon >= 0.1 {
		f.warnings = lostDigits("the condition number is about %.0e", f.scaledCondition())
	}
}

// lostDigits returns the warning for a system that is too ill conditioned, with the reason.
func lostDigits(format string, size float64) []string {
	return []string{"the data do not determine x in float64: " + fmt.Sprintf(format, size) + ", and x may have no correct digit"}
}

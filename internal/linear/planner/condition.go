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

// reportCondition adds the condition number to the outcome, and a warning if it leaves x no digit.
// The estimate takes a few solves with complete factors. So it is made only for new factors, and
// only if they were asked for, if it is cheap beside them, or if their pivots are suspect.
func (f *refinement) reportCondition() {
	const (
		estimateSolves = 5
		cheapShare     = 0.03
		tinyEntries    = 1000
		// suspect is a ratio of pivots, or of the error to the backward error, that may come of
		// a condition number near 1/ε.
		suspect = 1e10
	)
	held := f.factorsAtHand()
	if held == nil || held.Singular() {
		return
	}
	if !held.estimated && held.warnings == nil {
		cost := f.factorsCost(held.Cost())
		cheap := estimateSolves*cost.Apply < cheapShare*cost.Setup || f.a.Entries() <= tinyEntries
		if !f.opts.Inner && (cheap || f.method == directMethod) {
			held.condition = held.UnscaledCondition()
		}
		if max(held.condition, f.amplification, 1/held.PivotRatio()) > suspect {
			// From this condition number on, rounding the entries of the matrix may change x by a tenth.
			if scaled := held.scaledCondition(); scaled*system.Epsilon >= 0.1 {
				held.warnings = lostDigits("the condition number is about %.0e", scaled)
			}
		}
		held.estimated = true
	}
	f.Condition = held.condition
	if held.warnings != nil && f.Warnings == nil {
		f.Warnings = held.warnings
	}
}

// lostDigits returns the warning for a system that is too ill conditioned, with the reason.
func lostDigits(format string, size float64) []string {
	return []string{"the data do not determine x in float64: " + fmt.Sprintf(format, size) + ", and x may have no correct digit"}
}

package planner

import "github.com/asolve/asolve/internal/linear/system"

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
	if !held.estimated {
		cost := f.factorsCost(held.Cost())
		cheap := estimateSolves*cost.Apply < cheapShare*cost.Setup || f.a.Entries() <= tinyEntries
		if !f.opts.Inner && (cheap || f.method == directMethod) {
			held.condition = held.UnscaledCondition()
		}
		if max(held.condition, f.amplification, 1/held.PivotRatio()) > suspect {
			held.scaledCondition = held.Condition()
		}
		held.estimated = true
	}
	f.Condition = held.condition
	if held.leavesNoDigit() {
		f.warnOfLostDigits("the condition number is about %.0e", held.scaledCondition)
	}
}

// leavesNoDigit reports whether rounding the entries of the matrix may change x by a tenth.
func (f *factors) leavesNoDigit() bool { return f.scaledCondition*system.Epsilon >= 0.1 }

package planner

import "time"

// A renewal decides when a preconditioner of an earlier matrix should be renewed: once
// the extra steps that its age has caused have cost as much as renewing it. Whatever the
// matrices to come, that is within twice the least possible cost (the ski-rental rule).
// Its costs are in the units of [Solver.spent].
type renewal struct {
	buildCost, refreshCost, stepCost float64
	// The steps for each digit gained: just after the last build, and just after the last
	// build or update. They are 0 while not yet known.
	paceWhenBuilt, paceWhenFresh float64
	// The cost of the extra steps so far that are due to old values, and to an old structure.
	valueLoss, structureLoss float64

	failed       bool // on the present matrix, for which it was not built
	forcedUpdate int  // updates to come before it is kept again
	oldStructure bool // it has been updated since it was built
}

// spent returns the cost of what began at begin: nanoseconds, or under Sync the counted work.
func (s *Solver) spent(begin time.Time, work float64) float64 {
	if s.opts.Sync {
		return work
	}
	return float64(time.Since(begin))
}

// built starts the account afresh. Until one is measured, a refresh is taken to cost a share of the build.
func (r *renewal) built(cost float64, row *preconditionerRow) {
	*r = renewal{buildCost: cost, refreshCost: cost}
	if row.patches {
		r.refreshCost = 0.4 * cost
	}
}

// updated notes an update and its cost.
func (r *renewal) updated(action string, cost float64, row *preconditionerRow) {
	switch action {
	case Rebuilt:
		r.built(cost, row)
		return
	case Refreshed:
		r.refreshCost = cost
	}
	r.paceWhenFresh, r.valueLoss, r.failed, r.oldStructure = 0, 0, false, true
	r.forcedUpdate = max(0, r.forcedUpdate-1)
}

// fail notes a failed solve. Where the matrix changes that fast, the next few are not waited for.
func (r *renewal) fail() { r.failed, r.forcedUpdate = true, 4 }

// record notes a solve that gained the given digits. stale says that the preconditioner
// had not been updated for its matrix.
func (r *renewal) record(steps int, digits, cost float64, stale bool) {
	if steps == 0 || !(digits > 1) {
		return
	}
	const maxDigits = 12 // exact factors gain more by luck alone
	digits = min(digits, maxDigits)
	pace := float64(steps) / digits
	r.stepCost = cost / float64(steps)
	if r.paceWhenFresh == 0 || !stale {
		r.paceWhenFresh = pace
	}
	if r.paceWhenBuilt == 0 || !stale && !r.oldStructure {
		r.paceWhenBuilt = pace
	}
	r.valueLoss = max(0, r.valueLoss+(pace-r.paceWhenFresh)*digits*r.stepCost)
	// The pace of short solves scatters, so only a clear loss is put down to the structure.
	const scatter = 1.25
	r.structureLoss = max(0, r.structureLoss+(float64(steps-1)/digits*r.paceWhenFresh/pace-scatter*r.paceWhenBuilt)*digits*r.stepCost)
}

// worthKeeping reports whether using it as it is still beats a refresh.
func (r *renewal) worthKeeping() bool {
	return r.forcedUpdate == 0 && r.valueLoss < r.refreshCost && r.refreshCost > r.stepCost
}

// worthUpdating reports whether its structure still beats a new one.
func (r *renewal) worthUpdating() bool {
	failedWhenFresh := r.failed && r.oldStructure && r.paceWhenFresh == 0
	return !failedWhenFresh && r.structureLoss <= r.buildCost
}

// renewalSteps returns the cost, in steps, of a refresh and then gaining the given digits.
func (r *renewal) renewalSteps(digits float64) float64 {
	if r.stepCost == 0 {
		return 50
	}
	return r.refreshCost/r.stepCost + r.paceWhenFresh*digits
}

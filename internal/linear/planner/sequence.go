package planner

import (
	"math"

	"github.com/asolve/asolve/internal/linear/krylov"
)

const (
	// maxBasis trades passes over vectors, and their memory, for the order to which a smooth
	// sequence is extrapolated. The moving source of bench/compare set it.
	maxBasis = 16
	// minBasis is the least with which a projection can follow more than a straight line.
	minBasis = 4
	// trialShare of a solve, and trialProducts, may be lost on projections before they are paused.
	trialShare, trialProducts = 0.25, 12
	// firstPause is in solves. Each further one is twice as long.
	firstPause = 8
)

// A sequence starts each solve from the best combination of recent answers, for as long
// as that saves more work than it takes.
type sequence struct {
	krylov.Projection
	// loss is the work that projections have taken beyond what they saved, since they last paid.
	loss float64
	// pause is the number of solves to leave alone, and lastPause what it began with.
	pause, lastPause int
}

// project improves the starting guess from earlier answers, and reports whether the
// answer should be recorded. Factors need no guess, and a local change has a better one.
func (j *job) project() (record bool) {
	q, w := &j.sequence, j.previousWinner
	if j.goal.isCorrection || w == nil || j.solves == 0 || j.leader().row.exact || j.isLocal(j.goal.Changed) {
		return false
	}
	capacity := int(min(maxBasis, j.memoryLimit()/4/int64(16*j.n)))
	if q.pause > 0 || capacity < minBasis {
		q.pause--
		return false
	}
	work := float64(q.Products())*j.productWork() + float64((2*q.Len()+2)*j.n)
	j.krylov.A = j.op
	left := q.Guess(&j.krylov, j.x, j.b, capacity)
	j.constrain(j.x) // which has moved even if the gain rounds to nothing
	if left < 1 {
		j.now, j.goal.Changed = score{left * j.now.residual, left * j.now.excess}, nil
		work += math.Log10(left) * j.winner.digitWork
	}
	q.loss = max(0, q.loss+work)
	if q.loss > trialShare*j.winner.solveWork+trialProducts*j.productWork() {
		pause := max(firstPause, 2*q.lastPause)
		*q = sequence{pause: pause, lastPause: pause}
		return false
	}
	return true
}

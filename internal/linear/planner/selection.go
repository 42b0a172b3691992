package planner

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"
)

// A candidate is one way to solve the system.
type candidate struct {
	row    *preconditionerRow
	method *methodRow
	// setupWork and solveWork are predicted, or measured once it has been given up as slow.
	setupWork, solveWork float64
	// doubt multiplies its cost in comparisons, where that is a mere guess.
	doubt float64
	// out says that it has failed, or is a reserve that has not been called on.
	out bool

	// For the report.
	predicted float64
	actual    time.Duration
	outcome   string // why it was given up, if it was
}

// describe names a pairing in words.
func describe(m *methodRow, row *preconditionerRow) string {
	if m.alone {
		return row.title
	}
	return m.name + " with " + row.title
}

func (c *candidate) String() string { return describe(c.method, c.row) }

// These weigh the candidates against each other.
const (
	// trialDoubt lets an iteration of unknown rate be tried only if the trial costs a
	// small share of the best known cost.
	trialDoubt = 6
	// indefiniteDoubt is for multigrid and incomplete factors on an indefinite matrix, where they often fail.
	indefiniteDoubt = 4
	// secondMethodDoubt puts a preconditioner's second method behind the first of others.
	secondMethodDoubt = 10
	// switchGain is the share of the last winner's cost that another must beat to replace it.
	switchGain = 0.7
)

// A selection decides, within one solve, which candidate runs next.
type selection struct {
	*Solver
	list []*candidate
	// previousWinner runs first, if it is set, since its cost is known.
	previousWinner *candidate
	// horizon is the number of solves over which a set-up is expected to pay.
	horizon   float64
	abandoned []*candidate
	refusal   error   // why a set-up could not be built, for the last that could not
	unpaired  int     // rows for which the pattern has no pivot, or 0 if they have not been counted
	examined  bool    // [selection.limitIfHopeless] has looked at the pattern
	ceiling   float64 // the cost at which an iteration is given up for good
}

// newSelection lists what the options allow, with first predictions of the costs.
func (s *Solver) newSelection() *selection {
	choice := &selection{Solver: s, ceiling: never}
	// With no word from the user, as many solves are expected as there have been.
	choice.horizon = float64(max(1, s.opts.ExpectedSolves-s.solves, s.sharedSolves))
	free := !slices.ContainsFunc(preconditioners, s.askedFor)
	for _, row := range preconditioners {
		if row.needsDiagonal && s.facts.ZeroDiagonal >= 0 || !free && !s.askedFor(row) {
			continue
		}
		for k, method := range s.methodsFor(row) {
			c := &candidate{row: row, method: method, out: row.reserve}
			choice.predict(c)
			if !free && c.setupWork == never {
				c.setupWork, c.solveWork = 0, 1000*s.productWork() // it runs whatever it costs
			}
			c.doubt *= math.Pow(secondMethodDoubt, float64(k))
			choice.list = append(choice.list, c)
		}
	}
	choice.recallWinner()
	return choice
}

// predict sets the costs of c from its row's prediction.
func (choice *selection) predict(c *candidate) {
	cost := c.row.predict(choice.Solver)
	c.setupWork, c.solveWork, c.doubt = cost.Setup, cost.Steps*choice.stepWork(c.method, c.row, cost), 1
	c.predicted = c.setupWork + c.solveWork
	if cost.Trial {
		c.doubt = trialDoubt
	}
	f := &choice.facts
	indefinite := f.ZeroDiagonal >= 0 || f.Symmetric && !f.MayBeDefinite()
	if indefinite && c.row.strong && !c.row.exact {
		c.doubt *= indefiniteDoubt
	}
}

// recallWinner puts the last solve's winner first, with its measured cost.
func (choice *selection) recallWinner() {
	w := choice.winner
	if w == nil {
		return
	}
	for _, c := range choice.list {
		if c.row == w.row && (choice.previousWinner == nil || c.method == w.method) {
			choice.previousWinner = c
		}
	}
	if c := choice.previousWinner; c != nil {
		if c.method.ifIndefinite == w.method {
			c.method = w.method
		}
		c.setupWork, c.solveWork, c.doubt, c.predicted, c.out = 0, w.solveWork, 1, w.solveWork, false
	}
}

// cost returns the work by which c is compared with other candidates.
func (choice *selection) cost(c *candidate) float64 {
	if c.out {
		return never
	}
	work := (c.setupWork + choice.horizon*c.solveWork) * c.doubt
	if c.row.exact {
		return work
	}
	// Without dominance, the evidence of a first answer is a second solve, unless the preconditioner gives it.
	if !choice.facts.Dominant() && !c.row.multilevel && c.doubt == 1 && c.row.serves == nil {
		work += c.solveWork
	}
	return work + choice.horizon*iterationWork
}

// cheapest returns the candidate of least cost other than skip, or nil if all have failed.
func (choice *selection) cheapest(skip *candidate) (best *candidate) {
	least := never
	for _, c := range choice.list {
		if cost := choice.cost(c); c != skip && cost < least {
			best, least = c, cost
		}
	}
	return best
}

// alternative returns the cost, for one solve, of the best candidate other than c.
func (choice *selection) alternative(c *candidate) float64 {
	other := choice.cheapest(c)
	if other == nil {
		return choice.ceiling
	}
	cost := max(choice.cost(other), other.setupWork) / choice.horizon
	if c == choice.previousWinner {
		return max(choice.cost(other), 3*c.solveWork) // the others lost to it before
	}
	return cost
}

// leader returns the candidate that should run, as far as the costs are known.
func (choice *selection) leader() *candidate {
	w := choice.previousWinner
	if w == nil {
		return choice.cheapest(nil)
	}
	// Only factors can be predicted well enough to displace a method that is known to work.
	for _, c := range choice.list {
		if c.row.exact && !w.row.exact && choice.horizon > 1 && choice.cost(c) < switchGain*choice.horizon*w.solveWork {
			return c
		}
	}
	return w
}

// next returns the candidate to run, with its preconditioner held, or nil if none is
// left or ctx has ended.
func (choice *selection) next(ctx context.Context) *candidate {
	for ctx.Err() == nil {
		c := choice.leader()
		if choice.limitIfHopeless(ctx, c) {
			continue
		}
		if c == nil {
			return nil
		}
		begin := time.Now()
		ready := choice.setUp(ctx, c)
		c.actual += time.Since(begin)
		if ready {
			return c
		}
	}
	return nil
}

// rivalCost returns the cost of the best candidate other than c.
func (choice *selection) rivalCost(c *candidate) float64 {
	if other := choice.cheapest(c); other != nil {
		return choice.cost(other)
	}
	return never
}

// sharpen improves the prediction for c, and reports false if it is as good as it can be.
func (choice *selection) sharpen(ctx context.Context, c *candidate) bool {
	begin := time.Now()
	if c == choice.previousWinner || c.row.sharpen == nil || !c.row.sharpen(ctx, choice.Solver, choice.rivalCost(c)) {
		return false
	}
	choice.predict(c)
	if c.setupWork == never {
		choice.refusal = choice.analysis.refusal
	}
	c.predicted += choice.workIn((c.actual + time.Since(begin)).Seconds())
	return true
}

// setUp does the next piece of work on c, which is either to improve its prediction or to
// hold its preconditioner. It reports whether c can now run.
func (choice *selection) setUp(ctx context.Context, c *candidate) bool {
	if choice.sharpen(ctx, c) {
		return false
	}
	most := choice.maxBuildWork()
	limit := max(min(choice.rivalCost(c), choice.ceiling)/2, c.setupWork)
	switch err := choice.hold(ctx, c.row, min(limit, most)); {
	case err == nil:
		return true
	case ctx.Err() != nil:
	case errors.Is(err, errTooDear):
		c.setupWork, c.out = 3*limit, limit >= most
		for _, tighter := range choice.list { // they would take still more
			if 0 < tighter.row.drop && tighter.row.drop < c.row.drop {
				tighter.setupWork = max(tighter.setupWork, 2*c.setupWork)
				tighter.doubt, tighter.out = max(tighter.doubt, c.doubt), tighter.out || c.out
			}
		}
		choice.abandon(c, "cost too much to build")
	default:
		choice.refusal = err
		choice.eliminate(c, "could not be built")
	}
	return false
}

// maxBuildWork returns the work at which incomplete factors are given up for good. Memory
// alone would let those of a random graph take hours.
func (choice *selection) maxBuildWork() float64 {
	work := (2e9 + 2e3*choice.productWork()) * choice.workers()
	switch {
	case choice.opts.Precond != automatic:
		return 20 * work
	case choice.facts.SmallWorld:
		return work / 10
	}
	return work
}

// eliminate gives up c for good.
func (choice *selection) eliminate(c *candidate, because string) {
	c.out = true
	choice.abandon(c, because)
}

// replaceMethod puts another in the place of a method that has found the matrix indefinite.
func (choice *selection) replaceMethod(failed *methodRow) {
	for _, c := range choice.list {
		if c.method == failed {
			c.method, c.doubt = failed.ifIndefinite, c.doubt*indefiniteDoubt
		}
	}
}

// leaveOnlyFallback follows the failure of an exact inverse, on which nothing looser can improve.
func (choice *selection) leaveOnlyFallback(failed *candidate) {
	for _, c := range choice.list {
		c.out = c.row != failed.row.fallback
		if !c.out {
			c.setupWork, c.solveWork, c.doubt = 2*failed.setupWork, failed.solveWork, 1
		}
	}
}

// abandon gives up c, until it is the cheapest again at the cost that it now has.
func (choice *selection) abandon(c *candidate, because string) {
	cost := choice.cost(c)
	if cost > choice.ceiling {
		c.out = true
	}
	c.outcome, choice.previousWinner = because, nil
	choice.abandoned = append(slices.DeleteFunc(choice.abandoned, func(o *candidate) bool { return o == c }), c)
	// Where incomplete factors have failed, looser ones are less likely to do.
	for _, looser := range choice.list {
		if 0 < c.row.drop && c.row.drop < looser.row.drop && choice.cost(looser) < cost {
			looser.doubt *= 2
		}
	}
}

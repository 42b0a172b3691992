package auto

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/asolve/asolve/solver/spec"
)

// A candidate is one way to solve the system.
type candidate struct {
	row    *preconditionerRow
	method *methodRow
	// setupWork and solveWork are predicted, or measured once it has been given up as slow.
	setupWork, solveWork float64
	// handicap multiplies its cost in comparisons, where that is a mere guess. It is
	// infinite once the candidate has failed.
	handicap float64

	// For the report.
	predicted float64
	actual    time.Duration
	outcome   string // why it was given up, if it was
}

// describe names a pairing in words.
func describe(m *methodRow, row *preconditionerRow) string {
	if m.own != nil {
		return row.title
	}
	return m.name + " with " + row.title
}

func (c *candidate) String() string { return describe(c.method, c.row) }

// These weigh the candidates against each other. The public matrices of bench/compare set them.
const (
	// trialHandicap lets an iteration of unknown rate be tried only if the trial costs a
	// small share of the best known cost.
	trialHandicap = 6
	// indefiniteHandicap is for multigrid and incomplete factors on an indefinite matrix, where they often fail.
	indefiniteHandicap = 4
	// secondMethodHandicap puts a preconditioner's second method behind the first of others.
	secondMethodHandicap = 10
	// negligibleWork is about a millisecond. Below it, complete factors win by being exact.
	negligibleWork = 1e6
	// momentWork is what [Options.PreferExact] may spend on complete factors: about as long as
	// the command takes to start.
	momentWork = 1e7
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
	unpaired  int     // rows for which the pattern has no pivot, if that has been looked into
	ceiling   float64 // the cost at which an iteration is given up for good
}

// newSelection lists what the options allow, with first predictions of the costs.
func (s *Solver) newSelection(ctx context.Context) *selection {
	choice := &selection{Solver: s, ceiling: never}
	// With no word from the user, as many solves are expected as there have been.
	choice.horizon = float64(max(1, s.opts.ExpectedSolves-s.solves, s.sharedSolves))
	free := !slices.ContainsFunc(preconditioners, s.askedFor)
	for _, row := range preconditioners {
		if row.needsDiagonal && s.facts.ZeroDiagonal >= 0 || !free && !s.askedFor(row) {
			continue
		}
		for k, method := range s.methodsFor(row) {
			c := &candidate{row: row, method: method}
			if choice.predict(c); !free && c.setupWork == never && row != strictFactors {
				c.setupWork, c.solveWork = 0, 1000*s.productWork() // it runs whatever it costs
			}
			c.handicap *= math.Pow(secondMethodHandicap, float64(k))
			choice.list = append(choice.list, c)
		}
	}
	choice.recallWinner()
	choice.limitIfHopeless(ctx)
	return choice
}

// predict sets the costs of c from its row's prediction.
func (choice *selection) predict(c *candidate) {
	cost := c.row.predict(choice.Solver)
	c.setupWork, c.solveWork, c.handicap = cost.Setup, cost.Steps*choice.stepWork(c.method, c.row, cost), 1
	c.predicted = c.setupWork + c.solveWork
	if cost.Trial {
		c.handicap = trialHandicap
	}
	if f := &choice.facts; f.Symmetric && !f.MayBeDefinite() && c.row.strong && !c.row.exact {
		c.handicap *= indefiniteHandicap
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
		if c.method == cg && w.method == gmres {
			c.method = gmres // CG has been ruled out
		}
		c.setupWork, c.solveWork, c.handicap, c.predicted = 0, w.solveWork, 1, w.solveWork
	}
}

// cost returns the work by which c is compared with other candidates.
func (choice *selection) cost(c *candidate) float64 {
	if c.handicap == never {
		return never
	}
	work := (c.setupWork + choice.horizon*c.solveWork) * c.handicap
	if !c.row.exact {
		return work + negligibleWork
	}
	if choice.opts.PreferExact && !choice.facts.StronglyDominant() && work < momentWork {
		return min(work, negligibleWork)
	}
	return work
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
		if c == nil {
			return nil
		}
		begin := time.Now()
		ready := choice.setUp(ctx, c)
		if c.actual += time.Since(begin); ready {
			return c
		}
	}
	return nil
}

// setUp does the next piece of work on c, which is either to improve its prediction or to
// hold its preconditioner. It reports whether c can now run.
func (choice *selection) setUp(ctx context.Context, c *candidate) bool {
	begin, bound := time.Now(), never
	if other := choice.cheapest(c); other != nil {
		bound = choice.cost(other)
	}
	if c != choice.previousWinner && c.row.sharpen != nil && c.row.sharpen(ctx, choice.Solver, bound) {
		if choice.predict(c); c.setupWork == never {
			choice.refusal = choice.analysis.refusal
		}
		c.predicted += workPerSecond * (c.actual + time.Since(begin)).Seconds()
		return false
	}
	most := choice.maxBuildWork()
	limit := max(min(bound, choice.ceiling)/2, c.setupWork)
	switch err := choice.hold(ctx, c.row, min(limit, most)); {
	case err == nil:
		return true
	case ctx.Err() != nil:
	case errors.Is(err, errTooDear):
		if c.setupWork = 3 * limit; limit >= most {
			c.handicap = never
		}
		for _, tighter := range choice.list { // they would take still more
			if 0 < tighter.row.drop && tighter.row.drop < c.row.drop {
				tighter.setupWork, tighter.handicap = max(tighter.setupWork, 2*c.setupWork), max(tighter.handicap, c.handicap)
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
	work := 2e9 + 2e3*choice.productWork()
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
	c.handicap = never
	choice.abandon(c, because)
}

// abandon gives up c, until it is the cheapest again at the cost that it now has.
func (choice *selection) abandon(c *candidate, because string) {
	cost := choice.cost(c)
	if cost > choice.ceiling {
		c.handicap = never
	}
	c.outcome, choice.previousWinner = because, nil
	choice.abandoned = append(slices.DeleteFunc(choice.abandoned, func(o *candidate) bool { return o == c }), c)
	// Where incomplete factors have failed, looser ones are less likely to do.
	for _, looser := range choice.list {
		if 0 < c.row.drop && c.row.drop < looser.row.drop && choice.cost(looser) < cost {
			looser.handicap *= 2
		}
	}
}

// why says in a line what runs and why.
func (choice *selection) why(c *candidate) string {
	const maxNotes = 3
	if c == choice.previousWinner {
		return choice.winner.why
	}
	var notes []string
	for _, other := range choice.abandoned {
		if other != c {
			notes = append(notes, other.String()+" "+other.outcome)
		}
	}
	switch {
	case len(notes) > 0:
		return c.String() + ": " + strings.Join(notes[max(0, len(notes)-maxNotes):], "; ")
	case len(choice.abandoned) > 0 && len(choice.list) > 1:
		return c.String() + ": it is slow, but the others would cost more"
	}
	return c.String() + ": " + choice.reason(c)
}

// reason says why c is the first choice.
func (choice *selection) reason(c *candidate) string {
	f, asked := &choice.facts, choice.askedFor(c.row) && (choice.a != nil || choice.opts.Custom != nil)
	shape := "not symmetric"
	if f.Symmetric {
		shape = "symmetric"
	}
	switch {
	case asked && choice.method != nil:
		return "as asked"
	case choice.a == nil:
		return "the operator is " + shape
	case asked:
		return "the preconditioner was asked for, and the matrix is " + shape
	case c.row.exact && choice.horizon > 1:
		return "they are the cheapest over the solves to come"
	case c.row.exact:
		return "they are predicted to cost less than any iteration"
	case c.row.strong && f.Diffusive():
		return "the matrix is " + shape + " and like a diffusion problem"
	case c.row == diagonalScaling && f.ZeroDiagonal < 0 && f.Coupling() < 0.99:
		return "the matrix is " + shape + " and has a heavy diagonal"
	}
	return "the matrix is " + shape + ", and this is the cheapest to try"
}

// report lists the candidates that had a chance, cheapest first. Predicted times are for two workers.
func (choice *selection) report() (list []spec.Candidate) {
	for _, c := range choice.list {
		if c.actual > 0 || c.predicted < never && c.handicap < secondMethodHandicap {
			entry := spec.Candidate{Name: c.String(), Actual: c.actual, Outcome: c.outcome}
			if c.predicted < never {
				entry.Predicted = time.Duration(min(c.predicted/workPerSecond*1e9, 1e18))
			}
			list = append(list, entry)
		}
	}
	slices.SortStableFunc(list, func(a, b spec.Candidate) int { return int(min(max(a.Predicted-b.Predicted, -1), 1)) })
	return list
}

package planner

import (
	"slices"
	"strings"

	"github.com/asolve/asolve/solver/spec"
)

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
	case c.row.reason != nil && c.row.reason(f) != "":
		return "the matrix is " + shape + " and " + c.row.reason(f)
	}
	return "the matrix is " + shape + ", and this is the cheapest to try"
}

// report lists the candidates that had a chance, cheapest first.
func (choice *selection) report() (list []spec.Candidate) {
	for _, c := range choice.list {
		if c.actual > 0 || c.predicted < never && !c.out && c.doubt < secondMethodDoubt {
			entry := spec.Candidate{Name: c.String(), Actual: c.actual, Outcome: c.outcome}
			if c.predicted < never {
				entry.Predicted = choice.timeOf(c.predicted)
			}
			list = append(list, entry)
		}
	}
	slices.SortStableFunc(list, func(a, b spec.Candidate) int { return int(min(max(a.Predicted-b.Predicted, -1), 1)) })
	return list
}

package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/maps/markov"
	"github.com/asolve/asolve/sparse"
)

// Stationary returns the stationary distribution of a Markov chain, which sums to 1.
// Entry (i, j) of chain is the probability of a step from i to j, and the rows sum to 1;
// or it is the rate, and they sum to 0. For the other convention, pass chain.T().
//
// The chain may be periodic, and its parts may be barely linked. States that it leaves for
// good get 0. If it has several closed classes, the error is a [*ClosedClassesError].
//
// A chain that mixes fast is swept. For others, where it is cheap, the states are eliminated without a subtraction, which makes even the
// least probabilities accurate. Otherwise multilevel aggregation runs until its estimate of
// the sum of all errors meets the tolerance. The methods "direct" and "multigrid" force the
// choice. The report's Residual is the sum of each state's |inflow − outflow| over the total
// flow, and it meets the tolerance too.
func Stationary(ctx context.Context, chain mat.Matrix, settings *Settings) (*Result[float64], error) {
	given := *cmp.Or(settings, new(Settings))
	method := markov.Method(given.Method)
	if given.Method == Auto {
		method = ""
	}
	if method != "" && method != markov.Elimination && method != markov.Aggregation {
		return nil, fmt.Errorf("a stationary distribution has no method %q; it is auto, direct or multigrid", method)
	}
	if given.Omega != 0 || given.Precondition != nil || cmp.Or(given.Precond, "auto") != "auto" {
		return nil, errors.New("a stationary distribution takes no relaxation factor or preconditioner")
	}
	given.Method = Auto
	s, err := newStandalone(ctx, &given)
	if err != nil {
		return nil, err
	}
	defer s.close()
	a, err := sparse.FromMatrix(chain)
	if err != nil {
		return nil, err
	}
	res, err := markov.Stationary(s.ctx, s.team, a, markov.Options{
		Method: method, Tolerance: s.Tolerance, MaxCycles: s.MaxIterations, MemoryLimit: cmp.Or(s.MemoryLimit, memory.Available()),
		Progress: func(cycle int, estimate float64) error {
			return s.sample(Method(markov.Aggregation), cycle, estimate, false)
		},
	})
	if reducible, ok := errors.AsType[*markov.ReducibleError](err); ok {
		return nil, &ClosedClassesError{reducible.Classes}
	} else if res == nil {
		return nil, err
	}
	r := &s.report
	r.Method, r.Residual, r.Iterations, r.Setup = Method(res.Method), res.Residual, res.Cycles, res.Setup
	r.Why = map[markov.Method]string{
		markov.Elimination: "elimination without subtraction (GTH)",
		markov.Aggregation: "multilevel aggregation",
		markov.Sweeps:      "gauss-seidel sweeps: from two starts they agree, so the chain mixes fast",
	}[res.Method]
	if res.Transient > 0 {
		r.Why += fmt.Sprintf(", on the closed class of %d of the %d states", len(res.X)-res.Transient, len(res.X))
	}
	err = cmp.Or(err, s.sample(r.Method, res.Cycles, res.Residual, true))
	return s.finish(res.X, err, markov.ErrStalled, markov.ErrCycleLimit)
}

// ClosedClassesError says that a chain has several sets of states that it never leaves.
// Each has a stationary distribution of its own, and any mixture of them is one too.
type ClosedClassesError struct {
	// Classes are sorted, and in the order of their first states.
	Classes [][]int
}

func (e *ClosedClassesError) Error() string {
	return e.Describe(strconv.Itoa) + " (indices count from 0)"
}

// Describe is the error's message, with the first few states of the first few classes
// under the given names.
func (e *ClosedClassesError) Describe(name func(state int) string) string {
	const shown = 6
	list := func(count int, item func(k int) string) string {
		var items []string
		for k := range min(count, shown) {
			items = append(items, item(k))
		}
		if count > shown {
			items = append(items, fmt.Sprintf("and %d more", count-shown))
		}
		return strings.Join(items, ", ")
	}
	classes := list(len(e.Classes), func(c int) string {
		return "{" + list(len(e.Classes[c]), func(k int) string { return name(e.Classes[c][k]) }) + "}"
	})
	return fmt.Sprintf("the chain has %d closed classes, and so no single stationary distribution: %s", len(e.Classes), classes)
}

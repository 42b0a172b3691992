package dynamic

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/linear/whatif"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// The statuses that a [Case] may have beside those of a solve. With both, its error wraps
// solver.ErrSingular.
const (
	CutOff   solver.Status = "cut-off"  // some rows have lost every link to ground
	Singular solver.Status = "singular" // for another reason, and b is not in the range
)

// Case is the result of one case of [WhatIf].
type Case struct {
	// Number is 0 for the base system, and counts the cases from 1.
	Number int
	solver.Report
	// Err is nil if the case has a verified answer. Otherwise it wraps
	// solver.ErrNotConverged, and says why.
	Err error
	// X is the answer, or nil. Its memory is reused when the visit returns.
	X []float64
	// MaxChange is the largest absolute difference between X and the base's answer, or NaN
	// if there is no X. MaxChangeAt is its row, or -1 if there is no difference.
	MaxChange   float64
	MaxChangeAt int
	// CutOff lists the rows that are cut off, in increasing order.
	CutOff []int

	// MaxLoading is the largest magnitude of an output over its limit, and MaxLoadingAt is
	// that output. They are NaN and -1 if there is no X, or no output with a limit. See [Watch].
	MaxLoading   float64
	MaxLoadingAt int
	// Overloaded lists the outputs that are over their limits, in increasing order, and
	// NewlyOverloaded those of them that are not so in the base system.
	Overloaded, NewlyOverloaded []int
}

// WhatIf solves the linear system op, and then each case, which is that same system after
// the case's own changes. Cases are solved on all workers, with the factors of op if those
// pay. An answer is verified as that of any solve is, on the case's own system.
//
// It calls visit for the base system and then for each case, in order and never twice at
// once, though not on the caller's goroutine. It takes cases ahead of their visits. A
// case without an answer does not end the study.
//
// A row is grounded if its sum is not zero, and linked to the rows in whose columns it has
// nonzeros. What rounding or cancellation leaves counts as zero. A case is [CutOff] if it
// takes from some rows every path to a grounded one, even where b would allow a solution. Of
// a network that has no ground in op either, all but the largest remaining piece are cut off.
//
// The limits in the settings apply to each case that takes a solve of its own, and
// ExpectedSolves should be the number of cases; the default is 1,000. Changes of blocks and
// workers have no effect.
//
// WhatIf returns early, with an error, if the base has no answer, a change is invalid, visit
// returns an error, or ctx ends.
func WhatIf(ctx context.Context, op operators.Operator[float64], cases iter.Seq[[]Change], settings *solver.Settings, visit func(*Case) error) error {
	return Watch{}.WhatIf(ctx, op, cases, settings, visit)
}

// A Watch holds some outputs Cx of a linear system against limits. For the flows of a network,
// whose C changes with its links, see package network.
type Watch struct {
	// Outputs is C, with a row for each output and a column for each unknown.
	Outputs mat.Matrix
	// Limits has the largest magnitude that each output may take. 0 and +Inf mean none.
	Limits []float64
	// Complex says that the system is the real form of a complex one. Each output then has
	// two rows of C, for its real and its imaginary part, and one limit, on its modulus.
	Complex bool
	// OmitX leaves X out of all cases but the base, which saves about a fifth of their time.
	OmitX bool
}

// WhatIf is the function [WhatIf], and also gives each [Case] its loadings.
func (w Watch) WhatIf(ctx context.Context, op operators.Operator[float64], cases iter.Seq[[]Change], settings *solver.Settings, visit func(*Case) error) error {
	if cases == nil || visit == nil {
		return errors.New("a what-if study needs cases and a function to visit them")
	}
	study := whatif.Study{Base: problem.Unwrap(op), OmitX: w.OmitX}
	if w.Outputs != nil || w.Limits != nil {
		c, err := sparse.FromMatrix(w.Outputs)
		if err != nil {
			return fmt.Errorf("the outputs: %w", err)
		}
		study.Outputs = whatif.Outputs{C: c, Limits: w.Limits, Complex: w.Complex}
	}
	internal := func(yield func(whatif.Case) bool) {
		for changes := range cases {
			if !yield(whatif.Case{Changes: unwrap(changes)}) {
				return
			}
		}
	}
	return study.Run(ctx, internal, settings, func(r *whatif.Result, _ any) error { return visit((*Case)(r)) })
}

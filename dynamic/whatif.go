package dynamic

import (
	"context"
	"errors"
	"iter"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/whatif"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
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
}

// WhatIf solves the linear system op, and then each case, which is that same system after
// the case's own changes. Cases are solved on all workers, with the factors of op if those
// pay. An answer passes the two tests that [operators.Linear] states.
//
// It calls visit for the base system and then for each case, in order and never twice at
// once, though not on the caller's goroutine. A case without an answer does not end the study.
//
// A row is grounded if its sum is not zero, and linked to the rows in whose columns it has
// nonzeros. A case is [CutOff] if it takes from some rows every path to a grounded one, even
// where b would allow a solution. Of a network that has no ground in op either, all but the
// largest remaining piece are cut off.
//
// The limits in the settings apply to each case that takes a solve of its own, and
// ExpectedSolves should be the number of cases; the default is 1,000. Changes of blocks and
// workers have no effect.
//
// WhatIf returns early, with an error, if the base has no answer, a change is invalid, visit
// returns an error, or ctx ends.
func WhatIf(ctx context.Context, op operators.Operator[float64], cases iter.Seq[[]Change], settings *solver.Settings, visit func(*Case) error) error {
	resolved, err := driver.Resolve(settings)
	if err != nil {
		return err
	}
	if cases == nil || visit == nil {
		return errors.New("a what-if study needs cases and a function to visit them")
	}
	internal := func(yield func([]engine.Change) bool) {
		for changes := range cases {
			if !yield(unwrap(changes)) {
				return
			}
		}
	}
	return whatif.Run(ctx, problem.Unwrap(op), internal, resolved, func(r *whatif.Result) error {
		c := &Case{Number: r.Number, Err: r.Err, X: r.X, MaxChange: r.MaxChange, MaxChangeAt: r.MaxChangeAt, CutOff: r.CutOff}
		c.Report = r.Report
		return visit(c)
	})
}

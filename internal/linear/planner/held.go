package planner

import (
	"context"
	"errors"
	"time"

	"github.com/asolve/asolve/internal/base/paged"
)

// errTooDear says that a set-up was given up at the limit on its work.
var errTooDear = errors.New("the set-up takes too much work")

// A heldPreconditioner is one that has been built, with what is known of its use.
type heldPreconditioner struct {
	row     *preconditionerRow
	inverse Preconditioner // nil is none
	a       *paged.Matrix  // that it was last built or updated for
	cost    Cost
	served  bool // an earlier solve has used it
	halted  bool // an update was cut short, so it must have another before it is applied
	// condition is the largest condition number of the preconditioned matrix that an iteration has met,
	// or 0. proven says that it has served in a solve for a correction.
	condition float64
	proven    bool
	renewal
}

// hold makes s.held a preconditioner of the given row for the present matrix, in the
// cheapest way: kept, updated or built. A build may give up beyond the limit on its work.
func (s *Solver) hold(ctx context.Context, row *preconditionerRow, limit float64) error {
	if p := s.held; p != nil && p.row == row {
		if p.a == s.a && !p.failed && !p.halted {
			return nil
		}
		if done, err := s.bringUpToDate(ctx, p); done || ctx.Err() != nil {
			return err
		}
	}
	s.discard()
	begin := time.Now()
	inverse, cost, err := s.build(ctx, row, limit)
	if err != nil {
		return err
	}
	s.held = &heldPreconditioner{row: row, inverse: inverse, a: s.a, cost: cost}
	s.held.built(s.spent(begin, cost.Setup), row)
	return nil
}

// bringUpToDate keeps or updates p, and reports false if it must be built anew.
func (s *Solver) bringUpToDate(ctx context.Context, p *heldPreconditioner) (done bool, err error) {
	if p.row.given {
		p.a, p.failed = s.a, false
		return true, nil
	}
	change := s.change
	patch := p.row.patches && p.a == change.Old && s.isSmall(change) || p.row.neverStale
	switch {
	case p.a == s.a && !p.halted:
		return false, nil // it has failed on the very matrix that it was updated for
	case !p.worthUpdating():
		return false, nil
	case !patch && !p.halted && p.worthKeeping() && (!p.row.exact || s.mayServeStale(p)):
		s.reuse = Kept
		return true, nil
	}
	if p.a != change.Old {
		var related bool
		if change, related = s.a.Since(p.a); !related {
			return false, nil
		}
	}
	begin := time.Now()
	reuse, err := p.inverse.Update(ctx, s.a, change)
	p.halted = err != nil
	if p.halted {
		return false, err
	}
	p.a, s.reuse = s.a, reuse.Action
	if reuse.Action == Rebuilt {
		p.condition, p.proven = 0, false
	}
	p.updated(reuse.Action, s.spent(begin, reuse.Work), p.row)
	return true, nil
}

// discard lets go of the preconditioner, before another takes its memory.
func (s *Solver) discard() {
	if s.held != nil && s.held.served {
		s.reuse = Rebuilt
	}
	s.held, s.krylov.M = nil, nil
}

// constrain sets the absent nodes of z to zero, and takes the null space out of it.
func (s *Solver) constrain(z []float64) {
	for _, i := range s.absent {
		z[i] = 0
	}
	s.null.RemoveFrom(z)
}

// constrained is the held preconditioner, followed by [Solver.constrain].
type constrained struct{ *Solver }

func (c constrained) Apply(dst, r []float64) {
	c.held.inverse.Apply(dst, r)
	c.constrain(dst)
}

package multilevel

import (
	"context"

	"github.com/asolve/asolve/internal/base/paged"
)

// An Action is how much of its set-up a preconditioner redid after a change.
type Action int

// The actions, cheapest first.
const (
	Patched   Action = iota // only the rows that the change touches, on each level
	Refreshed               // all values, in the same aggregates
	Rebuilt                 // everything
)

func (a Action) String() string { return [...]string{"patched", "refreshed", "rebuilt"}[a] }

// An Update says what a preconditioner did to follow a change.
type Update struct {
	Action Action
	// Work is in the time that a product with the matrix takes for one entry.
	Work float64
}

// maxPatchedShare is the share of rows beyond which a refresh is cheaper than a patch.
// Scattered rows touch a share several times as large on each coarser level.
const maxPatchedShare = 1.0 / 32

// history records what updates have done to a set-up, which limits the next update.
type history struct {
	// reshaped says that a patch has changed patterns or aggregates. A refresh, which
	// stores values without their indices, is then impossible.
	reshaped bool
	// broken says that an update stopped part of the way.
	broken bool
	// unaggregated counts rows that have come to need an aggregate and found none.
	unaggregated int
}

// An updatable is a preconditioner's three ways to follow its finest matrix. The first two
// report false if only the third will do.
type updatable interface {
	patch(s *setup, rows []int32) (bool, error)
	refresh(s *setup) (bool, error)
	rebuild(s *setup, a *paged.Matrix) error
}

// update takes the cheapest of f's ways that brings it to a.
func update(ctx context.Context, f updatable, p *port, w *history, opts Options, a *paged.Matrix, c paged.Change) (Update, error) {
	s, err := newSetup(ctx, p.team, opts)
	if err != nil {
		return Update{}, err
	}
	known := c.Old != nil
	if known && c.Old != p.a {
		c, known = a.Since(p.a)
		c.Pattern = c.Pattern || !known
	}
	const fewRows = 64
	action, done, broken := Patched, false, w.broken
	w.broken = true
	switch {
	case a.Len() != p.a.Len() || broken:
	case known && len(c.Rows) <= fewRows+int(maxPatchedShare*float64(a.Len())):
		w.reshaped = w.reshaped || c.Pattern
		rows := c.Rows
		if p.nodes != nil {
			rows, done, err = s.followNodes(p, a, rows)
		} else {
			done, err = p.follow(a, rows)
		}
		if done {
			done, err = f.patch(s, rows)
		}
	case !c.Pattern && !w.reshaped:
		action = Refreshed
		done, err = s.reload(p, a)
		if done {
			done, err = f.refresh(s)
		}
	}
	if err == nil && !done {
		action, err = Rebuilt, f.rebuild(s, a)
	}
	if err == nil {
		err = ctx.Err()
	}
	p.a, w.broken = a, err != nil
	return Update{action, s.work}, err
}

// Update brings the hierarchy up to date with a, redoing as little as the change allows.
// The values on every level are computed anew from the finer one, so no error builds up.
//
// If c.Old is not the matrix that the hierarchy last saw, it finds the change itself. If
// c.Old is nil, any value may have changed, and the pattern too if c.Pattern is set.
// After an error the hierarchy must not be applied until an Update succeeds.
func (h *Hierarchy) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Update, error) {
	return update(ctx, h, &h.port, &h.history, h.opts, a, c)
}

func (h *Hierarchy) rebuild(s *setup, a *paged.Matrix) error {
	fresh, err := New(s.Ctx, s.Team, a, h.opts)
	if err == nil {
		*h = *fresh
		s.work += h.SetupWork()
	}
	return err
}

func (h *Hierarchy) refresh(s *setup) (bool, error) {
	h.history.unaggregated = s.countUnaggregated(h.finest)
	if h.tooManyUnaggregated() {
		return false, nil
	}
	s.work += h.RefreshWork()
	h.single.weight, h.single.carried = nil, false
	for l := h.finest; ; l = l.coarser {
		s.refill(l.smoother)
		if l.coarser != nil {
			s.Assemble(&l.coarser.m.Matrix, s.galerkin(l.coarser.m, l.m, l.coarsening))
		}
		if err := s.Ctx.Err(); err != nil {
			return false, err
		}
		if l.coarser == nil {
			for finer := h.finest; finer != l; finer = finer.coarser {
				s.weigh(finer)
			}
			return true, l.factorise()
		}
	}
}

// countUnaggregated counts the rows of l that need an aggregate and have none.
func (s *setup) countUnaggregated(l *level) int {
	if l.coarser == nil {
		return 0
	}
	return int(s.total(l.m.Rows, func(lo, hi int) (count float64) {
		for i := lo; i < hi; i++ {
			if l.isUnaggregated(int32(i)) {
				count++
			}
		}
		return count
	}))
}

// isUnaggregated reports whether row i needs a coarse correction and gets none. It comes before the
// smoother has seen the row.
func (l *level) isUnaggregated(i int32) bool {
	if l.p != nil && l.p.Length(int(i)) > 0 || l.p == nil && l.agg.of[i] != none {
		return false
	}
	if l.m.nodal {
		return l.m.coupling(int(i)) >= minCoupling
	}
	_, needed := l.m.needsCorrection(int(i), dominance)
	return needed
}

// tooManyUnaggregated reports whether rows without an aggregate would cost more steps than a
// new set-up does. Each is a hole in the coarse correction, and adds up to one step.
func (h *Hierarchy) tooManyUnaggregated() bool { return h.history.unaggregated > 16 }

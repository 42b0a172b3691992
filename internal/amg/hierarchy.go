package amg

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/pool"
	"github.com/asolve/asolve/sparse"
)

// Options say what a preconditioner may assume and what it must guarantee.
type Options struct {
	// Symmetric says that the matrix is. The preconditioner then suits CG.
	Symmetric bool
	// Fixed makes the preconditioner one linear map, up to rounding in single
	// precision, that gives the same bytes for any number of workers.
	Fixed bool
}

var (
	// ErrZeroDiagonal means that a row with other entries has none on the diagonal.
	ErrZeroDiagonal = errors.New("zero on the diagonal")
	// ErrPattern means that Refresh was given a matrix that stores other entries.
	ErrPattern = errors.New("the pattern of the matrix has changed")
)

// Hierarchy is a multigrid preconditioner. It serves one call at a time.
type Hierarchy struct {
	opts    Options
	pattern pattern
	port    port
	finest  *level
}

// pattern is where a matrix stores entries.
type pattern struct {
	start []int
	col   []int32
}

// review is view for a matrix that must have the given pattern.
func (s *setup) review(a *sparse.CSR, p *pattern) (*matrix, error) {
	start, col, _ := a.Raw()
	if !slices.Equal(start, p.start) || !slices.Equal(col, p.col) {
		return nil, ErrPattern
	}
	*p = pattern{start, col} // lets the old matrix go
	return s.view(a)
}

// New builds the hierarchy of a square matrix, in time and memory linear in its entries.
func New(ctx context.Context, crew *pool.Crew, a *sparse.CSR, opts Options) (*Hierarchy, error) {
	s, err := newSetup(ctx, crew, opts)
	if err != nil {
		return nil, err
	}
	m, err := s.view(a)
	if err != nil {
		return nil, err
	}
	by := signs(m)
	s.scale(m, by)
	h := &Hierarchy{opts: opts, pattern: pattern{m.start, m.col}}
	if h.finest, err = s.newLevel(m); err != nil {
		return nil, err
	}
	h.port = newPort(h.finest.smoother, by)
	if err := s.descend(h.finest, m); err != nil {
		return nil, err
	}
	return h, nil
}

func (s *setup) newLevel(m *matrix) (l *level, err error) {
	l = &level{size: m.size()}
	if l.smoother, err = s.newSmoother(m); err == nil && m.rows() > 0 && m.rows() <= denseRows {
		l.dense, err = invert(m, l.inverse)
	}
	return l, err
}

// descend adds levels below l, whose matrix is m.
func (s *setup) descend(l *level, m *matrix) (err error) {
	// A level is visited twice only if the work of a cycle still falls level by level.
	decay := tune("DECAY", 0.7)
	allowed, visits, stored := float64(l.size), 1.0, 0
	for budget := 3 * l.size; l.dense == nil; l, m = l.coarser, l.coarser.m {
		agg := s.aggregate(m)
		if s.ctx.Err() != nil || len(agg.first) == 0 || 10*len(agg.first) > 9*m.rows() {
			break
		}
		coarse := s.coarsen(m, agg)
		if stored += coarse.size(); s.ctx.Err() != nil || stored > budget {
			break
		}
		c, err := s.newLevel(coarse)
		if err != nil {
			return err
		}
		allowed *= decay
		if c.twice = c.dense == nil && 2*visits*float64(c.size) <= allowed; c.twice {
			visits *= 2
		}
		c.m, l.agg, l.coarser = coarse, agg, c
		s.link(l)
	}
	return s.ctx.Err()
}

// Refresh adapts the hierarchy to new values in the same pattern, and keeps its
// aggregates. After an error other than [ErrPattern] it is a poor preconditioner
// until a Refresh succeeds.
func (h *Hierarchy) Refresh(ctx context.Context, a *sparse.CSR) error {
	s, err := newSetup(ctx, h.finest.crew, h.opts)
	if err != nil {
		return err
	}
	m, err := s.review(a, &h.pattern)
	if err != nil {
		return err
	}
	h.port.scaling = signs(m)
	s.scale(m, h.port.scaling)
	s.refill(h.finest.smoother, m)
	l := h.finest
	for ; l.coarser != nil; l, m = l.coarser, l.coarser.m {
		s.recoarsen(l.coarser.m, m, l.agg)
		s.refill(l.coarser.smoother, l.coarser.m)
		s.weigh(l)
	}
	if err := ctx.Err(); err != nil || l.dense == nil {
		return err
	}
	dense, err := invert(m, l.inverse)
	if err == nil {
		l.dense = dense
	}
	return err
}

// Apply sets dst to about A⁻¹r by one cycle.
func (h *Hierarchy) Apply(dst, r []float64) {
	l := h.finest
	if l.dense == nil {
		h.port.enter(r, l.presmooth)
		h.finishCycle(l, func(b *block) { h.port.leave(dst, b) })
		return
	}
	var rhs [denseRows]float64
	for i, v := range r {
		rhs[i] = v * factor(h.port.left, i) * l.inverse[i]
	}
	for i := range dst {
		dst[i] = floats.Dot(l.dense.RawRowView(i), rhs[:len(r)]) * factor(h.port.right, i)
	}
}

// Describe says in a line what the hierarchy is.
func (h *Hierarchy) Describe() string {
	levels, size, cycle, last := 0, 0, "V", h.finest
	for l := h.finest; l != nil; l = l.coarser {
		levels, size, last = levels+1, size+l.size, l
		if l.twice && h.opts.Fixed {
			cycle = "W"
		} else if l.twice {
			cycle = "K"
		}
	}
	if levels == 1 {
		return "aggregation multigrid, 1 level"
	}
	return fmt.Sprintf("aggregation multigrid, %d levels down to %d rows, %s-cycle, complexity %.2f",
		levels, len(last.slot), cycle, float64(size)/float64(h.finest.size))
}

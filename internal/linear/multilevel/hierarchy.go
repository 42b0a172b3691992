package multilevel

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
)

// Options say what a preconditioner may assume and what it must guarantee.
type Options struct {
	// Symmetric says that the matrix is. The preconditioner then suits CG.
	Symmetric bool
	// Fixed makes the preconditioner one linear map, up to rounding in single
	// precision, that gives the same bytes for any number of workers.
	Fixed bool
	// Coarsening is how multigrid makes its coarse levels.
	Coarsening Coarsening
	// NearNullspace holds vectors that the matrix nearly annihilates, for the coarse levels
	// to reproduce. It overrides Coarsening.
	NearNullspace [][]float64
}

// A Coarsening is a way to make coarse levels. Each is dearer to set up than the one before,
// and holds up on more matrices.
type Coarsening int

const (
	// Pairwise is plain aggregation, for diffusion and flow.
	Pairwise Coarsening = iota
	// Interpolated is smoothed aggregation if the pattern shows several unknowns at each
	// node, and classical coarsening otherwise.
	Interpolated
	// Bootstrap is smoothed aggregation that also reproduces the errors on which a first
	// hierarchy was slow.
	Bootstrap
)

// ErrZeroDiagonal means that a row with other entries has none on the diagonal.
var ErrZeroDiagonal = errors.New("zero on the diagonal")

// Hierarchy is a multigrid preconditioner. It serves one call at a time.
type Hierarchy struct {
	opts    Options
	over    float32
	port    port
	finest  *level
	history history
	single  singleCG
	around  neighbourhood // room for [Hierarchy.CorrectLocally]
	// abandoned is the work of the levels and test cycles that led to these levels.
	abandoned float64
}

// New builds the hierarchy of a square matrix, in time and memory linear in its entries.
func New(ctx context.Context, team *par.Team, a *paged.Matrix, opts Options) (*Hierarchy, error) {
	s, err := newSetup(ctx, team, opts)
	if err != nil {
		return nil, err
	}
	if err := CheckNearNullspace(opts.NearNullspace, a.Len()); err != nil {
		return nil, err
	}
	h := &Hierarchy{opts: opts, over: overCorrection(opts)}
	if nodes := s.nodesOf(a); nodes != nil {
		err = h.buildNodal(s, a, nodes)
	} else {
		err = h.buildScalar(s, a)
	}
	if err != nil {
		return nil, err
	}
	return h, nil
}

func (h *Hierarchy) buildScalar(s *setup, a *paged.Matrix) error {
	m := newMatrix(a.Len())
	if err := s.view(m, a); err != nil {
		return err
	}
	by := s.balance(m)
	s.scale(m, a, &by)
	h.finest = &level{size: m.size()}
	if err := s.levels(h.finest, m, modes{}); err != nil {
		return err
	}
	h.port = newPort(a, h.finest.smoother, by)
	return nil
}

// maxComplexity bounds the entries of all levels, as a multiple of those of the finest.
const maxComplexity = 5

// levels builds l, whose matrix is m, and all levels below it. A nodal level has its smoother
// already, and comes with the modes for the next level to reproduce.
func (s *setup) levels(l *level, m *matrix, near modes) (err error) {
	// A level is visited twice only if the work of a cycle still falls level by level.
	const decay = 0.7
	allowed, visits, room := float64(l.size), 1.0, (maxComplexity-1)*l.size
	for finer := (*level)(nil); l != nil; finer, l = l, l.coarser {
		if m.nodal && l.smoother == nil {
			if l.smoother, err = s.newSmoother(m); err != nil {
				return err
			}
		}
		var coarse *matrix
		l.coarsening, coarse = s.coarsen(l, m, &near)
		if coarse != nil && coarse.size() <= room {
			c := &level{size: coarse.size()}
			l.coarser, room, allowed = c, room-c.size, allowed*decay
			c.twice = (l.p == nil || m.nodal) && coarse.unknowns() > denseRows && 2*visits*float64(c.size) <= allowed
			if c.twice {
				visits *= 2
			}
		}
		if !m.nodal { // its smoother overwrites the diagonal, which coarsening reads
			if l.smoother, err = s.newSmoother(m); err != nil {
				return err
			}
		}
		if finer != nil {
			s.link(finer)
		}
		if l.coarser != nil {
			m = coarse
		} else if err := l.factorise(); err != nil {
			return err
		}
	}
	return s.Ctx.Err()
}

// coarsen returns the way from m to a coarser level and its matrix, or nil if that would be
// of no use. It replaces the modes of a nodal level by those of the next.
func (s *setup) coarsen(l *level, m *matrix, near *modes) (c coarsening, coarse *matrix) {
	if m.unknowns() <= denseRows {
		return coarsening{}, nil
	}
	var rows int
	switch {
	case m.nodal:
		c.p, rows = s.smoothedAggregation(l.smoother, near)
	case s.Coarsening == Pairwise:
		c.agg = s.aggregate(m)
		rows = len(c.agg.first)
	default:
		c.p, rows = s.classical(m)
	}
	if s.Ctx.Err() != nil || rows == 0 || 10*rows > 9*m.Rows {
		return coarsening{}, nil
	}
	if c.p != nil {
		c = s.interpolateBy(c.p, rows)
	}
	return c, s.newCoarse(m, c)
}

// Apply sets dst to about A⁻¹r by one cycle.
func (h *Hierarchy) Apply(dst, r []float64) {
	l := h.finest
	h.single.carried = false
	if l.dense == nil {
		h.port.enter(r, h.presmooth)
		h.finishCycle(l, func(b *block) { h.port.leave(dst, b) })
		return
	}
	var rhs [denseRows]float64
	for i, v := range r {
		rhs[i] = v * factor(h.port.left, i) * l.inverse[i]
	}
	for i := range dst {
		dst[i] = floats.Dot(l.dense.inverse.RawRowView(i), rhs[:len(r)]) * factor(h.port.right, i)
	}
}

// Matrix returns the matrix that the hierarchy was last built or updated for.
func (h *Hierarchy) Matrix() *paged.Matrix { return h.port.a }

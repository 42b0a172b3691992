package multilevel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/sparse"
)

// A Chain is the matrices of a hierarchy by scalar aggregation, without smoothers, for the
// methods that have a cycle of their own. It is the same for any team.
type Chain struct {
	// Levels begins with the finest.
	Levels []ChainLevel
	a      *paged.Matrix
	team   *par.Team
}

// A ChainLevel is a matrix A, and the way to the next level, whose matrix is R·A·P.
type ChainLevel struct {
	A *rowwise.Matrix
	// P interpolates from the next level, and R is its transpose. The last level has neither.
	P, R *rowwise.Matrix
	// Fixed marks the rows that stand for those of [ChainOptions.Fixed], which keep their order.
	Fixed []bool

	m *matrix
	coarsening
}

// ChainOptions say how to coarsen.
type ChainOptions struct {
	// Smoothed aggregates let a cycle of Gauss-Seidel sweeps converge well with no Krylov method,
	// where the matrix is like a diffusion problem. Plain ones are slower, but hold up under a
	// strong flow.
	Smoothed bool
	// Fixed, if not nil, marks rows that pass through all levels as they are.
	Fixed []bool
	// Enough is the number of other rows at which coarsening stops, or 0 for a level that can
	// be solved directly.
	Enough int
}

// NewChain coarsens a square matrix until a level is small enough or cannot be coarsened.
func NewChain(ctx context.Context, team *par.Team, a *paged.Matrix, opts ChainOptions) (*Chain, error) {
	s, err := newSetup(ctx, team, Options{})
	if err != nil {
		return nil, err
	}
	m := newMatrix(a.Len())
	if err := s.view(m, a); err != nil {
		return nil, err
	}
	c := &Chain{Levels: []ChainLevel{{A: &m.Matrix, Fixed: opts.Fixed, m: m}}, a: a, team: team}
	enough, kept, room := cmp.Or(opts.Enough, denseRows), opts.Fixed, (maxComplexity-1)*m.size()
	if m.hasBothSigns() {
		return c, nil // PᵀAP would say nothing
	}
	for rule := finestRule; m.Rows-Count(kept) > enough; rule = coarseRule {
		if len(c.Levels) > 1 {
			kept = m.withNextLayer(kept)
		}
		if !opts.Smoothed {
			rule.damping = 0
		}
		way, coarse := s.aggregateLevel(m, rule, kept)
		if coarse != nil && coarse.size() > room && rule.damping != 0 { // hubs have filled it
			way, coarse = s.aggregateLevel(m, aggregationRule{share: rule.share}, kept)
		}
		if coarse == nil || coarse.size() > room || coarse.Rows == 0 && kept == nil {
			break
		}
		l := &c.Levels[len(c.Levels)-1]
		l.P, l.R, l.coarsening = &way.p.Matrix, way.pt, way
		c.Levels = append(c.Levels, ChainLevel{A: &coarse.Matrix, Fixed: way.passOn(l.Fixed), m: coarse})
		m, kept, room = coarse, way.passOn(kept), room-coarse.size()
	}
	return c, ctx.Err()
}

// aggregateLevel returns the way from m to the next level and its matrix, or nil if the
// context has ended.
func (s *setup) aggregateLevel(m *matrix, rule aggregationRule, kept []bool) (coarsening, *matrix) {
	p, columns := s.smoothedConstants(s.positive(m), rule, kept)
	if s.Ctx.Err() != nil {
		return coarsening{}, nil
	}
	way := s.interpolateBy(p, columns)
	way.exact = true
	coarse := s.newCoarse(m, way)
	if s.Ctx.Err() != nil {
		return coarsening{}, nil
	}
	return way, coarse
}

// hasBothSigns reports whether the diagonal has, leaving out rows that are coupled to no other.
func (m *matrix) hasBothSigns() bool {
	if !slices.ContainsFunc(m.diag, isNegative) {
		return false
	}
	var positive, negative bool
	for i, d := range m.diag {
		if cols, vals := m.Row(i); !isolated(int32(i), cols, vals) {
			positive, negative = positive || d > 0, negative || d < 0
		}
	}
	return positive && negative
}

func isNegative(v float64) bool { return v < 0 }

// positive returns m with the rows negated whose diagonal entry is negative.
func (s *setup) positive(m *matrix) *matrix {
	if !slices.ContainsFunc(m.diag, isNegative) {
		return m
	}
	turned := newMatrix(m.Rows)
	s.Assemble(&turned.Matrix, func(_ *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		sign := math.Copysign(1, m.diag[i])
		cols, vals := m.Row(i)
		for _, v := range vals {
			val = append(val, sign*v)
		}
		turned.diag[i], turned.sum[i] = sign*m.diag[i], sign*m.sum[i]
		return append(col, cols...), val
	})
	return turned
}

// Count returns the number of marks that are set.
func Count(marks []bool) (count int) {
	for _, marked := range marks {
		if marked {
			count++
		}
	}
	return count
}

// withNextLayer adds to the kept rows those that read one, so that the levels grow coarser with
// the distance from the fixed rows. Otherwise each large aggregate would interpolate from all
// the fixed rows that it touches, and couple each of them to all the others.
func (m *matrix) withNextLayer(kept []bool) []bool {
	wider := slices.Clone(kept)
	for i := range kept {
		cols, _ := m.Row(i)
		wider[i] = kept[i] || slices.ContainsFunc(cols, func(j int32) bool { return kept[j] })
	}
	return wider
}

// passOn marks the coarse rows that stand for the marked fine ones, which must have been kept.
func (c coarsening) passOn(fine []bool) (coarse []bool) {
	if fine != nil {
		coarse = make([]bool, c.pt.Rows)
	}
	for i, marked := range fine {
		if marked {
			cols, _ := c.p.Row(i)
			coarse[cols[0]] = true
		}
	}
	return coarse
}

// Last returns the coarsest matrix in a piece of its own, with increasing columns.
func (c *Chain) Last() (*sparse.CSR, error) {
	a := c.Levels[len(c.Levels)-1].A
	whole := a.Sorted(c.team)
	return sparse.NewCSR(a.Rows, a.Rows, whole.Start, whole.Col, whole.Val)
}

// Matrix returns the matrix that the chain was made or last patched for.
func (c *Chain) Matrix() *paged.Matrix { return c.a }

// Patch makes a the finest matrix, from which it differs in the given rows. It keeps the
// interpolations, and returns the rows that have changed on each level. After an error the
// chain must not be used.
func (c *Chain) Patch(ctx context.Context, a *paged.Matrix, rows []int32) (changed [][]int32, err error) {
	s, err := newSetup(ctx, c.team, Options{})
	if err != nil {
		return nil, err
	}
	for _, i := range rows {
		if a.At(int(i), int(i)) == 0 {
			err = cmp.Or(err, checkEmpty(a, int(i)))
		}
	}
	c.a = a
	c.Levels[0].m.review(a, scaling{}, rows)
	changed = append(changed, rows)
	for k, l := range c.Levels[:len(c.Levels)-1] {
		if ctx.Err() == nil {
			changed = append(changed, s.follow(c.Levels[k+1].m, l.m, l.coarsening, changed[k], nil))
		}
	}
	return changed, cmp.Or(err, ctx.Err())
}

package substructure

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/multilevel"
	"github.com/asolve/asolve/sparse"
)

// Coarsening stops when the interior has shrunk by the factor reduction, or to fewestRows. On
// meshes that takes two steps. Each further step leaves the coarse solver less to do, and slows
// convergence.
const reduction, fewestRows = 40, 30

// A level is a square matrix over a subdomain's own nodes and the foreign nodes that they
// read, whose rows are empty. Those and the interface are fixed, and so are not smoothed.
type level struct {
	multilevel.ChainLevel
	x, b []float64

	// The rest is unset on the last level.
	inverse []float64 // of the diagonal, or 0 for a row that is not smoothed
	colours [][]int   // of chunks
}

// Subdomain is the hierarchy and the iterate of one subdomain. It serves one call at a time.
type Subdomain struct {
	team    *par.Team
	levels  []*level
	applied []float64 // the coarse solution y that the iterate includes
	r       []float64 // scratch for residuals

	coarse   *sparse.CSR   // the last level
	interior []int         // the nodes of the last level that are not fixed
	solver   *CoarseSolver // for those alone
}

// Options say what may be assumed of the whole system.
type Options struct {
	// Symmetric lets coarse solves use CG.
	Symmetric bool
	// Smoothed asks for smoothed interpolation, which suits diffusion but not strong convection.
	Smoothed bool
}

// New builds the hierarchy. The matrix has a row and a column for each of the
// subdomain's nodes and for each foreign node that they read, whose row is empty. fixed
// marks those and the interface.
func New(ctx context.Context, team *par.Team, a *sparse.CSR, fixed []bool, options Options) (*Subdomain, error) {
	enough := max(fewestRows, (len(fixed)-multilevel.Count(fixed))/reduction)
	chain, err := multilevel.NewChain(ctx, team, paged.MatrixOf(a), multilevel.ChainOptions{Smoothed: options.Smoothed, Fixed: fixed, Enough: enough})
	if err != nil {
		return nil, err
	}
	s := &Subdomain{team: team, r: hugepage.Make[float64](len(fixed))}
	for depth, link := range chain.Levels {
		l := &level{ChainLevel: link}
		if depth > 0 {
			l.x, l.b = make([]float64, l.A.Rows), make([]float64, l.A.Rows)
		}
		if l.P != nil {
			l.invertDiagonal(team)
			l.colourChunks()
		}
		s.levels = append(s.levels, l)
	}
	s.applied = make([]float64, s.last().A.Rows)
	if s.coarse, err = chain.Last(); err != nil {
		return nil, err
	}
	s.last().A = rowwise.Of(s.coarse.Raw())
	return s, s.prepareInterior(ctx, options.Symmetric)
}

// prepareInterior sets up the coarse solve of the interior alone, with the interface held.
func (s *Subdomain) prepareInterior(ctx context.Context, symmetric bool) error {
	s.interior = []int{} // nil would select all nodes
	for i, fixed := range s.last().Fixed {
		if !fixed {
			s.interior = append(s.interior, i)
		}
	}
	a, err := sparse.Submatrix(s.coarse, s.interior, s.interior)
	if err == nil {
		s.solver, err = NewCoarseSolver(ctx, s.team, a, symmetric)
	}
	return err
}

func (s *Subdomain) last() *level { return s.levels[len(s.levels)-1] }

// Levels counts the levels, the finest and the subdomain's part of the coarse system included.
func (s *Subdomain) Levels() int { return len(s.levels) }

// Coarse returns the subdomain's rows of PᵀAP, in the form that [New] takes. Its fixed
// nodes are those of the finest level, in the same order.
func (s *Subdomain) Coarse() (a *sparse.CSR, fixed []bool) { return s.coarse, s.last().Fixed }

// Start begins an iteration with y = 0 from x, which it keeps and updates. b is 0 at foreign nodes.
func (s *Subdomain) Start(x, b []float64) {
	s.levels[0].x, s.levels[0].b = x, b
	clear(s.applied)
}

// Descend is the first half of a V-cycle: it smooths and restricts, level by level. It
// returns the subdomain's rows of Pᵀ(b − Au), and the norm of their fine residual.
// [Subdomain.Ascend] must follow before x is used or Descend is called again.
func (s *Subdomain) Descend() (coarseRHS []float64, residual float64) {
	for depth, l := range s.levels[:len(s.levels)-1] {
		l.sweep(s.team, false)
		r, next := s.r[:len(l.x)], s.levels[depth+1]
		l.residual(s.team, r)
		if depth == 0 {
			residual = floats.Norm(r, 2)
		}
		clear(next.x)
		clear(next.b)
		l.R.AddProduct(s.team, next.b, 1, r)
	}
	last := s.last()
	coarseRHS = make([]float64, len(last.x))
	last.residual(s.team, coarseRHS)
	if len(s.levels) == 1 {
		residual = floats.Norm(coarseRHS, 2)
	}
	// Pᵀ(b − Au) = Pᵀ(b − Ax) + PᵀAP·y.
	last.A.AddProduct(s.team, coarseRHS, 1, s.applied)
	return coarseRHS, residual
}

// Ascend is the second half of a V-cycle. It brings x up to the coarse solution y, and
// then interpolates and smooths level by level.
//
// While no new y has come, a nil one makes a cycle on the interior alone. Its coarse
// correction counts as a guess at y, which the next y replaces. Were it part of u, that
// y, which was computed without it, would correct the same error a second time.
func (s *Subdomain) Ascend(y []float64) {
	last := s.last()
	for i, v := range y {
		last.x[i], s.applied[i] = last.x[i]+(v-s.applied[i]), v
	}
	// Even a new y lacks the answer to what has been smoothed since it was asked for.
	r, correction := s.r[:len(s.interior)], make([]float64, len(s.interior))
	for k, i := range s.interior {
		r[k] = last.b[i] - last.A.Dot(i, last.x)
	}
	s.solver.Improve(correction, r)
	for k, i := range s.interior {
		last.x[i], s.applied[i] = last.x[i]+correction[k], s.applied[i]+correction[k]
	}
	for depth := len(s.levels) - 2; depth >= 0; depth-- {
		l := s.levels[depth]
		l.P.AddProduct(s.team, l.x, 1, s.levels[depth+1].x)
		l.sweep(s.team, true)
	}
}

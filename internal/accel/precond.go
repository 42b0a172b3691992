package accel

import (
	"context"
	"math"
	"time"

	"github.com/asolve/asolve/internal/ilu"
	"github.com/asolve/asolve/internal/krylov"
	"github.com/asolve/asolve/sparse"
)

// A preconditioner is a recipe, made for one matrix.
type preconditioner struct {
	recipe
	inverse    krylov.Preconditioner // nil is none
	a          *sparse.CSR           // whose values it holds
	n          int
	applyWork  float64
	setupWork  float64
	zeroPivots int
	ledger
}

// hold makes s.held the preconditioner of c, by the cheapest way. It gives up
// incomplete factors that take more work than limit.
func (s *Solver) hold(ctx context.Context, c *candidate, limit float64) error {
	p := s.held
	if p != nil && p.recipe == c.recipe {
		switch {
		case p.a == s.a && !p.worn:
			return nil
		case p.worthKeeping():
			s.reuse = Kept
			return nil
		case p.worthRefreshing() && samePattern(p.a, s.a):
			if err := s.refresh(ctx); err == nil || ctx.Err() != nil {
				return err
			}
		}
		s.reuse = Rebuilt
	}
	s.discard()
	if s.plan != nil && s.plan.Matrix() != s.a {
		s.plan = nil
	}
	begin := time.Now()
	p = &preconditioner{recipe: c.recipe, a: s.a, n: s.n}
	if err := s.build(ctx, p, limit); err != nil {
		return err
	}
	p.built(s.spent(begin, p.setupWork))
	s.held = p
	return nil
}

// refresh gives the held preconditioner the present values, and keeps its structure.
func (s *Solver) refresh(ctx context.Context) (err error) {
	p, begin := s.held, time.Now()
	s.held, s.krylov.M, s.reuse = nil, nil, Rebuilt // a failure leaves it half done
	if h, ok := p.inverse.(refresher); ok {
		err = h.Refresh(ctx, s.a)
	} else {
		p.inverse = nil
		err = s.build(ctx, p, never)
	}
	if err != nil {
		return err
	}
	p.a = s.a
	p.refreshed(s.spent(begin, p.setupWork*refreshShare))
	s.held, s.reuse = p, Refreshed
	return nil
}

type refresher interface {
	Refresh(ctx context.Context, a *sparse.CSR) error
}

func (s *Solver) build(ctx context.Context, p *preconditioner, limit float64) error {
	switch p.kind {
	case custom:
		p.inverse, p.applyWork = krylov.Func(s.opts.Custom), 2*s.unit()
	case diagonal:
		p.inverse, p.applyWork, p.setupWork = s.inverseDiagonal(), float64(s.n), s.unit()
	case relax, multigrid:
		return s.buildSweeps(ctx, p)
	case factors:
		return s.factorise(ctx, p, limit)
	}
	return nil
}

func (s *Solver) inverseDiagonal() krylov.Func {
	a, crew, inverse := s.a, s.crew, make([]float64, s.n)
	if s.n < 8*rowGrain {
		crew = nil
	}
	crew.Ranges(s.n, rowGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if v := 1 / entry(a, i, int32(i)); finite(v) {
				inverse[i] = v
			}
		}
	})
	return func(dst, r []float64) {
		crew.Ranges(len(r), rowGrain, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				dst[i] = r[i] * inverse[i]
			}
		})
	}
}

func (s *Solver) factorise(ctx context.Context, p *preconditioner, limit float64) error {
	if err := s.match(ctx); err != nil {
		return err
	}
	opts := ilu.Options{Drop: p.drop, Strict: p.strict, MemoryLimit: s.opts.MemoryLimit, WorkLimit: limit}
	f, err := s.plan.Factor(ctx, s.crew, s.a, opts)
	if err != nil {
		return err
	}
	p.inverse, p.zeroPivots = f, f.ZeroPivots
	p.applyWork, p.setupWork = 2*f.Entries+20*float64(s.n), f.Work
	if p.complete() {
		p.applyWork -= f.Entries // dense rows need no indices
	}
	return nil
}

func (s *Solver) match(ctx context.Context) (err error) {
	if s.plan == nil {
		s.plan, err = ilu.NewPlan(ctx, s.a)
	}
	return err
}

func (s *Solver) order(ctx context.Context) error {
	if err := s.match(ctx); err != nil {
		return err
	}
	return s.plan.Reorder(ctx, s.crew)
}

// completeCost is the work of complete factors. Before there is an order it is
// a guess that suits meshes in two dimensions.
func (s *Solver) completeCost() float64 {
	if s.plan == nil || !s.plan.Ordered() {
		return (100 + math.Sqrt(float64(s.n))) * s.unit()
	}
	bytes, work := s.plan.CompleteCost()
	if bytes > float64(s.opts.MemoryLimit) {
		return 0 // so that it is refused at once, and the report can say so
	}
	return work
}

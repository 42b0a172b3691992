package amg

import (
	"context"
	"fmt"

	"github.com/asolve/asolve/internal/pool"
	"github.com/asolve/asolve/sparse"
)

// relaxRounds is how often a block is swept forwards and then backwards.
const relaxRounds = 2

// Relax is a preconditioner of a few block sweeps. It serves one call at a time.
type Relax struct {
	opts    Options
	pattern pattern
	port    port
}

// NewRelax prepares the sweeps of a square matrix.
func NewRelax(ctx context.Context, crew *pool.Crew, a *sparse.CSR, opts Options) (*Relax, error) {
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
	sm, err := s.newSmoother(m)
	if err != nil {
		return nil, err
	}
	return &Relax{opts: opts, pattern: pattern{m.start, m.col}, port: newPort(sm, by)}, nil
}

// Refresh is as [Hierarchy.Refresh].
func (p *Relax) Refresh(ctx context.Context, a *sparse.CSR) error {
	s, err := newSetup(ctx, p.port.crew, p.opts)
	if err != nil {
		return err
	}
	m, err := s.review(a, &p.pattern)
	if err != nil {
		return err
	}
	p.port.scaling = signs(m)
	s.scale(m, p.port.scaling)
	s.refill(p.port.smoother, m)
	return ctx.Err()
}

// Apply sets dst to what the sweeps make of A⁻¹r, starting from zero.
func (p *Relax) Apply(dst, r []float64) {
	sweep := func(b *block) {
		b.Forward(b.x, b.b)
		b.Backward(b.x, b.b)
	}
	p.port.enter(r, func(b *block) {
		clear(b.x)
		sweep(b)
	})
	for round := 2; round <= relaxRounds; round++ {
		p.port.each(func(_ int, b *block) { p.port.gather(b) })
		p.port.each(func(_ int, b *block) {
			if sweep(b); round == relaxRounds {
				p.port.leave(dst, b)
			}
		})
	}
}

// Describe says in a line what the preconditioner is.
func (p *Relax) Describe() string {
	return fmt.Sprintf("%d symmetric block Gauss-Seidel sweeps", relaxRounds)
}

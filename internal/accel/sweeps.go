package accel

import (
	"context"

	"github.com/asolve/asolve/internal/amg"
)

// buildSweeps builds multigrid, or its sweeps alone. Their work is stated in
// products, as measured on meshes.
func (s *Solver) buildSweeps(ctx context.Context, p *preconditioner) (err error) {
	opts := amg.Options{Symmetric: s.traits.symmetric, Fixed: s.opts.Sync || s.opts.Method == bicgstab}
	if p.kind == relax {
		p.applyWork, p.setupWork = 2*s.unit(), 8*s.unit()
		p.inverse, err = amg.NewRelax(ctx, s.crew, s.a, opts)
		return err
	}
	p.applyWork, p.setupWork, p.refreshShare = 3*s.unit(), 30*s.unit(), 0.4
	p.inverse, err = amg.New(ctx, s.crew, s.a, opts)
	return err
}

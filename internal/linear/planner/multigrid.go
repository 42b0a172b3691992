package planner

import (
	"context"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/krylov"
	elimination "github.com/asolve/asolve/internal/linear/laplacian"
	"github.com/asolve/asolve/internal/linear/multilevel"
	"github.com/asolve/asolve/internal/linear/system"
)

// Set-ups and cycles are in products with the matrix. They and the steps were measured on the
// meshes of bench/compare.

// blockSweeps is a few Gauss-Seidel sweeps.
var blockSweeps = &preconditionerRow{
	name: "relax", title: "block sweeps", flag: "relax", needsDiagonal: true, patches: true, renumbers: true,
	predict: func(*Solver) Cost { return unsuited },
	build: func(ctx context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
		sweeps, err := multilevel.NewRelax(ctx, s.team, s.a, s.multigridOptions())
		return sweeping{sweeps}, s.inWork(Cost{Setup: 8, Apply: 2}), err
	},
}

// multigrid is one cycle on plain aggregates, which are the cheapest to set up.
var multigrid = multigridRow("multigrid", multilevel.Pairwise, func(s *Solver) Cost {
	cost := Cost{Setup: 30, Apply: 3}
	switch f := &s.facts; {
	case f.MayBeDefinite() && (s.countModes() > 0 || f.Contrary() > 0.1 && s.nodeSize() > 1):
		return unsuited // an aggregate would mix the unknowns of a node
	case f.Symmetric && f.Contrary() > 0.05 && s.hasShortRows() && s.a.Entries() > 8*s.n:
		cost.Steps = 20 + 1000*f.Contrary() // on quadrilaterals, such entries come from anisotropy
	case f.Diffusive() && !f.SmallWorld:
		cost.Steps = 16 + 150*f.Contrary()
	case f.Contrary() < 0.1 && f.SmallWorld: // its coarse levels stay nearly as large as the matrix
		cost = Cost{Setup: 3 * cost.Setup, Apply: 2 * cost.Apply, Steps: 45}
	case f.Contrary() < 0.1: // this may be diffusion with unknowns in different units
		cost.Steps = 45
	case f.Symmetric && f.Contrary() < 0.25 && s.annihilatesConstants(): // finite elements of poor shape
		cost.Steps = 35
	case f.Coupling() < 10:
		cost.Steps, cost.Trial = 45, true
	default:
		return unsuited
	}
	return cost
})

// interpolatingMultigrid is smoothed aggregation for a system of equations, and classical
// coarsening for a single one.
var interpolatingMultigrid = multigridRow("interpolating multigrid", multilevel.Interpolated, func(s *Solver) Cost {
	f := &s.facts
	if !f.MayBeDefinite() || f.Contrary() > massLike && s.countModes() == 0 {
		return unsuited
	}
	switch size := s.nodeSize(); {
	case s.countModes() > 0:
		return aggregationCost(size, s.countModes(), 15)
	case f.SmallWorld && f.Contrary() < 0.1:
		return unsuited
	case size > 1: // it lacks the rotations, of which there are more in space than in the plane
		return aggregationCost(size, size, 20*float64(size-1))
	case f.Contrary() < 0.02: // coarse points are half of the rows, and their rows grow long
		return Cost{Setup: 190, Apply: 5.5, Steps: 12, Trial: !s.annihilatesConstants()}
	case s.hasShortRows():
		return Cost{Setup: 120, Apply: 4, Steps: 14 + 30*f.Contrary(), Trial: !s.annihilatesConstants()}
	}
	return Cost{Setup: 180, Apply: 5, Steps: 14 + 80*f.Contrary(), Trial: !s.annihilatesConstants()}
})

// adaptiveMultigrid is smoothed aggregation on slow modes that it finds by itself.
var adaptiveMultigrid = multigridRow("adaptive multigrid", multilevel.Bootstrap, func(s *Solver) Cost {
	f := &s.facts
	if !f.MayBeDefinite() || s.countModes() > 0 || f.Contrary() < 0.1 || f.Contrary() > massLike {
		return unsuited
	}
	size := s.nodeSize()
	first, cost := aggregationCost(size, size, 0), aggregationCost(size, multilevel.BootstrapModes(size), 18)
	cost.Setup += first.Setup + 12*float64(multilevel.BootstrapModes(size)-size)*first.Apply
	cost.Trial = size == 1
	return cost
})

// massLike is the share of entries with the diagonal's sign (see [system.Facts.Contrary]) beyond
// which a matrix is more like a mass matrix than a stiffness matrix, whose share is under a half.
const massLike = 0.6

// aggregationCost is that of smoothed aggregation, with size unknowns a node and so many modes.
func aggregationCost(size, modes int, steps float64) Cost {
	width := float64(min(modes, multilevel.MaxModes)) / float64(size)
	return Cost{Setup: 35 + 10*width*width, Apply: (4 + width) / math.Pow(float64(min(size, 3)), 1.5), Steps: steps}
}

// multigridRow returns the row of a hierarchy with the given coarsening.
func multigridRow(title string, coarsening multilevel.Coarsening, predict func(s *Solver) Cost) *preconditionerRow {
	return &preconditionerRow{
		name: "amg", title: title, flag: "amg", needsDiagonal: true, patches: true, renumbers: true, strong: true, multilevel: true,
		reason: likeDiffusion,
		predict: func(s *Solver) Cost {
			cost := s.inWork(predict(s))
			cost.Steps *= 1 + 4*elimination.ThinShare(s.a) // trees and chains coarsen badly
			return cost
		},
		build: func(ctx context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
			opts := s.multigridOptions()
			opts.Coarsening = coarsening
			if coarsening != multilevel.Pairwise {
				var err error
				if opts.NearNullspace, err = s.givenModes(); err != nil {
					return nil, Cost{}, err
				}
			}
			h, err := multilevel.New(ctx, s.team, s.a, opts)
			if err != nil {
				return nil, Cost{}, err
			}
			return &hierarchy{sweeping: sweeping{h}, levels: h}, Cost{Setup: h.SetupWork(), Apply: h.ApplyWork()}, nil
		},
	}
}

func likeDiffusion(f *system.Facts) string {
	if f.Diffusive() {
		return "like a diffusion problem"
	}
	return ""
}

// nodeSize returns the number of unknowns at a node of the mesh, as the pattern shows it.
func (s *Solver) nodeSize() int {
	// The search takes a tenth of the time of complete factors of a small matrix, which win whatever it finds.
	const smallEntries = 150_000
	if s.a.Entries() < smallEntries && !s.restricted() {
		return 1
	}
	if s.perNode == 0 {
		s.perNode = multilevel.NodeSize(s.a)
	}
	return s.perNode
}

// hasShortRows reports whether the rows are no longer than those of bilinear elements in the plane.
func (s *Solver) hasShortRows() bool { return s.a.Entries() <= 10*s.n }

// annihilatesConstants reports whether the rows add up to about zero or more, as those of a
// diffusion equation do on any mesh.
func (s *Solver) annihilatesConstants() bool {
	return s.facts.Coupling()*(1-2*s.facts.Contrary()) < 1.1
}

func (s *Solver) multigridOptions() multilevel.Options {
	mayRunBiCGStab := s.method == bicgstab || s.method == nil && slices.Contains(s.usualMethods(), bicgstab)
	return multilevel.Options{Symmetric: s.facts.Symmetric, Fixed: s.opts.Sync || mayRunBiCGStab}
}

// sweeping makes a [Preconditioner] of either of package multilevel's.
type sweeping struct {
	inverse interface {
		Apply(dst, r []float64)
		Update(ctx context.Context, a *paged.Matrix, c paged.Change) (multilevel.Update, error)
	}
}

func (p sweeping) Apply(dst, r []float64) { p.inverse.Apply(dst, r) }

func (p sweeping) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	done, err := p.inverse.Update(ctx, a, c)
	action := [...]string{multilevel.Patched: Updated, multilevel.Refreshed: Refreshed, multilevel.Rebuilt: Rebuilt}[done.Action]
	return Reuse{action, done.Work}, err
}

// hierarchy is [sweeping] for multigrid, which is a [runner] too.
type hierarchy struct {
	sweeping
	levels *multilevel.Hierarchy
	// refuted says that single precision has not been enough for CG.
	refuted bool
}

// Run first reduces the residual of a local change where it is. It runs CG in the precision of
// the levels for as long as that will do.
func (p *hierarchy) Run(ctx context.Context, m Method, t *Task) krylov.Result {
	if p.levels.Matrix() != t.Matrix {
		return m.Improve(ctx, t)
	}
	if reached := p.levels.CorrectLocally(ctx, t.X, t.B, t.Changed, t.Target); reached != nil {
		t.Constrain(t.X)
		t.Changed, t.FromZero = reached, false
	}
	if m != Method(cg) || p.refuted || t.Weights != nil || !p.levels.SuitsSingleCG() {
		return m.Improve(ctx, t)
	}
	single := p.levels.SingleCG(ctx, t.Solver, t.X, t.B, t.Changed, t.Constrain)
	p.refuted = single.Outcome == krylov.Breakdown
	if !p.refuted || single.Steps == t.MaxSteps {
		return single
	}
	t.FromZero, t.MaxSteps = false, max(0, t.MaxSteps-single.Steps)
	result := m.Improve(ctx, t)
	result.Steps += single.Steps
	result.RitzRatio = max(result.RitzRatio, single.RitzRatio)
	return result
}

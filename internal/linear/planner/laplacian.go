package planner

import (
	"context"

	"github.com/asolve/asolve/internal/base/paged"
	elimination "github.com/asolve/asolve/internal/linear/laplacian"
	"github.com/asolve/asolve/internal/linear/system"
)

// The costs below are from BenchmarkSolve of package laplacian.
// Elimination runs on one core, and is counted twice for that.

// peeledLaplacian eliminates trees and chains, which slow an iteration down, and leaves the
// rest to its diagonal. That suits a small world, unless its weights or its communities differ much.
var peeledLaplacian = laplacianRow("elimination of trees and chains", elimination.Diagonal, func(s *Solver) Cost {
	if !s.facts.SmallWorld {
		return unsuited
	}
	thin := elimination.ThinShare(s.a)
	return Cost{Setup: 8 + 50*thin, Apply: 0.5 + thin, Steps: 25}
})

// sampledLaplacian is approximate Cholesky factors, whose steps depend little on the graph or its weights.
var sampledLaplacian = laplacianRow("approximate Cholesky factors", elimination.Sampled, func(s *Solver) Cost {
	if s.facts.SmallWorld {
		return Cost{Setup: 300, Apply: 10, Steps: 20}
	}
	return Cost{Setup: 150, Apply: 5, Steps: 40}
})

// laplacianRow returns a row whose costs hold for a graph Laplacian.
func laplacianRow(title string, core elimination.Core, products func(s *Solver) Cost) *preconditionerRow {
	return &preconditionerRow{
		name: "laplacian", title: title, needsDiagonal: true, patches: true, renumbers: true,
		strong: core == elimination.Sampled, multilevel: core == elimination.Sampled,
		predict: func(s *Solver) Cost {
			if !s.isLaplacian() {
				return unsuited
			}
			return s.inWork(products(s))
		},
		build: func(ctx context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
			f, err := elimination.New(ctx, s.team, s.a, core)
			if err != nil {
				return nil, Cost{}, err
			}
			cost := s.inWork(products(s))
			cost.Apply = 4*float64(f.Entries()+f.Eliminated()) + 3*float64(s.n)
			return eliminated{f, cost.Setup}, cost, nil
		},
	}
}

// isLaplacian reports whether the matrix is symmetric with a diagonal that just outweighs
// the other entries, which may have either sign.
func (s *Solver) isLaplacian() bool {
	f := &s.facts
	return f.MayBeDefinite() && 0.9 < f.Coupling() && f.Coupling() < 1.001 && !f.StronglyDominant()
}

// denseCore returns about how many rows complete factors would hold as one dense block, if the
// matrix is the Laplacian of a graph that expands even without its hubs, and otherwise 0. To
// find that out by ordering would take longer than to solve by elimination.
func (s *Solver) denseCore() float64 {
	// Of the vertices outside trees and chains, this share ends up dense in a random graph of
	// degree four, and more at any higher degree.
	const hub, denseShare = 64, 1.0 / 6
	if !s.facts.SmallWorld || !s.isLaplacian() || !system.Expands(s.a, hub) {
		return 0
	}
	return denseShare * (1 - elimination.ThinShare(s.a)) * float64(s.n)
}

// eliminated makes a [Preconditioner] of the factors of a Laplacian.
type eliminated struct {
	*elimination.Factors
	setupWork float64
}

func (p eliminated) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	const entryWork = 100 // of recomputing an entry
	done, err := p.Factors.Update(ctx, a, c)
	if done.Rebuilt {
		return Reuse{Rebuilt, p.setupWork}, err
	}
	return Reuse{Updated, entryWork * float64(done.Entries)}, err
}

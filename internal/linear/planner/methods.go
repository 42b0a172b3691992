package planner

import (
	"context"

	"github.com/asolve/asolve/internal/linear/krylov"
)

// A krylovMethod makes a [Method] of one of [krylov.Solver]'s.
type krylovMethod func(s *krylov.Solver, ctx context.Context, x, b []float64) krylov.Result

func (m krylovMethod) Improve(ctx context.Context, t *Task) krylov.Result {
	return m(t.Solver, ctx, t.X, t.B)
}

var (
	cg = &methodRow{
		name: "cg", Method: krylovMethod((*krylov.Solver).CG), needsSymmetry: true, ifIndefinite: gmres,
		stepWork: func(product, n float64, _ int) float64 { return product + 4*n },
	}
	bicgstab = &methodRow{
		name: "bicgstab", Method: krylovMethod((*krylov.Solver).BiCGStab),
		stepWork: func(product, n float64, _ int) float64 { return 2*product + 8*n },
	}
	gmres = &methodRow{
		name: "gmres", Method: krylovMethod((*krylov.Solver).GMRES),
		stepWork: func(product, n float64, restart int) float64 { return product + float64(4+restart/2)*n },
	}
	// directMethod is a solve with complete factors. If that is not yet an answer, GMRES
	// refines it, which succeeds on worse factors than plain refinement does (Arioli and
	// Duff, ETNA 33, 2009).
	directMethod = &methodRow{
		name: "direct", Method: krylovMethod((*krylov.Solver).GMRES), alone: true,
		stepWork: func(product, n float64, _ int) float64 { return product + 2*n },
	}
)

// methodsFor lists the methods that suit a preconditioner, the likeliest first.
func (s *Solver) methodsFor(row *preconditionerRow) []*methodRow {
	switch {
	case s.method != nil:
		return []*methodRow{s.method}
	case row.serves != nil && s.opts.Precond == automatic:
		return []*methodRow{row.serves}
	case row.methods != nil:
		return row.methods(s)
	}
	return s.usualMethods()
}

// usualMethods lists the Krylov methods that suit the matrix, the likeliest first.
func (s *Solver) usualMethods() []*methodRow {
	switch {
	case s.facts.MayBeDefinite():
		return []*methodRow{cg} // it gives way to gmres if the matrix proves indefinite
	case s.facts.Symmetric || s.facts.ZeroDiagonal >= 0 || s.opts.Custom != nil: // a user's preconditioner may vary
		return []*methodRow{gmres}
	}
	return []*methodRow{bicgstab, gmres}
}

// stepWork returns the work of one step of a method with a preconditioner of the given cost.
func (s *Solver) stepWork(m *methodRow, row *preconditionerRow, cost Cost) float64 {
	return m.stepWork(s.productWork()+cost.Apply, float64(s.n), min(s.restart(row), int(min(cost.Steps, 1e3))))
}

// restart returns the length of a GMRES cycle. Multigrid needs few steps, and is held
// to vectors that take about as much memory as the matrix.
func (s *Solver) restart(row *preconditionerRow) int {
	const shortest, longest, usualBytes = 4, 100, 512 << 20
	bytes := float64(usualBytes)
	switch {
	case row.strong && row.drop == 0 && !row.exact:
		bytes = 8*s.productWork() + 16e6
	case s.opts.MemoryLimit > 0:
		bytes = float64(s.opts.MemoryLimit) / 4
	}
	return int(min(max(bytes/(16*float64(s.n)), shortest), longest))
}

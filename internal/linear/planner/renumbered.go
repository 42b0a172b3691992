package planner

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/renumber"
)

// worthRenumbering is the predicted work, in products with the matrix, from which a solve
// repays a renumbered copy. In BenchmarkRenumbering the copy takes about 30 products, and
// saves two fifths of each.
const worthRenumbering = 75

// build makes the row's preconditioner, for a renumbered copy of the matrix if that is faster.
func (s *Solver) build(ctx context.Context, row *preconditionerRow, limit float64) (Preconditioner, Cost, error) {
	if s.repaysRenumbering(row) {
		s.numbering = renumber.Renew(s.team, s.a, s.numbering)
	} else {
		s.numbering = nil
	}
	if s.numbering == nil {
		return row.build(ctx, s, limit)
	}
	inner, cost, err := row.build(ctx, s.localView(), limit)
	if err != nil {
		return nil, cost, err
	}
	return &renumbered{inner: inner, solver: s, a: s.numbering.Local()}, cost, nil
}

func (s *Solver) repaysRenumbering(row *preconditionerRow) bool {
	// No numbering makes a small world local, and modes come in the user's.
	if !row.renumbers || s.a == nil || s.facts.SmallWorld || s.opts.hasModes() {
		return false
	}
	cost, solves := row.predict(s), float64(max(1, s.opts.ExpectedSolves, s.solves))
	return cost.Trial || cost.Setup+solves*cost.Steps*(s.productWork()+cost.Apply) > worthRenumbering*s.productWork()
}

// localView returns a solver of the renumbered matrix, from which to build a preconditioner.
func (s *Solver) localView() *Solver {
	local := &Solver{team: s.team, opts: s.opts, method: s.method, facts: s.facts, stage: s.stage}
	local.SetMatrix(s.numbering.Local(), nil)
	return local
}

// A renumbered preconditioner belongs to the solver's renumbered copy of the matrix. Its
// methods take the user's numbering, like those of any other.
type renumbered struct {
	inner   Preconditioner
	solver  *Solver
	a       *paged.Matrix // the copy that inner was last built or updated for
	vectors [3][]float64  // in the copy's numbering
}

// toLocal returns x in the copy's numbering, in one of the vectors.
func (p *renumbered) toLocal(vector int, x []float64) []float64 {
	p.vectors[vector] = hugepage.Resize(p.vectors[vector], len(x))
	p.solver.numbering.ToLocal(p.vectors[vector], x)
	return p.vectors[vector]
}

func (p *renumbered) Apply(dst, r []float64) {
	p.vectors[0] = hugepage.Resize(p.vectors[0], len(dst))
	p.inner.Apply(p.vectors[0], p.toLocal(1, r))
	p.solver.numbering.ToUser(dst, p.vectors[0])
}

func (p *renumbered) Update(ctx context.Context, a *paged.Matrix, _ paged.Change) (Reuse, error) {
	numbering := p.solver.numbering
	numbering.Follow(a)
	change, _ := numbering.Local().Since(p.a) // copies have one size, and are never overwritten
	reuse, err := p.inner.Update(ctx, numbering.Local(), change)
	if err == nil {
		p.a = numbering.Local()
	}
	return reuse, err
}

// Correct implements [corrector].
func (p *renumbered) Correct(ctx context.Context, t *Task) (changed bool) {
	if inner, ok := p.inner.(corrector); ok {
		p.runLocally(t, func(local *Task) { changed = inner.Correct(ctx, local) })
	}
	return changed
}

// improve runs a method, in the numbering of the task's preconditioner.
func improve(ctx context.Context, m Method, t *Task) (result krylov.Result) {
	switch p := t.Inverse.(type) {
	case *renumbered:
		p.runLocally(t, func(local *Task) { result = improve(ctx, m, local) })
		return result
	case runner:
		return p.Run(ctx, m, t)
	}
	return m.Improve(ctx, t)
}

// runLocally calls run with t translated to the copy's numbering. It brings t.X up to date
// before any verification, and at the end.
func (p *renumbered) runLocally(t *Task, run func(local *Task)) {
	// The user's vector is also refreshed every so many steps, for those who watch a long solve.
	const showEvery = 64
	s, numbering, saved := p.solver, p.solver.numbering, *t.Solver
	numbering.Follow(t.Matrix) // the preconditioner may have been kept from an earlier one
	constraints := Solver{absent: numbering.LocalRows(s.absent)}
	for _, rows := range s.null.Right {
		constraints.null.Right = append(constraints.null.Right, numbering.LocalRows(rows))
	}
	local := *t
	local.X, local.B = p.toLocal(0, t.X), p.toLocal(1, t.B)
	local.Matrix, local.Inverse, local.Constrain = numbering.Local(), p.inner, constraints.constrain
	local.Changed = numbering.LocalRows(t.Changed)
	slices.Sort(local.Changed)
	local.A = krylov.NewMatrix(s.team, local.Matrix)
	local.M = krylov.Func(func(dst, r []float64) {
		p.inner.Apply(dst, r)
		constraints.constrain(dst)
	})
	if saved.Weights != nil {
		local.Weights = p.toLocal(2, saved.Weights)
	}
	if saved.Step != nil {
		local.Step = func(step int, residual float64) bool {
			if step%showEvery == 0 {
				numbering.ToUser(t.X, local.X)
			}
			return saved.Step(step, residual)
		}
	}
	verified := false
	if saved.Reached != nil {
		local.Reached = func(residual float64) (target float64, more bool) {
			numbering.ToUser(t.X, local.X)
			target, more = saved.Reached(residual)
			verified = !more
			return target, more
		}
	}
	// A vector that ended the run has been verified as it stands, and must not change.
	run(&local)
	if !verified {
		numbering.ToUser(t.X, local.X)
	}
	t.A, t.M, t.Weights, t.Step, t.Reached = saved.A, saved.M, saved.Weights, saved.Step, saved.Reached
}

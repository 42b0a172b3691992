package planner

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// completeFactors is the exact inverse. strictFactors is the same, pivoted for stability before sparsity.
var (
	completeFactors = factorsRow("complete factors", strictFactors)
	strictFactors   = factorsRow("complete factors under strict pivoting", nil)
)

// factorsRow returns the row of a complete factorization. The one that has no fallback is strict,
// as in [direct.FactorOptions].
func factorsRow(title string, fallback *preconditionerRow) *preconditionerRow {
	strict := fallback == nil
	return &preconditionerRow{
		name: "ilu", title: title, flag: "ilu", serves: directMethod, fallback: fallback, reserve: strict,
		exact: true, strong: true, patches: true,
		methods: func(*Solver) []*methodRow { return []*methodRow{gmres} },
		predict: func(s *Solver) Cost {
			if shared := s.opts.OfTranspose.Factors(); shared != nil {
				return Cost{Apply: s.factorsCost(shared.Cost()).Apply, Steps: 1}
			}
			return s.analysis.predict(s)
		},
		sharpen: func(ctx context.Context, s *Solver, bound float64) bool {
			return !strict && s.opts.OfTranspose.Factors() == nil && s.analysis.sharpen(ctx, s, bound)
		},
		build: func(ctx context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
			if shared := s.opts.OfTranspose.Factors(); shared != nil && !strict {
				return transposedFactors{shared}, Cost{Apply: s.factorsCost(shared.Cost()).Apply}, nil
			}
			return s.factorize(ctx, strict)
		},
	}
}

// factorize finishes the symbolic analysis, if need be, and computes the complete factors.
func (s *Solver) factorize(ctx context.Context, strict bool) (Preconditioner, Cost, error) {
	const progressStep = 0.02
	an := &s.analysis
	for more := true; more && ctx.Err() == nil; {
		more = an.sharpen(ctx, s, never)
	}
	if an.symbolic == nil {
		return nil, Cost{}, errors.Join(an.refusal, ctx.Err())
	}
	opts, told := direct.FactorOptions{Strict: strict}, math.Inf(-1)
	if s.factorsCost(an.symbolic.Cost).Setup > negligibleWork {
		opts.Progress = func(share float64) {
			if math.Abs(share-told) > progressStep {
				told = share
				s.tell("factorizing")
			}
		}
	}
	s.tell("factorizing")
	computed, err := an.symbolic.Factor(ctx, s.team, s.a, opts)
	if err != nil {
		return nil, Cost{}, err
	}
	f := &factors{Factors: computed, solver: s}
	an.symbolic = f.Analysis()
	f.examinePivots(ctx)
	s.tell("solving")
	cost := s.factorsCost(f.Cost())
	cost.Setup = s.workIn(f.Cost().RefactorSeconds) // which is what renewing them takes
	return f, cost, nil
}

// factors makes a [Preconditioner] and a [corrector] of package direct's.
type factors struct {
	*direct.Factors
	solver *Solver
	// amplification is the error of a solve over its backward error, as last measured,
	// or 0. The factors then had measuredPivotRatio.
	amplification, measuredPivotRatio float64
	// condition is that of the present matrix, or 0, and warnings are what it calls for. estimated says
	// that both have been looked into.
	condition float64
	warnings  []string
	estimated bool
	// provedNull is the number of null pivots that have proved to be no mere small ones.
	provedNull int

	workers         []columnWorker // by thread, or nil
	changedResidual []float64
}

func (f *factors) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	done, err := f.Factors.Update(ctx, a, c)
	if err != nil {
		return Reuse{}, err
	}
	reuse := f.updated(done)
	f.examinePivots(ctx)
	return reuse, nil
}

// updated forgets what an update has made wrong.
func (f *factors) updated(done direct.Reuse) Reuse {
	f.condition, f.estimated, f.workers = 0, false, nil
	// Refinement must look again if a warning may no longer hold, or if null pivots hide how the others change.
	const clearRise = 100
	outdated := f.warnings != nil && (!f.solver.opts.Repeats || f.PivotRatio() > clearRise*f.measuredPivotRatio)
	stillSingular := f.provedNull > 0 && f.provedNull == f.NullPivots()
	if outdated || (f.measuredPivotRatio == 0 || f.Singular()) && !stillSingular {
		f.amplification, f.warnings = 0, nil
	}
	f.solver.analysis.symbolic = f.Analysis()
	action := [...]string{
		direct.Kept: Kept, direct.Corrected: Updated, direct.Partial: Updated,
		direct.Refactored: Refreshed, direct.Reanalyzed: Refreshed, direct.Reordered: Rebuilt,
	}[done.Level]
	return Reuse{action, f.solver.workIn(done.Seconds)}
}

// Correct adds A⁻¹r to x.
func (f *factors) Correct(_ context.Context, t *Task) bool {
	s := f.solver
	if t.FromZero {
		t.M.Apply(t.X, t.B)
		return true
	}
	d := s.vector(correctionVector)
	if s.isLocal(t.Changed) {
		f.solveChange(d, t.B, t.X, t.Changed)
		t.Constrain(d)
	} else {
		t.M.Apply(d, s.residual(d, t.B, t.X))
	}
	s.eachChunk(func(lo, hi int) { floats.Add(t.X[lo:hi], d[lo:hi]) })
	return true
}

// solveChange sets d to A⁻¹(b − Ax), where x was an answer before the given rows changed. The
// residual is then sparse, which saves the product and the forward solve.
func (f *factors) solveChange(d, b, x []float64, changed []int32) {
	f.changedResidual = f.changedResidual[:0]
	for _, i := range changed {
		cols, vals := f.solver.a.Row(int(i))
		f.changedResidual = append(f.changedResidual, system.PreciseResidual(cols, vals, b[i], x))
	}
	f.ApplySparse(d, changed, f.changedResidual)
}

// name returns the kind of the factors, as reports spell it.
func (f *factors) name() string {
	kind := f.Kind()
	if kind == direct.Cholesky && f.Summary().Inertia[1] > 0 {
		kind = direct.LDL // a correction of low rank has made the matrix indefinite
	}
	return [...]string{direct.Cholesky: "cholesky", direct.LDL: "ldl", direct.LU: "lu"}[kind]
}

func (f *factors) summary() spec.Factors {
	s := f.Summary()
	return spec.Factors{Known: true, Symmetric: s.Symmetric, Rank: s.Rank, Inertia: s.Inertia, DeterminantSign: s.Sign, LogDeterminant: s.LogDeterminant}
}

// transposedFactors are those of another solver, whose matrix is the transpose.
type transposedFactors struct{ of *direct.Factors }

func (f transposedFactors) Apply(dst, r []float64) { f.of.ApplyTranspose(dst, r) }

func (transposedFactors) Update(context.Context, *paged.Matrix, paged.Change) (Reuse, error) {
	return Reuse{}, errors.New("shared factors cannot follow a change")
}

// Factors returns the complete factors of the present matrix, if s is not nil and holds them.
func (s *Solver) Factors() *direct.Factors {
	if f := s.heldFactors(); f != nil {
		return f.Factors
	}
	return nil
}

func (s *Solver) heldFactors() *factors {
	if s == nil || !s.HasFactors() {
		return nil
	}
	f, _ := s.held.inverse.(*factors)
	return f
}

// HasFactors reports whether the solver applies complete factors of the present matrix.
func (s *Solver) HasFactors() bool {
	return s.held != nil && s.held.row.exact && s.held.a == s.a && !s.held.halted
}

// heldName returns the name in reports of a preconditioner, under the given method. Complete factors
// have none until they are held.
func (s *Solver) heldName(method *methodRow, row *preconditionerRow) string {
	if !row.exact || !method.alone {
		return row.name
	}
	if s.held == nil || s.held.row != row {
		return ""
	}
	if f, own := s.held.inverse.(*factors); own {
		return f.name()
	}
	return "lu"
}

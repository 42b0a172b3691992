package planner

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// Once complete factors stand, a step is a straight line: take the change, update, apply, verify.
// It plans nothing, formats no text and allocates nothing. Whatever it cannot vouch for, it leaves
// to a job and its refinement.

const (
	// backwardUsable is the backward error up to which it is in proportion to the error of x.
	backwardUsable = 1e-9
	// backwardMendable is the one up to which refinement is worth trying.
	backwardMendable = 1e-4
	// pivotCollapse is the fall of the smallest pivot from which it may be a null one.
	pivotCollapse = 1e-6
)

// settledFactors returns the factors if they are those of the present matrix, and if refinement
// has shown how accurate their solves are.
func (s *Solver) settledFactors() *factors {
	f := s.heldFactors()
	if f == nil || f.amplification == 0 || s.winner == nil || f.PivotRatio() < pivotCollapse*f.measuredPivotRatio {
		return nil
	}
	return f
}

// settle makes new factors ready for the straight line, if many solves are to come. Otherwise
// refining the first answer does that.
func (s *Solver) settle() {
	const many = 16
	f := s.heldFactors()
	if f == nil || f.amplification > 0 || s.opts.ExpectedSolves < many || s.n == 0 {
		return
	}
	b, x := make([]float64, s.n), slices.Repeat([]float64{1}, s.n)
	f.measureAmplification(b, x, 0)
	f.estimateCondition(b, x, f.amplification)
	s.gauge.Follow(s.team, s.a)
}

// Settled reports whether the next solve with the present matrix will take the straight line.
func (s *Solver) Settled() bool { return s.settledFactors() != nil }

// follow brings the facts up to date, and the factors too if they gave the last answer.
func (s *Solver) follow(ctx context.Context, changed []int32) error {
	s.changed = changed
	err := s.inspect()
	if w, p := s.winner, s.held; err == nil && w != nil && p != nil && p.row == w.row && p.row.exact && p.a != s.a {
		_ = s.hold(ctx, p.row, never) // a job will meet any error again, and deal with it
	}
	return err
}

// step solves on the straight line, if the factors are settled. With an answer it sets x and the
// outcome. Otherwise it leaves them alone, and returns a better start if it has one.
func (s *Solver) step(out *Outcome, b, x []float64, goal *Goal) (offered []float64) {
	f := s.settledFactors()
	if f == nil {
		return nil
	}
	s.gauge.Follow(s.team, s.a)
	var m system.Measurement
	if goal.Changed == nil && s.looksSolved(b, x, goal.Tolerance) {
		s.gauge.Measure(&m, s.team, x, b)
		if s.acceptStep(out, f, &m, goal.Rule) {
			out.Iterations, out.Why = 0, startIsAnswer
			return nil
		}
	}
	y := s.vector(correctionVector)
	if s.isLocal(goal.Changed) {
		f.solveChange(y, b, x, goal.Changed)
		floats.Add(y, x)
	} else {
		f.Apply(y, b)
	}
	for refined := false; ; refined = true {
		s.constrain(y)
		s.gauge.Measure(&m, s.team, y, b)
		switch {
		case s.acceptStep(out, f, &m, goal.Rule):
			copy(x, y)
			return nil
		case !(m.Backward <= backwardMendable):
			return nil
		case refined || m.Backward <= system.StableBackwardError:
			return y
		}
		s.mendBackwardError(f, b, y)
	}
}

// mendBackwardError takes a step of refinement in working precision, which makes a solve with
// threshold pivoting backward stable (Skeel, 1980).
func (s *Solver) mendBackwardError(f *factors, b, x []float64) {
	r := s.vector(residualVector)
	for i, sum := range b {
		cols, vals := s.a.Row(i)
		for k, j := range cols {
			sum -= vals[k] * x[j]
		}
		r[i] = sum
	}
	s.null.SpreadDefects(r, func(int) float64 { return 1 })
	f.Apply(r, r)
	floats.Add(x, r)
}

// looksSolved reports whether x nearly solves a sample of the rows, so that it is worth measuring.
func (s *Solver) looksSolved(b, x []float64, tolerance float64) bool {
	const samples = 8
	informative := false
	for i := 0; i < s.n; i += s.n/samples + 1 {
		cols, vals := s.a.Row(i)
		residual, terms := b[i], math.Abs(b[i])
		for k, j := range cols {
			residual -= vals[k] * x[j]
			terms += math.Abs(vals[k] * x[j])
		}
		if !(math.Abs(residual) <= min(tolerance, backwardUsable)*terms) {
			return false
		}
		informative = informative || terms > 0
	}
	return informative
}

// judgeStep applies the rule to a vector that the factors have given. The evidence is its backward
// error: either the error that this implies is small, or in a repeated step it is a few ε.
func (s *Solver) judgeStep(f *factors, m *system.Measurement, rule system.Rule) (residual, estimate float64, accepted bool) {
	if !finite(m.Backward) {
		return 0, 0, false
	}
	verdict := rule.Verdict(&m.Reading)
	if s.singular() { // any solution will do, and has no error to speak of
		return verdict.Residual, 0, verdict.Excess <= 1 && rule.ErrorTolerance == 0
	}
	if m.Backward > backwardUsable {
		return 0, 0, false
	}
	estimate = f.errorByBackwardError(m.Backward)
	stable := s.opts.Repeats && rule.ErrorTolerance == 0 && m.Backward <= system.StableBackwardError
	return verdict.Residual, estimate, verdict.Excess <= 1 && (stable || estimate <= rule.AllowedError(&m.Reading))
}

// acceptStep fills in the outcome and counts the solve, if the vector is an answer.
func (s *Solver) acceptStep(out *Outcome, f *factors, m *system.Measurement, rule system.Rule) bool {
	residual, estimate, accepted := s.judgeStep(f, m, rule)
	if !accepted {
		return false
	}
	*out = Outcome{
		Ending: engine.Ending{Status: spec.Converged}, Method: s.winner.method.name, Precond: s.heldName(s.winner.method, s.held.row), Why: s.winner.why,
		Iterations: 1, Reading: m.Reading, Residual: residual, ErrorEstimate: min(estimate, 1), Condition: f.condition,
		Warnings: f.warnings,
	}
	if s.singular() {
		out.Warnings = singularWarnings
	}
	s.noteKept()
	s.finish(out)
	return true
}

// Refactor makes a the matrix, and gives settled factors its values at once. It returns false if
// there are none, or if old ones may serve a as a preconditioner more cheaply. The caller must
// then give a to [Solver.SetMatrix]. After an error the next solve takes the set-up up again.
func (s *Solver) Refactor(ctx context.Context, a *sparse.CSR) (done bool, err error) {
	f, p := s.settledFactors(), s.held
	if f == nil || len(s.absent) > 0 || s.mayServeStale(p) {
		return false, nil
	}
	// The factors hold only the last matrix once they have been recomputed, so the one before is free.
	next := s.spare.Rebind(a)
	s.spare = nil
	if s.ownsMatrix {
		s.spare = s.a
	}
	s.gauge.Forget()
	s.a, s.op, s.inspected, s.ownsMatrix = next, nil, nil, true
	reuse, err := f.Factors.Update(ctx, next, paged.Change{})
	if reuse.Level != direct.Refactored || err != nil {
		s.spare, s.ownsMatrix = nil, false
	}
	p.halted = err != nil
	if p.halted {
		return true, err
	}
	p.a, p.oldStructure, s.reuse = next, true, f.updated(reuse).Action
	if f.looksSingular() || !s.null.Empty() {
		err = s.inspect()
		f.examinePivots(ctx)
	}
	return true, err
}

// mayServeStale reports whether new factors cost more than an iteration with old ones may.
func (s *Solver) mayServeStale(p *heldPreconditioner) bool {
	// Changes of a few per cent take this many steps, with those for the evidence.
	const staleSteps = 30
	return p.cost.Setup > staleSteps*(p.cost.Apply+s.productWork())
}

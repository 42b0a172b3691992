package planner

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
)

// singular reports whether the held factors have found null vectors that x is not kept clear of.
func (s *Solver) singular() bool {
	f := s.heldFactors()
	return f != nil && f.NullPivots() > len(s.null.Right)
}

// looksSingular reports whether a pivot is null, or has become so small that it may be.
func (f *factors) looksSingular() bool {
	const nearRounding = 1e-11
	ratio := f.PivotRatio()
	return ratio == 0 || ratio < nearRounding && (f.measuredPivotRatio == 0 || ratio < f.measuredPivotRatio/1000)
}

// examinePivots finds out what tiny pivots mean. They may come of a part that floats, and the null
// space then explains them. Or they are small but true, as those of a ground of 10⁻¹² are, and factors
// that take them at their word then replace these. Otherwise the matrix is singular.
func (f *factors) examinePivots(ctx context.Context) {
	s := f.solver
	if f.looksSingular() {
		s.null.discover(s)
	}
	if null := f.NullPivots(); null > len(s.null.Right) && null != f.provedNull {
		strict, err := f.Analysis().Factor(ctx, s.team, s.a, direct.FactorOptions{Strict: true})
		if err == nil && s.contracts(strict) && (len(s.null.Right) > 0 || strict.Condition() < singularCondition) {
			f.Factors = strict
		} else if ctx.Err() == nil {
			f.provedNull = null
		}
	}
	s.analysis.metNullPivots = f.Singular()
}

// contracts reports whether refinement with the factors M removes every error, by applying
// e ← e − M⁻¹Ae to a random one. That leaves a null vector of A as it is.
func (s *Solver) contracts(factors *direct.Factors) bool {
	const rounds = 4
	random := rand.New(rand.NewPCG(1, 2))
	e, step, zero := make([]float64, s.n), make([]float64, s.n), make([]float64, s.n)
	for i := range e {
		e[i] = random.NormFloat64()
	}
	s.constrain(e)
	size := system.Norm(e)
	for round := range rounds {
		system.Backward(s.team, s.a, step, zero, e)
		s.null.SpreadDefects(step, func(int) float64 { return 1 })
		factors.Apply(step, step)
		floats.Add(e, step)
		s.constrain(e)
		before := size
		size = system.Norm(e)
		if round > 0 && !(size <= before/2) {
			return false
		}
	}
	return true
}

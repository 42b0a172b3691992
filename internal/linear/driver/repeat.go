package driver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

const (
	// sweepProducts is the time of a sweep, in products with the matrix, as measured by
	// BenchmarkTimeSteps of package solver.
	sweepProducts = 0.5
	// minFactorProducts is less than any factorization takes. Below it the matrix is not even inspected.
	minFactorProducts = 60
)

// A repetition is the record of one matrix that gets one new right-hand side after
// another. Relaxation may be the fastest way to solve for one, and factors for many.
type repetition struct {
	matrix         *paged.Matrix
	solves, sweeps int  // of relaxation
	factored       bool // it has given way to factors
}

// repeats reports whether the epoch counts in a repetition.
func (d *driver) repeats(r *run) bool { return r.Replaced && d.settings.Method == spec.Auto }

// noteRelaxed counts an epoch that relaxation has solved.
func (d *driver) noteRelaxed(r *run, s *system.System) {
	if !d.repeats(r) {
		return
	}
	sweeps := r.Iterations()
	_ = r.Exclusively(func() error { // an epoch that is over need not count
		if d.repetition.matrix != s.Matrix() {
			d.repetition = repetition{matrix: s.Matrix()}
		}
		d.repetition.solves++
		d.repetition.sweeps += sweeps
		return nil
	})
}

// prefersFactors reports whether an epoch that would be relaxed is better solved by
// factors, in view of those before it and those expected.
func (d *driver) prefersFactors(r *run, s *system.System) (prefers bool) {
	if !d.repeats(r) {
		return false
	}
	_ = r.Exclusively(func() error { // if the epoch is over, the answer does not matter
		past := &d.repetition
		if past.matrix != s.Matrix() {
			return nil
		}
		// With no word from the user, as many solves are expected as there have been.
		toCome := max(d.settings.ExpectedSolves-past.solves, past.solves)
		products := sweepProducts * float64(past.sweeps) / float64(past.solves)
		if !past.factored && products*float64(toCome) > minFactorProducts {
			d.load(r)
			past.factored = d.solver.PreferFactors(r.Context(), products, toCome)
		}
		prefers = past.factored
		return nil
	})
	return prefers
}

// needsNoGuess reports whether factors of the matrix are at hand, and the epoch's own
// starting guess is evidently no answer. Measuring and correcting such a guess would take
// half as long again as solving from zero.
func (d *driver) needsNoGuess(r *run, s *system.System) (needless bool) {
	const sampled = 32
	if !d.hasSetup.Load() || r.WarmStart().Inherited || r.Roster.Absent() > 0 || d.isSmall(r) || r.Context().Err() != nil {
		return false
	}
	_ = r.Exclusively(func() error { // if the epoch is over, the answer does not matter
		b := d.load(r)
		normB := math.Sqrt(floats.Dot(b, b))
		if !d.solver.HasFactors() || !(1e-100 < normB && normB < 1e100) {
			return nil
		}
		allowed := max(d.settings.Tolerance*normB, d.settings.AbsoluteTolerance)
		for i := 0; i < len(b) && !needless; i += len(b)/sampled + 1 {
			cols, vals := s.Matrix().Row(i)
			residual := b[i]
			for k, j := range cols {
				residual -= vals[k] * r.Start(int(j))
			}
			needless = math.Abs(residual) > 2*allowed
		}
		return nil
	})
	return needless
}
